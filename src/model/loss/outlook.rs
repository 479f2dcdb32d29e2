//! A drive's rate as time goes on.
//!
//! A disk that is clean today can fall sick, so today's rate would understate a year's risk. The
//! year's mean would overstate the risk of a resilver that ends tomorrow. So there are two.

use crate::facts::units::{Afr, Hours};

/// Today's rate holds for this long.
pub const NEAR_TERM: Hours = Hours::MONTH;

/// A drive's rate today, and its mean over the next year.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outlook {
    pub today: Afr,
    pub next_year: Afr,
}

impl Outlook {
    pub fn steady(afr: Afr) -> Self {
        Self {
            today: afr,
            next_year: afr,
        }
    }

    /// The rate at `time` from now. After the near term, it is what makes the year's mean right.
    pub fn at(self, time: Hours) -> Afr {
        if time < NEAR_TERM {
            return self.today;
        }
        let change = (self.next_year.0 - self.today.0) / (1.0 - NEAR_TERM.years());
        // Only a fall to under a twelfth could need a rate below zero, and no rating falls so far.
        Afr((self.today.0 + change).max(self.next_year.0 / 2.0))
    }
}
