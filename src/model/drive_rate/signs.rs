//! Signs of trouble that no field data covers. Their weights are judgements, which
//! `docs/drive-rates.md` explains.

use super::health::listed;
use super::{Basis, Evidence, Product, Rater};
use crate::facts::drive::{
    Concern, FailedSelfTest, FailingAttribute, HeliumLoss, SelfTestKind, SmartReading,
};
use crate::facts::factor_name::FactorName;
use crate::facts::units::Hours;
use crate::view::words;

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
/// Added by one failed read or write, and by one bad checksum, which is as often a cable's or the memory's.
const FIRST_IO_ERROR: f64 = 0.1;
const FIRST_CHECKSUM_ERROR: f64 = 0.02;
/// More errors weigh as a disk's pending sectors do.
const ERROR_COUNT_POWER: f64 = 0.3;
/// Added when ZFS has marked the leaf DEGRADED.
const DEGRADED_LEAF: f64 = 0.5;

impl Rater<'_> {
    pub(super) fn apply_signs(&self, product: &mut Product, evidence: &Evidence) {
        let smart = evidence.smart.filter(|smart| smart.has_data());
        if let Some(smart) = smart.filter(|_| self.uses(FactorName::Wear)) {
            apply_wear(product, smart);
        }
        if let Some(smart) = smart.filter(|_| self.uses(FactorName::SelfAssessment)) {
            apply_self_assessment(product, smart);
        }
        if let Some(smart) = smart.filter(|_| self.uses(FactorName::FailingAttribute)) {
            apply_failing_attributes(product, smart, self.uses(FactorName::SelfAssessment));
        }
        if let Some(test) = smart.and_then(|smart| smart.failed_self_test.as_ref())
            && self.uses(FactorName::SelfTest)
        {
            apply_failed_self_test(product, test);
        }
        if let Some(loss) = smart
            .and_then(|smart| smart.helium_loss)
            .filter(|_| self.uses(FactorName::Helium))
        {
            apply_helium_loss(product, loss);
        }
        if self.uses(FactorName::ZfsErrors) {
            apply_zfs_errors(product, evidence);
        }
    }
}

fn apply_wear(product: &mut Product, smart: &SmartReading) {
    let (wear, spare) = (
        smart.wear.unwrap_or(0.0),
        smart.spare_used.unwrap_or(0.0).min(2.0),
    );
    let mut reasons = Vec::new();
    if wear > 0.0 {
        reasons.push(format!(
            "{:.0}% of its rated endurance is used",
            wear * 100.0
        ));
    }
    if spare > 0.0 {
        reasons.push(format!(
            "{:.0}% of its spare blocks are used",
            spare * 100.0
        ));
    }
    if !reasons.is_empty() {
        let excess = product.rate * (WORN_OUT_FACTOR - 1.0) * wear.powi(2)
            + SPARES_EXHAUSTED * spare.powi(2);
        product.add(
            FactorName::Wear,
            excess,
            Basis::Judgement,
            reasons.join(", "),
        );
    }
}

fn apply_self_assessment(product: &mut Product, smart: &SmartReading) {
    let Some(concern) = smart.complaint() else {
        return;
    };
    let (excess, claim) = match (concern, smart.critical_warning) {
        (Concern::Heat, _) => (OVERHEATED, "the drive warns of its temperature".into()),
        (Concern::Endurance, _) => (
            PAST_ENDURANCE,
            "the drive says only that its rated endurance is used up".into(),
        ),
        (Concern::Fault, Some(bits @ 1..)) => (FAILED_SELF_ASSESSMENT, critical_warning(bits)),
        (Concern::Fault, _) => (
            FAILED_SELF_ASSESSMENT,
            "the drive says that it is failing".to_owned(),
        ),
    };
    let reason = match smart
        .health_message
        .clone()
        .or_else(|| at_threshold(&smart.failing_attributes))
    {
        Some(detail) => format!("{claim}: {detail}"),
        None => claim,
    };
    product.add(FactorName::SelfAssessment, excess, Basis::Judgement, reason);
}

fn critical_warning(bits: u8) -> String {
    const BY_BIT: [&str; 5] = [
        "few spare blocks left",
        "temperature out of range",
        "reliability degraded",
        "read-only",
        "power-loss protection failed",
    ];
    let set = BY_BIT
        .iter()
        .enumerate()
        .filter(|(bit, _)| bits & (1 << bit) != 0);
    let meanings: Vec<&str> = set.map(|(_, meaning)| *meaning).collect();
    let colon = if meanings.is_empty() { "" } else { ": " };
    format!(
        "the drive gives critical warning {bits:#04x}{colon}{}",
        meanings.join(", ")
    )
}

fn at_threshold(attributes: &[FailingAttribute]) -> Option<String> {
    let named = attributes
        .iter()
        .map(|attribute| format!("{} ({})", attribute.id, attribute.name));
    let state = match attributes.len() {
        0 => return None,
        1 => "is at its failure threshold",
        _ => "are at their failure thresholds",
    };
    Some(format!(
        "SMART {} {state}",
        words::some_of(named.collect(), 3)
    ))
}

