//! A map from a name to a position in a list, in which a name that leads two ways leads nowhere.

use std::collections::HashMap;

#[derive(Debug)]
pub struct UniqueIndex<'a> {
    /// `None` for a key that two different things have.
    positions: HashMap<&'a str, Option<usize>>,
    /// It is rare, and spares a look-up for each drive when it is false.
    has_ambiguous_key: bool,
}

impl<'a> UniqueIndex<'a> {
    pub fn with_capacity(keys: usize) -> Self {
        Self {
            positions: HashMap::with_capacity(keys),
            has_ambiguous_key: false,
        }
    }

    /// `is_same` says whether what is at an earlier position is the same thing after all.
    pub fn insert(&mut self, key: &'a str, position: usize, is_same: &dyn Fn(usize) -> bool) {
        let entry = self.positions.entry(key).or_insert(Some(position));
        if entry.is_some_and(|earlier| earlier != position && !is_same(earlier)) {
            *entry = None;
            self.has_ambiguous_key = true;
        }
    }

    pub fn get(&self, key: &str) -> Option<usize> {
        *self.positions.get(key)?
    }

    pub fn is_ambiguous(&self, key: &str) -> bool {
        self.has_ambiguous_key && self.positions.get(key) == Some(&None)
    }
}
