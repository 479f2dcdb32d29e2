//! The metrics of the monitor itself: its source, its collectors, its alerts and what it has observed.

use super::encode::{Family, Labelled, Measure, write_measures};
use super::value::{flag, timestamp, whole_seconds};
use crate::assess::inventory::CollectorStatus;
use crate::assess::report::Report;
use crate::facts::rate_table::Observed;
use crate::facts::units::Hours;
use crate::read::raw::Origin;

const OF_COLLECTORS: &[Measure<CollectorStatus>] = &[
    Measure {
        name: "collector_success",
        help: "Whether the last collection was whole and fresh.",
        value: |collector| Some(flag(collector.success)),
    },
    Measure {
        name: "collector_last_success_timestamp_seconds",
        help: "When the last good data was taken.",
        value: |collector| timestamp(collector.last_success),
    },
];

const OF_MODELS: &[Measure<Observed>] = &[
    Measure {
        name: "model_exposure_seconds",
        help: "How long this host has seen drives of the model work.",
        value: |observed| Some(whole_seconds(Hours::from_days(observed.drive_days))),
    },
    Measure {
        name: "model_failures",
        help: "Failures of the model on this host. A drive that comes back is taken off.",
        value: |observed| Some(observed.failures),
    },
];

pub fn write(out: &mut String, report: &Report) {
    write_source(out, report);
    write_collectors(out, report);
    write_alerts(out, report);
    write_models(out, report);
}

fn write_source(out: &mut String, report: &Report) {
    let source = match report.source {
        Origin::Live => "live",
        Origin::Capture => "capture",
        Origin::Demo => "demo",
    };
    let mut build = Family::new("build_info", "The version, and where the data comes from.");
    build.add(
        &[("version", env!("CARGO_PKG_VERSION")), ("source", source)],
        1.0,
    );
    build.write(out);

    let mut what_if = Family::new("what_if_info", "A drive that --fail pretends to be pulled.");
    for drive in &report.what_if_failed {
        what_if.add(&[("drive", drive)], 1.0);
    }
    what_if.write(out);
}

fn write_collectors(out: &mut String, report: &Report) {
    let collectors = [
        Labelled {
            thing: &report.collectors.zpool,
            labels: vec![("collector", "zpool")],
        },
        Labelled {
            thing: &report.collectors.smart,
            labels: vec![("collector", "smart")],
        },
    ];
    write_measures(out, OF_COLLECTORS, &collectors);
}

fn write_alerts(out: &mut String, report: &Report) {
    let mut firing = Family::new("alert_firing", "1 for each alert that is firing.");
    for alert in &report.alerts {
        let name = alert.name.to_string();
        let labels = [
            ("alert", name.as_str()),
            ("pool", alert.pool.as_deref().unwrap_or("")),
            ("severity", alert.severity.word()),
        ];
        firing.add(&labels, 1.0);
    }
    firing.write(out);
}

fn write_models(out: &mut String, report: &Report) {
    let mut models = Vec::new();
    for (model, observed) in &report.observed.0 {
        models.push(Labelled {
            thing: observed,
            labels: vec![("model", model)],
        });
    }
    write_measures(out, OF_MODELS, &models);
}
