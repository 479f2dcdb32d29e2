//! The metrics of each top-level vdev.

use super::encode::Family;
use crate::assess::report::Report;

pub fn write(out: &mut String, report: &Report) {
    let mut info = Family::new("vdev_info", "What each top-level vdev is.");
    let mut loss = Family::new(
        "vdev_loss_probability",
        "Chance of losing the vdev within the horizon.",
    );
    let mut tolerance = Family::new(
        "vdev_fault_tolerance",
        "Further failures that the vdev is sure to survive.",
    );
    let mut missing = Family::new("vdev_missing_slots", "Slots without a full copy.");

    for pool in report.assessed() {
        for vdev in &pool.vdevs {
            let of_pool = ("pool", pool.name.as_str());
            let of_vdev = ("vdev", vdev.id.as_str());

            info.add(
                &[
                    of_pool,
                    of_vdev,
                    ("class", vdev.class.word()),
                    ("kind", vdev.kind),
                ],
                1.0,
            );
            for (horizon, chance) in vdev.loss_probability.labelled() {
                loss.add(&[of_pool, of_vdev, ("horizon", horizon)], chance.0);
            }
            tolerance.add(&[of_pool, of_vdev], vdev.fault_tolerance as f64);
            missing.add(&[of_pool, of_vdev], vdev.missing as f64);
        }
    }

    for family in [info, loss, tolerance, missing] {
        family.write(out);
    }
}
