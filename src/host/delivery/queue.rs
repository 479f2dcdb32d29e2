//! What waits for one receiver, oldest first. The state file stores it.

use crate::facts::units::Hours;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// After this long, news of trouble that is over is given up on.
const GIVE_UP_AFTER: Hours = Hours::DAY;

/// The last number that was given out. An attempt says by number what it carried, since a queue can
/// change while it is under way. Numbers begin at 1.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Counter(u64);

impl Counter {
    pub fn next_number(&mut self) -> u64 {
        self.0 += 1;
        self.0
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Queued<T> {
    pub number: u64,
    /// When it was put in.
    queued: Hours,
    pub notification: T,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Queue<T>(VecDeque<Queued<T>>);

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Queue<T> {
    pub fn push(&mut self, number: u64, notification: T, clock: Hours) {
        self.0.push_back(Queued {
            number,
            queued: clock,
            notification,
        });
    }

    pub fn iter(&self) -> impl Iterator<Item = &Queued<T>> {
        self.0.iter()
    }

    /// This and the next two give how many they removed.
    pub fn remove_if(&mut self, is_meant: impl Fn(&Queued<T>) -> bool) -> usize {
        let before = self.0.len();
        self.0.retain(|queued| !is_meant(queued));
        before - self.0.len()
    }

    pub fn remove_through(&mut self, number: u64) -> usize {
        self.remove_if(|queued| queued.number <= number)
    }

    /// Removes what has waited too long, unless its trouble still `stands`.
    pub fn remove_obsolete(&mut self, stands: impl Fn(&T) -> bool, clock: Hours) -> usize {
        self.remove_if(|queued| {
            let is_recent = clock - queued.queued < GIVE_UP_AFTER;
            !is_recent && !stands(&queued.notification)
        })
    }
}
