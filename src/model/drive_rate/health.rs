//! What a drive's age and defect counts do to its rate. They go together, since age acts mostly
//! by way of defects: a disk that shows its counts is judged by them, and barely by its age.
//!
//! There are two ways to a rate. A disk with a fresh, whole reading starts from the rate of clean
//! disks, which is well under its model's. Any other drive starts from the rate of all drives like
//! it, sick ones included. Either way, the defects that it shows are then added.

use super::profile::over_next_year;
use super::rating::{Basis, GUESS_SPREAD, Product, Reason};
use super::{Base, Evidence, Growth, Rater};
use crate::facts::coefficients::FactorName;
use crate::facts::drive::SmartReading;
use crate::facts::units::Hours;

/// Flash retires blocks as a matter of course, so its counts get this share of an old disk's excess.
const FLASH_DEFECT_SHARE: f64 = 0.25;
/// Acknowledged counts are taken to have stood still for this long. Only watching can show more.
const ACKNOWLEDGED_AGE: Hours = Hours::from_days(90.0);

/// Applies the factors for age, defects and their growth.
pub(super) fn apply(product: &mut Product, rater: &Rater, evidence: &Evidence, base: &Base) {
    let drive = RatedDrive {
        rater,
        evidence,
        base,
    };
    drive.apply_health(product);
}

/// What every step below goes by.
struct RatedDrive<'a, 'r> {
    rater: &'a Rater<'r>,
    evidence: &'a Evidence<'a>,
    base: &'a Base<'a>,
}

impl RatedDrive<'_, '_> {
    fn apply_health(&self, product: &mut Product) {
        let counts = self
            .evidence
            .smart_with_data()
            .filter(|_| self.rater.uses(FactorName::Defects))
            .map(|smart| WeighedDefects::of(smart, self.evidence, self.base.is_disk));

        match counts {
            Some(counts) if self.base.is_disk && counts.doubt.is_none() => {
                self.rate_from_clean(product, counts);
            }
            counts => self.rate_from_average(product, counts),
        }
    }

    /// A disk that shows all its counts has the rate of a clean disk, plus what its defects add.
    fn rate_from_clean(&self, product: &mut Product, counts: WeighedDefects) {
        let profile = &self.base.profile;
        self.apply_age(product, AgeCurve::Clean);

        let age = self
            .evidence
            .age
            .filter(|_| self.rater.uses(FactorName::Age));
        let years = age.map(Hours::years);
        let undamaged = profile.clean(years);
        self.apply_counts(product, counts, undamaged);

        // What defects add does not go by the model's rate, and a clean disk's rate only partly does.
        let excess = (product.rate - undamaged).max(0.0);
        product.reliance_on_base =
            profile.generation.clean_power * undamaged / (undamaged + excess);
        product.change_over_year = profile.next_year(years, excess) - product.rate;
    }

    /// Any other drive has the rate of all drives of its make and age, plus what the defects that
    /// it does show add.
    fn rate_from_average(&self, product: &mut Product, counts: Option<WeighedDefects>) {
        // Flash ages by its wear, which is a factor of its own.
        let curve = if self.base.is_disk {
            AgeCurve::WithUsualDefects
        } else {
            AgeCurve::Clean
        };
        let age_factor = self.apply_age(product, curve);

        let undamaged = product.rate;
        match counts {
            Some(counts) => self.apply_counts(product, counts, undamaged),
            // It has counts, but the config has switched them off.
            None if self.evidence.smart_with_data().is_some() => product.widen(GUESS_SPREAD),
            None => product.leave_unknown(FactorName::Defects, Reason::NoSmartData),
        }

        let excess = (product.rate - undamaged).max(0.0);
        product.reliance_on_base = undamaged / (undamaged + excess);

        // A rate that was not lowered for being clean already counts the drives that fall sick.
        let ageing_ahead = match self.evidence.age.zip(age_factor) {
            Some((age, today)) => {
                over_next_year(age.years(), |years| curve.factor(self.base, years)) / today
            }
            None => 1.0,
        };
        product.change_over_year = undamaged * ageing_ahead + excess - product.rate;
    }

    /// Gives the factor, if the age is known and counts.
    fn apply_age(&self, product: &mut Product, curve: AgeCurve) -> Option<f64> {
        if !self.rater.uses(FactorName::Age) {
            return None;
        }
        let Some(age) = self.evidence.age else {
            product.leave_unknown(FactorName::Age, Reason::AgeUnknown);
            return None;
        };

        let factor = curve.factor(self.base, age.years());
        let basis = if self.base.is_disk {
            Basis::Fitted
        } else {
            Basis::Judgement
        };
        let reason = Reason::Age {
            age,
            includes_usual_defects: curve == AgeCurve::WithUsualDefects,
        };
        product.multiply(FactorName::Age, factor, basis, reason);
        Some(factor)
    }

