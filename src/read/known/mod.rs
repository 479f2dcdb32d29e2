//! What is known of a drive from its model and firmware alone.
//!
//! `firmware` and `smr` each hold a table from `data/`, and a [`Catalogue`] asks both.

mod firmware;
mod smr;

pub use firmware::{Exposure, FirmwareFault, Stop, Stoppage};

use serde::Deserialize;
use std::cell::RefCell;
use std::collections::BTreeMap;

/// What the tables hold against a model.
#[derive(Clone, Copy, Default)]
pub struct KnownModel {
    pub is_smr: bool,
    /// What some of its firmware does.
    pub fault: Option<&'static FirmwareFault>,
}

/// Looks each model up once, since a large pool has many drives of few models.
#[derive(Default)]
pub struct Catalogue(RefCell<BTreeMap<String, KnownModel>>);

impl Catalogue {
    pub fn look_up(&self, model: &str) -> KnownModel {
        if let Some(&known) = self.0.borrow().get(model) {
            return known;
        }
        let known = KnownModel {
            is_smr: smr::is_smr_model(model),
            fault: firmware::fault_of_model(model),
        };
        self.0.borrow_mut().insert(model.to_owned(), known);
        known
    }
}

/// A model, family or firmware in the one spelling that the data files' patterns are written for.
#[derive(Debug, Default)]
pub struct Name(String);

impl Name {
    pub fn new(text: &str) -> Self {
        let words: Vec<&str> = text
            .split([' ', '_', '/'])
            .filter(|word| !word.is_empty())
            .collect();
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
        self.0
            .iter()
            .any(|pattern| fast_glob::glob_match(pattern, text))
    }
}
