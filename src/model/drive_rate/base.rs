//! The rate that all drives of one make start from: their model's, or else their class's.

use super::Rater;
use super::evidence::Evidence;
use super::profile::Profile;
use super::rating::{Basis, Factor, RateSource};
use super::reason::{DriveClass, NoRecord, Reason};
use crate::facts::coefficients::Class;
use crate::facts::drive::{Media, model_key};
use crate::facts::factor_name::FactorName;
use crate::facts::rate_table::Observed;
use std::borrow::Cow;

/// All that decides a drive's [`Base`].
#[derive(PartialEq, Eq, Hash)]
pub struct Make<'a> {
    model: Option<Cow<'a, str>>,
    media: Option<Media>,
    /// Rounded, as on the label: a partition of an 8 TB disk is a little under that.
    capacity_tb: Option<u64>,
}

impl<'a> Make<'a> {
    pub fn of(evidence: &Evidence<'a>) -> Self {
        let terabytes = |bytes: u64| (bytes as f64 / 1e12).round() as u64;
        Self {
            model: evidence.model.map(Cow::Borrowed),
            media: evidence.media,
            capacity_tb: evidence.capacity_bytes.map(terabytes),
        }
    }

    pub fn into_owned(self) -> Make<'static> {
        Make {
            model: self.model.map(|model| Cow::Owned(model.into_owned())),
            media: self.media,
            capacity_tb: self.capacity_tb,
        }
    }
}

/// What all drives of one make share.
#[derive(Clone)]
pub struct Base<'a> {
    pub factor: Factor,
    pub source: RateSource,
    pub is_disk: bool,
    pub profile: Profile<'a>,
}

impl<'a> Rater<'a> {
    pub(super) fn base(&self, make: &Make) -> Base<'a> {
        let key = match &make.model {
            Some(model) if self.uses(FactorName::Base) => model_key(model),
            _ => String::new(),
        };
        let record = self.record_of(&key);

        // Most drives in pools are disks, and a disk is the slowest to resilver.
        let media = make.media.or(record.media).unwrap_or(Media::Hdd);
        let capacity_tb = make.capacity_tb.map(|terabytes| terabytes as f64);
        let profile = Profile::new(self.coefficients, &key, &record, media, capacity_tb);

        let class = self.identify_class(media, profile.class);
        let (source, reason) = self.source_of_base(make, &record, class);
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

    /// Which drives `class`, one of the coefficients' own, stands for.
    fn identify_class(&self, media: Media, class: &Class) -> DriveClass {
        if media != Media::Hdd {
            return DriveClass::Flash;
        }
        let by_capacity = &self.coefficients.disk_classes;
        let Some(index) = by_capacity
            .iter()
            .position(|other| std::ptr::eq(other, class))
        else {
            return DriveClass::AllDisks;
        };

        let from_tb = class.from_tb;
        match by_capacity.get(index + 1).map(|next| next.from_tb) {
            Some(under_tb) if index == 0 => DriveClass::SmallestDisks { under_tb },
            Some(under_tb) => DriveClass::Disks { from_tb, under_tb },
            None => DriveClass::LargestDisks { from_tb },
        }
    }
}
