//! What is known of a drive from its model and firmware alone.

mod deadline;
mod firmware;
mod smr;

pub use deadline::{Counter, FirmwareReport};
pub use smr::is_smr_model;

use serde::Deserialize;

/// A model, family or firmware in the one spelling that the data files' patterns are written for.
#[derive(Debug, Default)]
pub struct Name(String);

impl Name {
    pub fn new(text: &str) -> Self {
        let words: Vec<&str> = text.split([' ', '_', '/']).filter(|word| !word.is_empty()).collect();
        Self(words.join(" ").to_ascii_uppercase())
    }
}

/// Glob patterns, of which any may match.
#[derive(Debug, Default, Deserialize)]
pub struct Patterns(Vec<String>);

impl Patterns {
    pub fn matches(&self, name: &Name) -> bool {
        self.matches_text(&name.0)
    }

    pub fn matches_text(&self, text: &str) -> bool {
        self.0.iter().any(|pattern| fast_glob::glob_match(pattern, text))
    }
}
