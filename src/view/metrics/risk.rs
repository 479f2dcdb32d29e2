//! The metrics of each pool's risk.

use super::encode::{Family, Labelled, Measure, write_measures};
use crate::assess::pools::{ByHorizon, Figures};
use crate::assess::report::Report;

const MEASURES: &[Measure<Figures>] = &[
    Measure {
        name: "pool_incident_loss_probability",
        help: "Chance of loss before the missing slots are back.",
        value: |figures| Some(figures.incident_loss_probability.0),
    },
    Measure {
        name: "pool_unrepaired_annual_loss_probability",
        help: "Chance of loss in a year if nothing is repaired.",
        value: |figures| Some(figures.unrepaired_annual_loss_probability.0),
    },
    Measure {
        name: "pool_damage_probability",
        help: "Chance that the present incident costs some blocks.",
        value: |figures| Some(figures.damage_probability?.0),
    },
    Measure {
        name: "pool_mttdl_seconds",
        help: "Mean time to loss as the pool stands, from drive failures alone.",
        value: |figures| Some(figures.mttdl_hours.seconds()),
    },
    Measure {
        name: "pool_restored_mttdl_seconds",
        help: "Mean time to loss with every slot back.",
        value: |figures| Some(figures.restored_mttdl_hours.seconds()),
    },
];

pub fn write(out: &mut String, report: &Report) {
    write_loss_probabilities(out, report);
    write_thresholds(out, report);

    let mut pools = Vec::new();
    for pool in report.assessed() {
        pools.push(Labelled {
            thing: &pool.figures,
            labels: vec![("pool", &pool.name)],
        });
    }
    write_measures(out, MEASURES, &pools);
}

fn write_loss_probabilities(out: &mut String, report: &Report) {
    let mut best = Family::new(
        "pool_loss_probability",
        "Chance of losing the pool within the horizon.",
    );
    let mut low = Family::new(
        "pool_loss_probability_low",
        "The same with each drive at the low end of its 90% interval.",
    );
    let mut high = Family::new(
        "pool_loss_probability_high",
        "The same with each drive at the high end of its 90% interval.",
    );

    for pool in report.assessed() {
        add_horizons(&mut best, &pool.name, pool.figures.loss_probability);
        add_horizons(&mut low, &pool.name, pool.figures.loss_probability_low);
        add_horizons(&mut high, &pool.name, pool.figures.loss_probability_high);
    }
    // A pool that cannot be read has a figure only if its state says that it is out of reach.
    for pool in report.unknown().filter(|pool| pool.is_unavailable()) {
        add_horizons(&mut best, &pool.name, ByHorizon::CERTAIN);
    }

    best.write(out);
    low.write(out);
    high.write(out);
}

fn add_horizons(family: &mut Family, pool: &str, chances: ByHorizon) {
    for (horizon, chance) in chances.labelled() {
        family.add(&[("pool", pool), ("horizon", horizon)], chance.0);
    }
}

fn write_thresholds(out: &mut String, report: &Report) {
    let mut family = Family::new(
        "pool_loss_threshold",
        "The 30-day chance at which a degraded pool alerts.",
    );
    for pool in report.assessed() {
        let levels = [
            ("warning", pool.thresholds.warning),
            ("critical", pool.thresholds.critical),
        ];
        for (severity, level) in levels {
            family.add(&[("pool", &pool.name), ("severity", severity)], level.0);
        }
    }
    family.write(out);
}
