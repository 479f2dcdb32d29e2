//! As much of Markdown as the pages use: fenced blocks, inline links and headings.

use crate::support::repository;
use std::fs;

const FENCE: &str = "```";

pub struct Page {
    /// Its path in the repository.
    pub name: String,
    pub text: String,
}

pub struct Block<'a> {
    pub language: &'a str,
    pub text: &'a str,
    pub line: usize,
}

impl Block<'_> {
    /// `text` between this block's fences.
    pub fn fenced(&self, text: &str) -> String {
        format!("{FENCE}{}\n{text}{FENCE}", self.language)
    }
}

impl Page {
    /// The README, and then the rest.
    pub fn all() -> Vec<Self> {
        let mut names = vec!["README.md".to_owned()];
        for file in fs::read_dir(repository("docs")).unwrap() {
            names.push(format!("docs/{}", file.unwrap().file_name().display()));
        }
        names.retain(|name| name.ends_with(".md"));
        names.sort();
        names.into_iter().map(Self::read).collect()
    }

    fn read(name: String) -> Self {
        let text = fs::read_to_string(repository(&name)).unwrap();
        Self { name, text }
    }

    pub fn blocks(&self) -> Vec<Block<'_>> {
        let mut blocks = Vec::new();
        let mut line = 1;
        // Between the fences, prose and blocks take turns.
        for (index, part) in self.text.split(FENCE).enumerate() {
            if index % 2 == 1 {
                let (language, text) = part.split_once('\n').unwrap_or((part, ""));
                blocks.push(Block {
                    language,
                    text,
                    line,
                });
            }
            line += part.matches('\n').count();
        }
        blocks
    }

    /// The target of each `[text](target)`.
    pub fn links(&self) -> impl Iterator<Item = &str> {
        prose(&self.text)
            .flat_map(|part| part.split("](").skip(1))
            .filter_map(|rest| rest.split(')').next())
    }
}

fn prose(text: &str) -> impl Iterator<Item = &str> {
    text.split(FENCE).step_by(2)
}

/// Each heading's anchor, as GitHub makes it.
pub fn anchors(text: &str) -> impl Iterator<Item = String> {
    prose(text)
        .flat_map(str::lines)
        .filter(|line| line.starts_with('#'))
        .map(|heading| {
            let words = heading.trim_start_matches('#').trim().to_lowercase();
            let mut anchor = words.replace(' ', "-");
            anchor.retain(|letter| letter.is_alphanumeric() || "-_".contains(letter));
            anchor
        })
}
