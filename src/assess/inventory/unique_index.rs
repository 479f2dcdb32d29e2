//! A map from a name to a position in a list, in which a name that leads two ways leads nowhere.
//!
//! Serials and WWNs are meant to be unique, and those of USB docks are not. A plain map would keep
//! one of the two, and give its drive to both leaves.

use std::collections::HashMap;

#[derive(Debug)]
pub struct UniqueIndex<'a> {
    /// `None` for a key that two different things have.
    positions: HashMap<&'a str, Option<usize>>,
}

impl<'a> UniqueIndex<'a> {
    pub fn with_capacity(keys: usize) -> Self {
        Self {
            positions: HashMap::with_capacity(keys),
        }
    }

    /// `is_same` says whether what is at an earlier position is the same thing after all.
    pub fn insert(&mut self, key: &'a str, position: usize, is_same: &dyn Fn(usize) -> bool) {
        let entry = self.positions.entry(key).or_insert(Some(position));
        if entry.is_some_and(|earlier| earlier != position && !is_same(earlier)) {
            *entry = None;
        }
    }

    pub fn get(&self, key: &str) -> Option<usize> {
        *self.positions.get(key)?
    }

    pub fn is_ambiguous(&self, key: &str) -> bool {
        self.positions.get(key) == Some(&None)
    }
}
