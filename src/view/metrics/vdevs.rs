//! The metrics of each top-level vdev.

use super::direct;
use super::encode::Measure;
use crate::assess::pools::VdevReport;
use crate::assess::report::Report;

const MEASURES: &[Measure<VdevReport>] = &[
    Measure {
        name: "vdev_fault_tolerance",
        help: "Further failures that the vdev is sure to survive.",
        value: |vdev| Some(vdev.fault_tolerance as f64),
    },
    Measure {
        name: "vdev_missing_slots",
        help: "Slots without a full copy.",
        value: |vdev| Some(vdev.missing as f64),
    },
];

/// A vdev, and the labels that all its samples have.
struct Row<'a> {
    vdev: &'a VdevReport,
    labels: String,
}

pub fn write(out: &mut String, report: &Report) {
    let mut rows = Vec::new();
    for pool in report.assessed() {
        for vdev in &pool.vdevs {
            let mut labels = String::new();
            direct::add_labels(&mut labels, &[("pool", &pool.name), ("vdev", &vdev.id)]);
            rows.push(Row { vdev, labels });
        }
    }
    if rows.is_empty() {
        return;
    }

    write_info(out, &rows);
    write_loss_probabilities(out, &rows);
    for measure in MEASURES {
        direct::header(out, measure.name, measure.help);
        for Row { vdev, labels } in &rows {
            if let Some(value) = (measure.value)(vdev) {
                direct::sample(out, measure.name, labels, &[], value);
            }
        }
    }
}

fn write_info(out: &mut String, rows: &[Row]) {
    const NAME: &str = "vdev_info";
    direct::header(out, NAME, "What each top-level vdev is.");
    for Row { vdev, labels } in rows {
        let facts = [("class", vdev.class.word()), ("kind", vdev.kind)];
        direct::sample(out, NAME, labels, &facts, 1.0);
    }
}

fn write_loss_probabilities(out: &mut String, rows: &[Row]) {
    const NAME: &str = "vdev_loss_probability";
    direct::header(out, NAME, "Chance of losing the vdev within the horizon.");
    for Row { vdev, labels } in rows {
        for (horizon, chance) in vdev.loss_probability.labelled() {
            direct::sample(out, NAME, labels, &[("horizon", horizon)], chance.0);
        }
    }
}
