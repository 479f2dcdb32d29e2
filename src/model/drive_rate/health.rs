//! What a drive's age and defect counts do to its rate. They go together, since age acts mostly
//! by way of defects: a disk that shows its counts is judged by them, and barely by its age.

use super::profile::over_next_year;
use super::{Base, Basis, Evidence, GUESS_SPREAD, Growth, Product, Rater};
use crate::facts::drive::{Media, SmartReading};
use crate::facts::factor_name::FactorName;
use crate::facts::units::Hours;
use crate::view::words;

/// Flash retires blocks as a matter of course, so its counts get this share of an old disk's excess.
const FLASH_DEFECT_SHARE: f64 = 0.25;

const DEFECT_NOUNS: [&str; 5] = [
    "reallocated sector",
    "uncorrectable error",
    "command timeout",
    "pending sector",
    "offline-uncorrectable sector",
];

pub(super) fn listed<const N: usize>(counts: [u64; N], nouns: [&str; N]) -> Vec<String> {
    let present = counts
        .into_iter()
        .zip(nouns)
        .filter(|&(count, _)| count > 0);
    present
        .map(|(count, noun)| words::count(count as f64, noun))
        .collect()
}

/// The defect counts that weigh on a drive.
struct Counts {
    values: [u64; 5],
    /// Whether the config has acknowledged some, which are then zero here.
    has_excused: bool,
    /// Why the reading cannot show that there are no others.
    doubt: Option<&'static str>,
    basis: Basis,
}

impl Counts {
    fn of(smart: &SmartReading, evidence: &Evidence, media: Media) -> Self {
        let read = smart.defects.counts();
        let acknowledged = evidence.acknowledged.counts();
        let is_excused = |at: usize| read[at] > Some(0) && read[at] <= acknowledged[at];

        let is_disk = media == Media::Hdd;
        let lacks_counts = if is_disk {
            smart.defects.reallocated.is_none()
        } else {
            read == [None; 5]
        };
        let doubt = if evidence.smart_is_stale {
            Some("its SMART data is too old to show that it is well")
        } else {
            (lacks_counts || smart.has_garbled_count)
                .then_some("it does not report all its defect counts")
        };
        Self {
            values: std::array::from_fn(|at| {
                if is_excused(at) {
                    0
                } else {
                    read[at].unwrap_or(0)
                }
            }),
            has_excused: (0..read.len()).any(is_excused),
            doubt,
            basis: if is_disk && !smart.is_scsi {
                Basis::Fitted
            } else {
                Basis::Judgement
            },
        }
    }
}