/// Only the gravest attribute counts, and none that a failed self-assessment has already counted.
fn apply_failing_attributes(
    product: &mut Product,
    smart: &SmartReading,
    counts_self_assessment: bool,
) {
    if counts_self_assessment && smart.complaint().is_some() {
        return;
    }
    let excess = |attribute: &FailingAttribute| match attribute.concern {
        Concern::Heat => OVERHEATED,
        Concern::Endurance => PAST_ENDURANCE,
        Concern::Fault if attribute.is_prefailure => FAILING_PREFAILURE_ATTRIBUTE,
        Concern::Fault => FAILING_OLD_AGE_ATTRIBUTE,
    };
    let gravest = smart.failing_attributes.iter().map(excess).reduce(f64::max);
    if let Some((excess, reason)) = gravest.zip(at_threshold(&smart.failing_attributes)) {
        product.add(
            FactorName::FailingAttribute,
            excess,
            Basis::Judgement,
            reason,
        );
    }
}

fn apply_failed_self_test(product: &mut Product, test: &FailedSelfTest) {
    let ago = test.hours_ago.map(|hours| Hours(hours as f64));
    let fading = (OLD_FAILED_SELF_TEST / FRESH_FAILED_SELF_TEST)
        .powf(ago.map_or(0.0, Hours::years).min(1.0));

    let which = match test.kind {
        SelfTestKind::Short => "a short",
        SelfTestKind::Extended => "an extended",
        SelfTestKind::Conveyance => "a conveyance",
        SelfTestKind::Other => "a",
    };
    let when = ago
        .map(|ago| format!(" {} ago", words::duration(ago.max(Hours(1.0)))))
        .unwrap_or_default();
    let earlier = match test.failures {
        ..=1 => String::new(),
        failures => format!(", as did {} before it", failures - 1),
    };
    let reason = format!(
        "{which} self-test failed{when} ({}){earlier}, and no later one has cleared it",
        test.status
    );
    product.add(
        FactorName::SelfTest,
        FRESH_FAILED_SELF_TEST * fading,
        Basis::Judgement,
        reason,
    );
}

fn apply_helium_loss(product: &mut Product, loss: HeliumLoss) {
    let excess = (2.0 * HELIUM_HALF_GONE * loss.share()).min(FAILED_SELF_ASSESSMENT);
    let reason = format!(
        "its helium level is down from 100 to {}, and it fails at {}",
        loss.level, loss.threshold
    );
    product.add(FactorName::Helium, excess, Basis::Judgement, reason);
}

fn apply_zfs_errors(product: &mut Product, evidence: &Evidence) {
    let errors = evidence.zfs_errors;
    let counts @ [read, write, checksum] =
        [errors.read, errors.write, errors.checksum].map(Option::unwrap_or_default);
    let mut reasons = listed(counts, ["read error", "write error", "checksum error"]);
    let weigh = |count: u64| (count.min(0xffff) as f64).powf(ERROR_COUNT_POWER);
    let mut excess =
        FIRST_IO_ERROR * weigh(read.saturating_add(write)) + FIRST_CHECKSUM_ERROR * weigh(checksum);
    if evidence.zfs_degraded {
        excess += DEGRADED_LEAF;
        reasons.push("the state DEGRADED".into());
    }
    if !reasons.is_empty() {
        product.add(
            FactorName::ZfsErrors,
            excess,
            Basis::Judgement,
            format!("ZFS shows {}", reasons.join(", ")),
        );
    }
}

#[cfg(test)]
mod tests {
    use crate::assess::inventory::Identity;
    use crate::assess::pools::{Drive, assess_drive};
    use crate::read::config::Config;
    use crate::testing::NOW;

    const DISK: &str = "Device Model: ST16000NM001G\nRotation Rate: 7200 rpm\n\
        5 Reallocated_Sector_Ct PO--CK 100 100 010 - 0\n9 Power_On_Hours -O--CK 080 080 000 - 30000\n";
    const NVME: &str = "Model Number: X\nPower On Hours: 20000\nAvailable Spare: 100%\n\
        Available Spare Threshold: 10%\nPercentage Used: 110%\nMedia and Data Integrity Errors: 0\n";

    fn rated(report: &str, config: &str) -> Drive {
        let identity = Identity::of_reading(crate::read::smart::parse(report).unwrap().into());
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
            crate::testing::assert_near(afr(drive, sign) - afr(drive, ""), super::OVERHEATED, 1e-9);
        }
    }

    #[test]
    fn an_nvme_drive_past_its_endurance_is_not_rated_like_one_that_is_read_only() {
        assert!(5.0 * afr(NVME, "Critical Warning: 0x04") < afr(NVME, "Critical Warning: 0x08"));
        assert!(
            rated(&format!("{NVME}Critical Warning: 0x08"), "")
                .rating
                .main_reason()
                .ends_with("read-only")
        );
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
