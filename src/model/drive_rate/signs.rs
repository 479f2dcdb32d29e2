//! Signs of trouble that no field data covers. Their weights are judgements, which
//! `docs/drive-rates.md` explains.
//!
//! Each adds failures a year, and does not multiply the rate: a drive that says it is failing is in
//! the same danger whether its model is a good or a bad one. Only wear scales the rate.

use super::rating::{Basis, Product, Reason, SelfAssessment};
use super::{Evidence, Rater};
use crate::facts::coefficients::FactorName;
use crate::facts::drive::{
    DriveConcern, FailedSelfTest, FailingAttribute, HeliumLoss, SmartReading,
};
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

pub fn apply(product: &mut Product, rater: &Rater, evidence: &Evidence) {
    if let Some(smart) = evidence.smart_with_data() {
        apply_smart_signs(product, rater, smart);
    }
    if rater.uses(FactorName::ZfsErrors) {
        apply_zfs_errors(product, evidence);
    }
}

fn apply_smart_signs(product: &mut Product, rater: &Rater, smart: &SmartReading) {
    if rater.uses(FactorName::Wear) {
        apply_wear(product, smart);
    }

    // A failed self-assessment already counts the attributes behind it.
    if let Some(concern) = smart.complaint()
        && rater.uses(FactorName::SelfAssessment)
    {
        apply_self_assessment(product, concern, smart);
    } else if rater.uses(FactorName::FailingAttribute) {
        apply_failing_attributes(product, &smart.failing_attributes);
    }

    if let Some(test) = &smart.failed_self_test
        && rater.uses(FactorName::SelfTest)
    {
        apply_failed_self_test(product, test);
    }
    if let Some(loss) = smart.helium_loss
        && rater.uses(FactorName::Helium)
    {
        apply_helium_loss(product, loss);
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

fn apply_self_assessment(product: &mut Product, concern: DriveConcern, smart: &SmartReading) {
    let excess = match concern {
        DriveConcern::Heat => OVERHEATED,
        DriveConcern::Endurance => PAST_ENDURANCE,
        DriveConcern::Fault => FAILED_SELF_ASSESSMENT,
    };
    let reason = Reason::SelfAssessment(SelfAssessment {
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
        DriveConcern::Heat => OVERHEATED,
        DriveConcern::Endurance => PAST_ENDURANCE,
        DriveConcern::Fault if attribute.is_prefailure => FAILING_PREFAILURE_ATTRIBUTE,
        DriveConcern::Fault => FAILING_OLD_AGE_ATTRIBUTE,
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
mod tests {
    use crate::assess::pools::Drive;
    use crate::assess::report::assess_drive;
    use crate::facts::drive::Identity;
    use crate::read::config::Config;
    use crate::read::smart;
    use crate::testing::{NOW, assert_near};
    use crate::view::wording::rate::main_reason;

    const DISK: &str = "Device Model: ST16000NM001G\nRotation Rate: 7200 rpm\n\
    5 Reallocated_Sector_Ct PO--CK 100 100 010 - 0\n9 Power_On_Hours -O--CK 080 080 000 - 30000\n";
    const NVME: &str = "Model Number: X\nPower On Hours: 20000\nAvailable Spare: 100%\n\
    Available Spare Threshold: 10%\nPercentage Used: 110%\nMedia and Data Integrity Errors: 0\n";

    fn rated(report: &str, config: &str) -> Drive {
        let identity = Identity::of_reading(smart::parse(report).unwrap().into());
        assess_drive("drive", &identity, &Config::parse(config).unwrap(), NOW)
    }

    fn afr(drive: &str, sign: &str) -> f64 {
        rated(&format!("{drive}{sign}"), "").rating.afr.0
    }

    #[test]
    fn each_sign_of_failure_alerts_and_can_be_switched_off() {
        let alerts_from = Config::default().alerts.likely_to_fail().0;
        for (sign, factor) in [
            (
                "# 1 Extended offline Completed: read failure 90% 29990 7",
                "self_test",
            ),
            (
                "# 1 Extended offline Completed: read failure 90% 100 7",
                "self_test",
            ),
            (
                "184 End-to-End_Error -O--CK 098 098 099 NOW 2",
                "failing_attribute",
            ),
            ("22 Helium_Level PO---K 090 090 025 - 90", "helium"),
        ] {
            assert!(afr(DISK, sign) > alerts_from, "{sign}");
            let without = rated(
                &format!("{DISK}{sign}"),
                &format!("model.disabled_factors = ['{factor}']"),
            );
            assert_eq!(without.rating.afr.0, afr(DISK, ""), "{sign}");
        }
    }

    #[test]
    fn heat_weighs_little_on_every_interface() {
        for (drive, sign) in [
            (
                DISK,
                "190 Airflow_Temperature_Cel -O---K 044 044 045 NOW 56",
            ),
            (
                DISK,
                "SMART Health Status: Warning - specified temperature exceeded [asc=b, ascq=1]",
            ),
            (NVME, "Critical Warning: 0x02"),
        ] {
            assert_near(afr(drive, sign) - afr(drive, ""), super::OVERHEATED, 1e-9);
        }
    }

    #[test]
    fn an_nvme_drive_past_its_endurance_is_not_rated_like_one_that_is_read_only() {
        assert!(5.0 * afr(NVME, "Critical Warning: 0x04") < afr(NVME, "Critical Warning: 0x08"));
        let read_only = rated(&format!("{NVME}Critical Warning: 0x08"), "");
        assert!(main_reason(&read_only.rating).ends_with("read-only"));
    }

    #[test]
    fn an_attribute_that_fails_the_self_assessment_is_not_counted_twice() {
        const FAILED: &str = "SMART overall-health self-assessment test result: FAILED!\n";
        assert_eq!(
            afr(
                DISK,
                &format!("{FAILED}3 Spin_Up_Time PO---- 010 010 021 NOW 9")
            ),
            afr(DISK, FAILED)
        );
    }
}
