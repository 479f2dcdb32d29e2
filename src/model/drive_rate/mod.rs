//! A drive's annual failure rate: base × age × health, each factor with its reason.
//!
//! One rate for all drives would hide the one that is about to fail, and so the vdev that is in
//! danger. What is not known of a drive never counts in its favour: it gets the rate of all drives
//! like it, and a wider interval.
//!
//! A [`Rater`] turns the [`Evidence`] on one drive into a [`Rating`]. It starts at the base rate of
//! the drive's model, applies its age and defect counts (`health`) by the fitted formulas in
//! `profile`, and then adds the other `signs` of trouble. `docs/drive-rates.md` explains them all.

mod health;
mod profile;
mod rating;
mod signs;

pub use profile::Profile;
pub use rating::{Basis, Factor, NoRecord, RateSource, Rating, Reason, SelfAssessment};

use crate::facts::coefficients::{Coefficients, DriveClass, FactorName};
use crate::facts::drive::{Defects, Media, SmartReading, model_key};
use crate::facts::rate_table::{Observed, RateTable};
use crate::facts::topology::ErrorCounts;
use crate::facts::units::{Afr, Hours};
use rating::Product;
use std::cell::RefCell;
use std::collections::HashMap;

/// All that bears on one drive's rate.
#[derive(Default)]
pub struct Evidence<'a> {
    pub model: Option<&'a str>,
    pub media: Option<Media>,
    pub capacity_bytes: Option<u64>,
    pub age: Option<Hours>,
    pub smart: Option<&'a SmartReading>,
    /// An old reading still shows damage, but no longer shows its absence.
    pub smart_is_stale: bool,
    /// As of now, or of the reading if that is stale.
    pub growth: Option<Growth>,
    /// The counts that the config says are old, for as long as none of them grows.
    pub acknowledged: Defects,
    pub zfs_errors: ErrorCounts,
    pub zfs_degraded: bool,
    /// A rate from the config, which overrides all the rest.
    pub fixed_afr: Option<Afr>,
}

impl<'a> Evidence<'a> {
    /// The reading, if it says anything of the drive's age or health.
    fn smart_with_data(&self) -> Option<&'a SmartReading> {
        self.smart.filter(|smart| smart.has_data())
    }

    /// Its counts, with zero for those that are acknowledged. `None` if that changes none, or if one
    /// has passed what was acknowledged: damage that spreads is not old.
    fn unacknowledged_defects(&self) -> Option<Defects> {
        let shown = self.smart_with_data()?.defects.counts();
        let mut left = shown;
        for (count, acknowledged) in left.iter_mut().zip(self.acknowledged.counts()) {
            match (*count, acknowledged) {
                (Some(count), Some(most)) if count > most => return None,
                (Some(_), Some(_)) => *count = Some(0),
                _ => {}
            }
        }
        (left != shown).then(|| Defects::from_counts(left))
    }
}

/// What the daemon has seen of a drive's defect counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Growth {
    GrewAgo(Hours),
    /// They have not grown in all the time that they were watched.
    SteadyFor(Hours),
}

/// Rates drives by one set of coefficients and records.
pub struct Rater<'a> {
    coefficients: &'a Coefficients,
    /// A model's records in both are added up.
    tables: [&'a RateTable; 2],
    disabled: &'a [FactorName],
    /// A base is slow to work out, and a machine's drives are of few makes.
    bases: RefCell<HashMap<Make, Base<'a>>>,
}