    /// Brings the rate to `undamaged` plus what the counts add.
    fn apply_counts(&self, product: &mut Product, counts: WeighedDefects, undamaged: f64) {
        if counts.values == [0; 5] {
            return apply_no_defects(product, counts, undamaged, self.base);
        }

        let share = if self.base.is_disk {
            1.0
        } else {
            FLASH_DEFECT_SHARE
        };
        let excess = share * self.base.profile.defect_excess(counts.values);
        let factor = (undamaged + excess) / product.rate;
        let reason = Reason::Defects(counts.values);
        product.widen(self.base.profile.generation.defect_spread);
        product.multiply(FactorName::Defects, factor, counts.basis, reason);

        if !self.rater.uses(FactorName::Growth) {
            return;
        }
        // The cap on the rate may have cut the excess short.
        let excess = excess.min(product.rate);
        let mut unacknowledged = excess;
        if let Some(others) = self.evidence.unacknowledged_defects() {
            let others = others.counts().map(Option::unwrap_or_default);
            unacknowledged = excess.min(share * self.base.profile.defect_excess(others));
            self.apply_acknowledgement(product, excess - unacknowledged);
        }
        if let Some(growth) = self.evidence.growth
            && unacknowledged > 0.0
        {
            self.apply_growth(product, growth, unacknowledged, counts.basis);
        }
    }

    /// Scales `excess`, the acknowledged defects' part of the rate, as if they were old.
    fn apply_acknowledgement(&self, product: &mut Product, excess: f64) {
        let growth = match self.evidence.growth {
            Some(Growth::GrewAgo(time)) => Growth::GrewAgo(time.max(ACKNOWLEDGED_AGE)),
            Some(Growth::SteadyFor(time)) => Growth::SteadyFor(time.max(ACKNOWLEDGED_AGE)),
            None => Growth::SteadyFor(ACKNOWLEDGED_AGE),
        };
        let change = excess * (self.base.profile.growth_factor(growth) - 1.0);
        product.add(
            FactorName::Growth,
            change,
            Basis::Config,
            Reason::Acknowledged,
        );
    }

    /// Scales `excess`, the defects' part of the rate, by how lately they grew.
    fn apply_growth(&self, product: &mut Product, growth: Growth, excess: f64, basis: Basis) {
        let factor = self.base.profile.growth_factor(growth);
        let is_telling = matches!(growth, Growth::GrewAgo(_)) || factor < 1.0;
        if !is_telling {
            return;
        }

        let reason = if self.evidence.smart_is_stale {
            Reason::GrowthWhenLastRead(growth)
        } else {
            Reason::Growth(growth)
        };
        product.add(FactorName::Growth, excess * (factor - 1.0), basis, reason);
    }
}

/// How a drive's rate goes with its age.
#[derive(Clone, Copy, PartialEq)]
enum AgeCurve {
    /// Slowly, as that of a disk without defects.
    Clean,
    /// As that of all disks, more and more of which have defects.
    WithUsualDefects,
}

impl AgeCurve {
    fn factor(self, base: &Base, years: f64) -> f64 {
        let profile = &base.profile;
        match self {
            Self::Clean => profile.coefficients.age.of_clean(years),
            Self::WithUsualDefects => profile.overall(Some(years)) / profile.base,
        }
    }
}

fn apply_no_defects(product: &mut Product, counts: WeighedDefects, undamaged: f64, base: &Base) {
    if let Some(doubt) = counts.doubt {
        return product.leave_unknown(FactorName::Defects, doubt);
    }

    // The spread of the flash class is that of whole models, and is in the base.
    let spread = if base.is_disk {
        base.profile.generation.clean_spread
    } else {
        GUESS_SPREAD
    };
    product.widen(spread);

    let factor = undamaged / product.rate;
    product.multiply(FactorName::Defects, factor, counts.basis, Reason::NoDefects);
}

/// The defect counts that weigh on a drive.
struct WeighedDefects {
    /// In the order of SMART 5, 187, 188, 197 and 198. One that is missing is zero.
    values: [u64; 5],
    /// Why the reading cannot show that there are no others.
    doubt: Option<Reason>,
    basis: Basis,
}

impl WeighedDefects {
    fn of(smart: &SmartReading, evidence: &Evidence, is_disk: bool) -> Self {
        // The fit saw SATA disks only.
        let basis = if is_disk && !smart.is_scsi {
            Basis::Fitted
        } else {
            Basis::Judgement
        };
        Self {
            values: smart.defects.counts().map(Option::unwrap_or_default),
            doubt: doubt_about(smart, evidence, is_disk),
            basis,
        }
    }
}

/// Only a fresh, whole reading can show a drive to be clean. Without this, a drive that had stopped
/// answering would keep the low rate of its last good day.
fn doubt_about(smart: &SmartReading, evidence: &Evidence, is_disk: bool) -> Option<Reason> {
    if evidence.smart_is_stale {
        return Some(Reason::SmartTooOld);
    }
    let lacks_counts = if is_disk {
        smart.defects.reallocated.is_none()
    } else {
        smart.defects.counts() == [None; 5]
    };
    (lacks_counts || smart.has_garbled_count).then_some(Reason::CountsMissing)
}
