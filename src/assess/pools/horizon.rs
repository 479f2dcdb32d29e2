//! The three spans of time for which every chance of loss is given.

use crate::facts::units::{Hours, Probability};
use crate::model::loss::VdevModel;

/// The chance of loss within a day, 30 days and a year.
#[derive(Debug, Clone, Copy)]
pub struct ByHorizon {
    pub day: Probability,
    pub month: Probability,
    pub year: Probability,
}

impl ByHorizon {
    pub const CERTAIN: Self = Self {
        day: Probability::CERTAIN,
        month: Probability::CERTAIN,
        year: Probability::CERTAIN,
    };

    pub fn of(model: &VdevModel) -> Self {
        let curve = model.loss_curve([Hours::DAY, Hours::MONTH, Hours::YEAR]);
        Self {
            day: curve[0],
            month: curve[1],
            year: curve[2],
        }
    }

    /// The chance of at least one of these independent losses.
    pub fn any(losses: &[Self]) -> Self {
        Self {
            day: Probability::any(losses.iter().map(|loss| loss.day)),
            month: Probability::any(losses.iter().map(|loss| loss.month)),
            year: Probability::any(losses.iter().map(|loss| loss.year)),
        }
    }

    /// Each chance with its `horizon` label in the metrics.
    pub fn labelled(&self) -> [(&'static str, Probability); 3] {
        [("1d", self.day), ("30d", self.month), ("1y", self.year)]
    }
}