impl Rater<'_> {
    pub(super) fn apply_age_and_defects(
        &self,
        product: &mut Product,
        evidence: &Evidence,
        base: &Base,
    ) {
        let smart = evidence.smart.filter(|smart| smart.has_data());
        let counts = smart
            .filter(|_| self.uses(FactorName::Defects))
            .map(|smart| Counts::of(smart, evidence, base.media));
        let shows_all = base.media == Media::Hdd
            && counts.as_ref().is_some_and(|counts| counts.doubt.is_none());
        let years = evidence
            .age
            .filter(|_| self.uses(FactorName::Age))
            .map(Hours::years);

        let ageing_ahead = self.apply_age(product, evidence.age, base, shows_all);
        let undamaged = if shows_all {
            base.profile.clean(years)
        } else {
            product.rate
        };
        match &counts {
            Some(counts) if counts.values == [0; 5] => {
                apply_no_defects(product, counts, undamaged, base)
            }
            Some(counts) => self.apply_defects(product, counts, undamaged, evidence.growth, base),
            None if smart.is_some() => product.variance += GUESS_SPREAD.powi(2),
            None => unknown_health(product, "no SMART data, so its health is unknown"),
        }

        let excess = (product.rate - undamaged).max(0.0);
        // What defects add does not go by the model's rate, and a clean disk's rate only partly does.
        let power = if shows_all {
            base.profile.generation.clean_power
        } else {
            1.0
        };
        product.reliance_on_base = power * undamaged / (undamaged + excess);

        let next_year = if shows_all {
            base.profile.next_year(years, excess)
        } else {
            // A rate that was not lowered for being clean already counts the drives that fall sick.
            undamaged * ageing_ahead + excess
        };
        product.change_over_year = next_year - product.rate;
    }

    /// Gives the factor's mean over the next year, against today's.
    fn apply_age(
        &self,
        product: &mut Product,
        age: Option<Hours>,
        base: &Base,
        shows_all: bool,
    ) -> f64 {
        if !self.uses(FactorName::Age) {
            return 1.0;
        }
        let Some(age) = age else {
            product.variance += GUESS_SPREAD.powi(2);
            product.multiply(
                FactorName::Age,
                1.0,
                Basis::Judgement,
                "its age is unknown".into(),
            );
            return 1.0;
        };

        // Flash ages by its wear, which is a factor of its own.
        let counts_defects_too = base.media == Media::Hdd && !shows_all;
        let factor_at = |years: f64| {
            if counts_defects_too {
                base.profile.overall(Some(years)) / base.profile.base
            } else {
                self.coefficients.age.of_clean(years)
            }
        };
        let remark = if counts_defects_too {
            ", with the defects that are usual at that age"
        } else {
            ""
        };
        let basis = if base.media == Media::Hdd {
            Basis::Fitted
        } else {
            Basis::Judgement
        };
        let factor = factor_at(age.years());
        product.multiply(
            FactorName::Age,
            factor,
            basis,
            format!("powered on for {}{remark}", words::duration(age)),
        );
        over_next_year(age.years(), factor_at) / factor
    }

    fn apply_defects(
        &self,
        product: &mut Product,
        counts: &Counts,
        undamaged: f64,
        growth: Option<Growth>,
        base: &Base,
    ) {
        let share = if base.media == Media::Hdd {
            1.0
        } else {
            FLASH_DEFECT_SHARE
        };
        let excess = share * base.profile.defect_excess(counts.values);
        let reason = listed(counts.values, DEFECT_NOUNS).join(", ");
        product.variance += base.profile.generation.defect_spread.powi(2);
        product.multiply(
            FactorName::Defects,
            (undamaged + excess) / product.rate,
            counts.basis,
            reason,
        );

        let Some(growth) = growth.filter(|_| self.uses(FactorName::Growth)) else {
            return;
        };
        let factor = base.profile.growth_factor(growth);
        let reason = match growth {
            Growth::GrewAgo(time) => format!("its defects last grew {} ago", words::duration(time)),
            Growth::SteadyFor(time) if factor < 1.0 => {
                format!("its defects have not grown for {}", words::duration(time))
            }
            Growth::SteadyFor(_) => return,
        };
        product.add(
            FactorName::Growth,
            excess.min(product.rate) * (factor - 1.0),
            counts.basis,
            reason,
        );
    }
}

fn apply_no_defects(product: &mut Product, counts: &Counts, undamaged: f64, base: &Base) {
    if let Some(doubt) = counts.doubt {
        return unknown_health(product, doubt);
    }
    let reason = if counts.has_excused {
        "no defects but those acknowledged"
    } else {
        "no defects"
    };
    // The spread of the flash class is that of whole models, and is in the base.
    let spread = if base.media == Media::Hdd {
        base.profile.generation.clean_spread
    } else {
        GUESS_SPREAD
    };
    product.variance += spread.powi(2);
    product.multiply(
        FactorName::Defects,
        undamaged / product.rate,
        counts.basis,
        reason.into(),
    );
}

fn unknown_health(product: &mut Product, reason: &str) {
    product.variance += GUESS_SPREAD.powi(2);
    product.multiply(FactorName::Defects, 1.0, Basis::Judgement, reason.into());
}