impl<'a> Rater<'a> {
    pub fn new(
        coefficients: &'a Coefficients,
        tables: [&'a RateTable; 2],
        disabled: &'a [FactorName],
    ) -> Self {
        Self {
            coefficients,
            tables,
            disabled,
            bases: RefCell::default(),
        }
    }

    pub fn rate(&self, evidence: &Evidence) -> Rating {
        if let Some(afr) = evidence.fixed_afr {
            return Rating::fixed(afr);
        }
        Rating {
            unacknowledged: self.without_acknowledged(evidence).map(Box::new),
            ..self.estimate(evidence)
        }
    }

    fn without_acknowledged(&self, evidence: &Evidence) -> Option<Rating> {
        let defects = evidence.unacknowledged_defects()?;
        let mut reading = evidence.smart?.clone();
        reading.defects = defects;
        Some(self.estimate(&Evidence {
            smart: Some(&reading),
            ..*evidence
        }))
    }

    /// The order matters, since wear scales the rate that age and defects have left.
    fn estimate(&self, evidence: &Evidence) -> Rating {
        let base = self.cached_base(Make::of(evidence));
        let mut product = Product::starting_at(base.factor.clone());
        health::apply(&mut product, self, evidence, &base);
        signs::apply(&mut product, self, evidence);
        product.into_rating(base.source, base.profile.effective_failures)
    }

    fn uses(&self, factor: FactorName) -> bool {
        !self.disabled.contains(&factor)
    }

    fn cached_base(&self, make: Make) -> Base<'a> {
        if let Some(base) = self.bases.borrow().get(&make) {
            return base.clone();
        }
        let base = self.base(&make);
        self.bases.borrow_mut().insert(make, base.clone());
        base
    }

    /// The rate that all drives of one make start from: their model's, or else their class's.
    fn base(&self, make: &Make) -> Base<'a> {
        let key = match &make.model {
            Some(model) if self.uses(FactorName::Base) => model_key(model),
            _ => String::new(),
        };
        let record = self.record_of(&key);

        // Most drives in pools are disks, and a disk is the slowest to resilver.
        let media = make.media.or(record.media).unwrap_or(Media::Hdd);
        let capacity_tb = make.capacity_tb.map(|terabytes| terabytes as f64);
        let profile = Profile::new(self.coefficients, &key, &record, media, capacity_tb);

        let (source, reason) = self.source_of_base(make, &record, profile.class);
        // The field data has no NVMe drives, so they borrow the rate of SATA SSDs.
        let basis = if media == Media::Nvme && source == RateSource::Class {
            Basis::Judgement
        } else {
            Basis::Fitted
        };
        Base {
            factor: Factor {
                name: FactorName::Base,
                value: profile.base,
                basis,
                reason,
            },
            source,
            is_disk: media == Media::Hdd,
            profile,
        }
    }

    fn record_of(&self, key: &str) -> Observed {
        let mut record = Observed::default();
        for observed in self.tables.iter().filter_map(|table| table.0.get(key)) {
            record.add(observed);
        }
        record
    }

    fn source_of_base(
        &self,
        make: &Make,
        record: &Observed,
        class: DriveClass,
    ) -> (RateSource, Reason) {
        if record.drive_years() >= 1.0 || record.failures > 0.0 {
            let reason = Reason::ModelRecord {
                failures: record.failures,
                drive_years: record.drive_years(),
                class,
            };
            return (RateSource::Model, reason);
        }

        let cause = match make.model {
            None => NoRecord::ModelUnknown,
            Some(_) if self.uses(FactorName::Base) => NoRecord::NoFieldData,
            Some(_) => NoRecord::SwitchedOff,
        };
        (RateSource::Class, Reason::ClassRate { class, cause })
    }
}

/// All that decides a drive's [`Base`].
#[derive(PartialEq, Eq, Hash)]
struct Make {
    model: Option<String>,
    media: Option<Media>,
    /// Rounded, as on the label: a partition of an 8 TB disk is a little under that.
    capacity_tb: Option<u64>,
}

impl Make {
    fn of(evidence: &Evidence) -> Self {
        let terabytes = |bytes: u64| (bytes as f64 / 1e12).round() as u64;
        Self {
            model: evidence.model.map(str::to_owned),
            media: evidence.media,
            capacity_tb: evidence.capacity_bytes.map(terabytes),
        }
    }
}

/// What all drives of one make share.
#[derive(Clone)]
struct Base<'a> {
    factor: Factor,
    source: RateSource,
    is_disk: bool,
    profile: Profile<'a>,
}

#[cfg(test)]
mod tests;
