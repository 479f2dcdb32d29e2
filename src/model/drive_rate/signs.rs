//! Signs of trouble that no field data covers. Their weights are judgements, which
//! `docs/drive-rates.md` explains.

use super::Rater;
use super::evidence::Evidence;
use super::product::Product;
use super::rating::Basis;
use super::reason::{Complaint, Reason};
use crate::facts::drive::{Concern, FailedSelfTest, FailingAttribute, HeliumLoss, SmartReading};
use crate::facts::factor_name::FactorName;
use crate::facts::units::Hours;

/// Failures a year added by a failed self-assessment: like a disk with many pending sectors.
const FAILED_SELF_ASSESSMENT: f64 = 2.0;
/// The same when heat is the drive's only complaint, since it passes.
const OVERHEATED: f64 = 0.05;
/// The same when it has only written all that it was rated for. That is worth an alert, but most go on for years.
const PAST_ENDURANCE: f64 = 0.2;
/// Added by an attribute at its threshold: one that foretells failure, and one that only shows age.
const FAILING_PREFAILURE_ATTRIBUTE: f64 = 1.0;
const FAILING_OLD_AGE_ATTRIBUTE: f64 = 0.25;
/// Added by a failed self-test. The warning fades, as a pending sector's does, to the lower figure in a year.
const FRESH_FAILED_SELF_TEST: f64 = 1.0;
const OLD_FAILED_SELF_TEST: f64 = 0.25;
/// Added when the helium level is down by half of what its maker allows. It is in proportion, up to a failed drive's.
const HELIUM_HALF_GONE: f64 = 1.5;
/// The rate is this many times higher at the end of the rated endurance, rising with its square.
const WORN_OUT_FACTOR: f64 = 4.0;
/// Failures a year added when spare blocks are down to the maker's threshold.
const SPARES_EXHAUSTED: f64 = 0.5;
/// A drive that has used more than this many times the threshold's worth is taken to be no worse.
const MOST_SPARES_USED: f64 = 2.0;
/// Added by one failed read or write, and by one bad checksum, which is as often a cable's or the memory's.
const FIRST_IO_ERROR: f64 = 0.1;
const FIRST_CHECKSUM_ERROR: f64 = 0.02;
/// More errors weigh as a disk's pending sectors do.
const ERROR_COUNT_POWER: f64 = 0.3;
/// The field data's counts end here, and so does what more errors add.
const MOST_ERRORS_WEIGHED: u64 = 0xffff;
/// Added when ZFS has marked the leaf DEGRADED.
const DEGRADED_LEAF: f64 = 0.5;

impl Rater<'_> {
    pub(super) fn apply_signs(&self, product: &mut Product, evidence: &Evidence) {
        if let Some(smart) = evidence.smart_with_data() {
            self.apply_smart_signs(product, smart);
        }
        if self.uses(FactorName::ZfsErrors) {
            apply_zfs_errors(product, evidence);
        }
    }

    fn apply_smart_signs(&self, product: &mut Product, smart: &SmartReading) {
        if self.uses(FactorName::Wear) {
            apply_wear(product, smart);
        }

        // A failed self-assessment already counts the attributes behind it.
        if let Some(concern) = smart.complaint()
            && self.uses(FactorName::SelfAssessment)
        {
            apply_self_assessment(product, concern, smart);
        } else if self.uses(FactorName::FailingAttribute) {
            apply_failing_attributes(product, &smart.failing_attributes);
        }

        if let Some(test) = &smart.failed_self_test
            && self.uses(FactorName::SelfTest)
        {
            apply_failed_self_test(product, test);
        }
        if let Some(loss) = smart.helium_loss
            && self.uses(FactorName::Helium)
        {
            apply_helium_loss(product, loss);
        }
    }
}

