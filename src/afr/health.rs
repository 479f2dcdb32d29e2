//! What a drive's defect counts, and their growth, do to its rate.

use super::{Base, Basis, Evidence, FactorName, GUESS_SPREAD, Growth, Product, Rater};
use crate::drive::{Media, SmartReading};
use crate::words;

/// Flash retires blocks as a matter of course, so its counts get this share of a disk's excess.
const FLASH_DEFECT_SHARE: f64 = 0.25;

const DEFECT_NOUNS: [&str; 5] =
    ["reallocated sector", "uncorrectable error", "command timeout", "pending sector", "offline-uncorrectable sector"];

pub(super) fn listed<const N: usize>(counts: [u64; N], nouns: [&str; N]) -> Vec<String> {
    let present = counts.into_iter().zip(nouns).filter(|&(count, _)| count > 0);
    present.map(|(count, noun)| words::count(count as f64, noun)).collect()
}

impl Rater<'_> {
    pub(super) fn apply_health(&self, product: &mut Product, evidence: &Evidence, base: &Base) {
        let smart = evidence.smart.filter(|smart| smart.has_data());
        match smart {
            Some(smart) if self.uses(FactorName::Defects) => self.apply_defects(product, smart, evidence, base),
            Some(_) => product.variance += GUESS_SPREAD.powi(2),
            None => unknown_health(product, "no SMART data, so its health is unknown"),
        }
    }

    fn apply_defects(&self, product: &mut Product, smart: &SmartReading, evidence: &Evidence, base: &Base) {
        let fitted = self.coefficients;
        let (read, known) = (smart.defects.counts(), evidence.acknowledged.counts());
        let is_excused = |at: usize| read[at] > Some(0) && read[at] <= known[at];
        let counts: [u64; 5] = std::array::from_fn(|at| if is_excused(at) { 0 } else { read[at].unwrap_or(0) });
        let is_disk = base.media == Media::Hdd;
        let basis = if is_disk && !smart.is_scsi { Basis::Fitted } else { Basis::Judgement };
        let shows_all = smart.defects.reallocated.is_some() && !smart.has_garbled_count && !evidence.smart_is_stale;
        let [clean_scale, excess_scale] = base.health_scales;
        let undamaged = if is_disk && shows_all { (fitted.clean_factor * clean_scale).min(1.0) } else { 1.0 };

        if counts == [0; 5] {
            if evidence.smart_is_stale {
                return unknown_health(product, "its SMART data is too old to show that it is well");
            } else if smart.has_garbled_count || (is_disk && !shows_all) || read == [None; 5] {
                return unknown_health(product, "it does not report all its defect counts");
            }
            let reason = if (0..5).any(is_excused) { "no defects but those acknowledged" } else { "no defects" };
            product.variance += fitted.clean_spread.powi(2);
            return product.multiply(FactorName::Defects, undamaged, basis, reason.into());
        }

        let share = if is_disk { excess_scale } else { FLASH_DEFECT_SHARE };
        let excess = share * fitted.defect_excess(counts, base.factor.value);
        product.variance += fitted.defect_spread.powi(2);
        let reason = listed(counts, DEFECT_NOUNS).join(", ");
        product.multiply(FactorName::Defects, undamaged + excess / product.rate, basis, reason);

        let (recency, reason) = match evidence.growth.filter(|_| self.uses(FactorName::Growth)) {
            Some(Growth::GrewAgo(ago)) => {
                (fitted.recency(ago.days()), format!("its defects last grew {} ago", words::duration(ago)))
            }
            // They may have grown just before the watching began, so only a long quiet counts.
            Some(Growth::SteadyFor(time)) if fitted.recency(time.days()) < 1.0 => {
                (fitted.recency(time.days()), format!("its defects have not grown for {}", words::duration(time)))
            }
            _ => return,
        };
        product.add(FactorName::Growth, excess.min(product.rate) * (recency - 1.0), basis, reason);
    }
}

fn unknown_health(product: &mut Product, reason: &str) {
    product.variance += GUESS_SPREAD.powi(2);
    product.multiply(FactorName::Defects, 1.0, Basis::Judgement, reason.into());
}
