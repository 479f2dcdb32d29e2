//! What a pool's risk rests on, kept so that a later move of it can be explained.

use super::days::rounded;
use crate::assess::pools::{Content, DriveReport};
use crate::assess::report::PoolReport;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// All of it is about the vdevs that the pool needs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Footing {
    /// The chance of loss within 30 days.
    pub risk: f32,
    pub is_unavailable: bool,
    pub vdevs: usize,
    /// The slots that lack a full copy.
    pub missing: usize,
    /// How many of the missing slots are being filled.
    pub filling: usize,
    pub spares: usize,
    /// Of the vdev that is slowest to repair.
    pub repair_hours: f32,
    pub whole_in_hours: Option<f32>,
    /// By id, the rate of each drive that holds a full copy.
    pub rates: BTreeMap<String, f32>,
}

impl Footing {
    pub fn of(pool: &PoolReport) -> Self {
        let gaps = pool.vital_vdevs().flat_map(|vdev| &vdev.gaps);
        let repair_hours = pool.vital_vdevs().map(|vdev| vdev.mttr_hours.0);
        let rates = vital_drives(pool)
            .filter(|drive| drive.leaf.content == Some(Content::Full))
            .map(|drive| (drive.leaf.id.clone(), rounded(drive.drive.rating.afr.0)));

        Self {
            risk: risk_of(pool),
            is_unavailable: pool.unavailable,
            vdevs: pool.vital_vdevs().count(),
            missing: pool.missing,
            filling: gaps.filter(|gap| gap.content != Content::Missing).count(),
            spares: pool.spares_available,
            repair_hours: rounded(repair_hours.fold(0.0, f64::max)),
            whole_in_hours: pool.figures.whole_in.map(|time| rounded(time.0)),
            rates: rates.collect(),
        }
    }

    /// The missing slots that nothing is filling.
    pub fn untended(&self) -> usize {
        self.missing.saturating_sub(self.filling)
    }

    /// The ids of the drives that hold a full copy here, and do not in `other`.
    pub fn holders_not_in(&self, other: &Self) -> Vec<&str> {
        self.rates
            .keys()
            .map(String::as_str)
            .filter(|id| !other.rates.contains_key(*id))
            .collect()
    }
}

pub fn risk_of(pool: &PoolReport) -> f32 {
    rounded(pool.figures.loss_probability.month.0)
}

pub fn vital_drives(pool: &PoolReport) -> impl Iterator<Item = &DriveReport> {
    pool.vital_vdevs().flat_map(|vdev| &vdev.drives)
}
