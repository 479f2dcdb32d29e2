//! Signs of trouble that no field data covers. Their weights are judgements, which
//! `docs/drive-rates.md` explains.

use super::health::listed;
use super::{Basis, Evidence, FactorName, Product, Rater};
use crate::drive::SmartReading;

/// Failures a year added by a failed self-assessment: like a disk with many pending sectors.
const FAILED_SELF_ASSESSMENT: f64 = 2.0;
/// The same when heat is NVMe's only complaint, since it passes.
const OVERHEATED: f64 = 0.05;
const NVME_TEMPERATURE_WARNING: u8 = 0b10;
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
        if self.uses(FactorName::ZfsErrors) {
            apply_zfs_errors(product, evidence);
        }
    }
}

fn apply_wear(product: &mut Product, smart: &SmartReading) {
    let (wear, spare) = (smart.wear.unwrap_or(0.0), smart.spare_used.unwrap_or(0.0).min(2.0));
    let mut reasons = Vec::new();
    if wear > 0.0 {
        reasons.push(format!("{:.0}% of its rated endurance is used", wear * 100.0));
    }
    if spare > 0.0 {
        reasons.push(format!("{:.0}% of its spare blocks are used", spare * 100.0));
    }
    if !reasons.is_empty() {
        let excess = product.rate * (WORN_OUT_FACTOR - 1.0) * wear.powi(2) + SPARES_EXHAUSTED * spare.powi(2);
        product.add(FactorName::Wear, excess, Basis::Judgement, reasons.join(", "));
    }
}

fn apply_self_assessment(product: &mut Product, smart: &SmartReading) {
    let (excess, reason) = match (smart.critical_warning, smart.passed) {
        (Some(NVME_TEMPERATURE_WARNING), _) => (OVERHEATED, "the drive warns of its temperature".into()),
        (Some(bits @ 1..), _) => (FAILED_SELF_ASSESSMENT, format!("the drive gives critical warning {bits:#04x}")),
        (_, Some(false)) => (FAILED_SELF_ASSESSMENT, "the drive says that it is failing".into()),
        _ => return,
    };
    product.add(FactorName::SelfAssessment, excess, Basis::Judgement, reason);
}

fn apply_zfs_errors(product: &mut Product, evidence: &Evidence) {
    let errors = evidence.zfs_errors;
    let counts @ [read, write, checksum] = [errors.read, errors.write, errors.checksum].map(Option::unwrap_or_default);
    let mut reasons = listed(counts, ["read error", "write error", "checksum error"]);
    let weigh = |count: u64| (count.min(0xffff) as f64).powf(ERROR_COUNT_POWER);
    let mut excess = FIRST_IO_ERROR * weigh(read.saturating_add(write)) + FIRST_CHECKSUM_ERROR * weigh(checksum);
    if evidence.zfs_degraded {
        excess += DEGRADED_LEAF;
        reasons.push("the state DEGRADED".into());
    }
    if !reasons.is_empty() {
        product.add(FactorName::ZfsErrors, excess, Basis::Judgement, format!("ZFS shows {}", reasons.join(", ")));
    }
}