fn apply_wear(product: &mut Product, smart: &SmartReading) {
    let endurance_used = smart.wear.unwrap_or(0.0);
    let spares_used = smart.spare_used.unwrap_or(0.0).min(MOST_SPARES_USED);
    if endurance_used > 0.0 || spares_used > 0.0 {
        let from_wear = product.rate * (WORN_OUT_FACTOR - 1.0) * endurance_used.powi(2);
        let from_spares = SPARES_EXHAUSTED * spares_used.powi(2);
        let excess = from_wear + from_spares;
        let reason = Reason::Wear {
            endurance_used,
            spares_used,
        };
        product.add(FactorName::Wear, excess, Basis::Judgement, reason);
    }
}

fn apply_self_assessment(product: &mut Product, concern: Concern, smart: &SmartReading) {
    let excess = match concern {
        Concern::Heat => OVERHEATED,
        Concern::Endurance => PAST_ENDURANCE,
        Concern::Fault => FAILED_SELF_ASSESSMENT,
    };
    let reason = Reason::SelfAssessment(Complaint {
        concern,
        critical_warning: smart.critical_warning,
        message: smart.health_message.clone(),
        failing_attributes: smart.failing_attributes.clone(),
    });
    product.add(FactorName::SelfAssessment, excess, Basis::Judgement, reason);
}

/// Only the gravest attribute counts.
fn apply_failing_attributes(product: &mut Product, attributes: &[FailingAttribute]) {
    if let Some(excess) = attributes.iter().map(attribute_excess).reduce(f64::max) {
        let reason = Reason::FailingAttributes(attributes.to_vec());
        product.add(
            FactorName::FailingAttribute,
            excess,
            Basis::Judgement,
            reason,
        );
    }
}

fn attribute_excess(attribute: &FailingAttribute) -> f64 {
    match attribute.concern {
        Concern::Heat => OVERHEATED,
        Concern::Endurance => PAST_ENDURANCE,
        Concern::Fault if attribute.is_prefailure => FAILING_PREFAILURE_ATTRIBUTE,
        Concern::Fault => FAILING_OLD_AGE_ATTRIBUTE,
    }
}

fn apply_failed_self_test(product: &mut Product, test: &FailedSelfTest) {
    let years_ago = Hours(test.hours_ago.unwrap_or(0) as f64).years();
    let fading = (OLD_FAILED_SELF_TEST / FRESH_FAILED_SELF_TEST).powf(years_ago.min(1.0));
    let excess = FRESH_FAILED_SELF_TEST * fading;
    let reason = Reason::FailedSelfTest(test.clone());
    product.add(FactorName::SelfTest, excess, Basis::Judgement, reason);
}

fn apply_helium_loss(product: &mut Product, loss: HeliumLoss) {
    let excess = (2.0 * HELIUM_HALF_GONE * loss.share()).min(FAILED_SELF_ASSESSMENT);
    let reason = Reason::HeliumLoss(loss);
    product.add(FactorName::Helium, excess, Basis::Judgement, reason);
}

fn apply_zfs_errors(product: &mut Product, evidence: &Evidence) {
    let read = evidence.zfs_errors.read.unwrap_or(0);
    let write = evidence.zfs_errors.write.unwrap_or(0);
    let checksum = evidence.zfs_errors.checksum.unwrap_or(0);
    let is_degraded = evidence.zfs_degraded;
    let io_errors = read.saturating_add(write);
    if io_errors == 0 && checksum == 0 && !is_degraded {
        return;
    }

    let weigh = |count: u64| (count.min(MOST_ERRORS_WEIGHED) as f64).powf(ERROR_COUNT_POWER);
    let mut excess = FIRST_IO_ERROR * weigh(io_errors) + FIRST_CHECKSUM_ERROR * weigh(checksum);
    if is_degraded {
        excess += DEGRADED_LEAF;
    }
    let reason = Reason::ZfsErrors {
        read,
        write,
        checksum,
        is_degraded,
    };
    product.add(FactorName::ZfsErrors, excess, Basis::Judgement, reason);
}

#[cfg(test)]
mod tests;
