//! The metrics of each pool and its vdevs: risk, state, redundancy, space and scans.
//!
//! A pool that cannot be read has no figures, but must not vanish from the scrape, where no rule
//! could fire on it. It keeps `pool_state` and `pool_stale`.

use super::encode::{Subjects, count, flag, timestamp, whole_seconds};
use crate::assess::pools::{ByHorizon, ScanKind};
use crate::assess::report::{PoolReport, Report};
use crate::facts::topology::State;
use crate::facts::units::{Hours, Probability};

pub fn write(out: &mut String, report: &Report) {
    write_loss_probabilities(out, report);
    write_thresholds(out, report);
    write_figures(out, report);
    write_states(out, report);
    write_condition(out, report);
    write_scans(out, report);
    write_vdevs(out, report);
}

fn write_loss_probabilities(out: &mut String, report: &Report) {
    let mut best = Subjects::new();
    let mut low = Subjects::new();
    let mut high = Subjects::new();
    for pool in report.assessed() {
        add_horizons(&mut best, &pool.name, pool.figures.loss_probability);
        add_horizons(&mut low, &pool.name, pool.figures.loss_probability_low);
        add_horizons(&mut high, &pool.name, pool.figures.loss_probability_high);
    }
    // A pool that cannot be read has a figure only if its state says that it is out of reach.
    for pool in report.unknown().filter(|pool| pool.is_unavailable()) {
        add_horizons(&mut best, &pool.name, ByHorizon::CERTAIN);
    }

    best.write(
        out,
        "pool_loss_probability",
        "Chance of losing the pool within the horizon.",
        |chance| chance.0,
    );
    low.write(
        out,
        "pool_loss_probability_low",
        "The same with each drive at the low end of its 90% interval.",
        |chance| chance.0,
    );
    high.write(
        out,
        "pool_loss_probability_high",
        "The same with each drive at the high end of its 90% interval.",
        |chance| chance.0,
    );
}

fn add_horizons(subjects: &mut Subjects<Probability>, pool: &str, chances: ByHorizon) {
    for (horizon, chance) in chances.labelled() {
        subjects.add(&[("pool", pool), ("horizon", horizon)], chance);
    }
}

fn write_thresholds(out: &mut String, report: &Report) {
    let mut thresholds = Subjects::new();
    for pool in report.assessed() {
        let levels = [
            ("warning", pool.thresholds.warning),
            ("critical", pool.thresholds.critical),
        ];
        for (severity, level) in levels {
            thresholds.add(&[("pool", &pool.name), ("severity", severity)], level);
        }
    }
    thresholds.write(
        out,
        "pool_loss_threshold",
        "The 30-day chance at which a degraded pool alerts.",
        |level| level.0,
    );
}

fn write_figures(out: &mut String, report: &Report) {
    let mut pools = Subjects::new();
    for pool in report.assessed() {
        pools.add(&[("pool", &pool.name)], &pool.figures);
    }

    pools.write(
        out,
        "pool_incident_loss_probability",
        "Chance of loss before the missing slots are back.",
        |figures| figures.incident_loss_probability.0,
    );
    pools.write(
        out,
        "pool_unrepaired_annual_loss_probability",
        "Chance of loss in a year if nothing is repaired.",
        |figures| figures.unrepaired_annual_loss_probability.0,
    );
    pools.write(
        out,
        "pool_damage_probability",
        "Chance that the present incident costs some blocks.",
        |figures| Some(figures.damage_probability?.0),
    );
    pools.write(
        out,
        "pool_mttdl_seconds",
        "Mean time to loss as the pool stands, from drive failures alone.",
        |figures| figures.mttdl_hours.seconds(),
    );
    pools.write(
        out,
        "pool_restored_mttdl_seconds",
        "Mean time to loss with every slot back.",
        |figures| figures.restored_mttdl_hours.seconds(),
    );
}

fn write_states(out: &mut String, report: &Report) {
    let mut states = Subjects::new();
    let mut staleness = Subjects::new();
    for pool in report.assessed() {
        add_states(&mut states, &pool.name, Some(&pool.state));
        staleness.add(&[("pool", &pool.name)], pool.stale);
    }
    for pool in report.unknown() {
        add_states(&mut states, &pool.name, pool.state.as_ref());
        staleness.add(&[("pool", &pool.name)], true);
    }

    states.write(
        out,
        "pool_state",
        "1 for the pool's state, 0 for the others.",
        |&is_current| flag(is_current),
    );
    staleness.write(
        out,
        "pool_stale",
        "1 if the pool's figures are old or unknown.",
        |&is_stale| flag(is_stale),
    );
}

/// Every state has a series at all times, so that a change is a step in a graph and not a gap.
fn add_states(subjects: &mut Subjects<bool>, pool: &str, state: Option<&State>) {
    for known in State::OF_POOLS.iter() {
        subjects.add(
            &[("pool", pool), ("state", known.word())],
            state == Some(known),
        );
    }
    let is_unknown = state.is_none_or(|state| !State::OF_POOLS.contains(state));
    subjects.add(&[("pool", pool), ("state", "UNKNOWN")], is_unknown);
}

fn write_condition(out: &mut String, report: &Report) {
    let mut pools = Subjects::new();
    for pool in report.assessed() {
        pools.add(&[("pool", &pool.name)], pool);
    }

    pools.write(
        out,
        "pool_data_age_seconds",
        "How old the pool's status was at the last refresh.",
        |pool| whole_seconds(pool.age),
    );
    pools.write(
        out,
        "pool_incomplete",
        "1 if the pool's status may be cut short.",
        |pool| flag(pool.may_be_incomplete),
    );
    pools.write(
        out,
        "pool_fault_tolerance",
        "Further failures that the pool is sure to survive.",
        |pool| pool.fault_tolerance as f64,
    );
    pools.write(
        out,
        "pool_missing_slots",
        "Slots without a full copy, in data, special and dedup vdevs.",
        |pool| pool.missing as f64,
    );
    pools.write(
        out,
        "pool_healthy",
        "1 if ZFS has no complaint and every device is well.",
        |pool| health(pool),
    );
    pools.write(
        out,
        "pool_device_faults",
        "Dead or stuck devices, and spares left in use.",
        |pool| pool.device_faults.len() as f64,
    );
    pools.write(
        out,
        "pool_drives_with_errors",
        "Working drives that ZFS has counted errors on.",
        |pool| pool.erring_drives().count() as f64,
    );
    pools.write(
        out,
        "pool_spares_available",
        "Hot spares that are free.",
        |pool| pool.spares_available as f64,
    );
    pools.write(
        out,
        "pool_size_bytes",
        "The pool's size, parity included.",
        |pool| count(pool.size_bytes),
    );
    pools.write(
        out,
        "pool_allocated_bytes",
        "Allocated space, parity included.",
        |pool| count(pool.allocated_bytes),
    );
    pools.write(
        out,
        "pool_fragmentation_ratio",
        "Fragmentation of the free space.",
        |pool| pool.fragmentation,
    );
    pools.write(
        out,
        "pool_permanent_errors",
        "Data errors that ZFS could not repair.",
        |pool| count(pool.permanent_errors),
    );
}

/// An old or partial status can show that a pool is unwell, but not that it is well.
fn health(pool: &PoolReport) -> Option<f64> {
    let is_in_doubt = pool.healthy && (pool.stale || pool.may_be_incomplete);
    (!is_in_doubt).then_some(flag(pool.healthy))
}

fn write_scans(out: &mut String, report: &Report) {
    let mut running = Subjects::new();
    let mut finished = Subjects::new();
    for pool in report.assessed() {
        let scan = &pool.scan;
        let kinds = [
            (ScanKind::Resilver, "resilver", scan.last_resilver),
            (ScanKind::Scrub, "scrub", scan.last_scrub),
        ];
        for (kind, word, last_finish) in kinds {
            let labels = [("pool", pool.name.as_str()), ("kind", word)];
            running.add(&labels, (scan.kind == kind).then_some(scan));
            finished.add(&labels, last_finish);
        }
    }

    running.write(
        out,
        "pool_scan_running",
        "1 while a scan of this kind runs.",
        |scan| flag(scan.is_some()),
    );
    running.write(
        out,
        "pool_scan_progress_ratio",
        "How much of the running scan is done.",
        |&scan| scan?.progress,
    );
    running.write(
        out,
        "pool_scan_remaining_seconds",
        "ZFS's estimate for the running scan.",
        |&scan| scan?.time_left.map(Hours::seconds),
    );
    finished.write(
        out,
        "pool_scan_last_finish_timestamp_seconds",
        "When a scan of this kind last finished.",
        |&time| timestamp(time),
    );
}

fn write_vdevs(out: &mut String, report: &Report) {
    let mut descriptions = Subjects::new();
    let mut chances = Subjects::new();
    let mut vdevs = Subjects::new();
    for pool in report.assessed() {
        for vdev in &pool.vdevs {
            let identity = [("pool", pool.name.as_str()), ("vdev", &vdev.id)];
            let description = [("class", vdev.class.word()), ("kind", vdev.kind.word())];
            descriptions.add(&[identity, description].concat(), ());
            for (horizon, chance) in vdev.loss_probability.labelled() {
                chances.add(&[&identity[..], &[("horizon", horizon)]].concat(), chance);
            }
            vdevs.add(&identity, vdev);
        }
    }

    descriptions.write(out, "vdev_info", "What each top-level vdev is.", |()| 1.0);
    chances.write(
        out,
        "vdev_loss_probability",
        "Chance of losing the vdev within the horizon.",
        |chance| chance.0,
    );
    vdevs.write(
        out,
        "vdev_fault_tolerance",
        "Further failures that the vdev is sure to survive.",
        |vdev| vdev.fault_tolerance as f64,
    );
    vdevs.write(
        out,
        "vdev_missing_slots",
        "Slots without a full copy.",
        |vdev| vdev.missing as f64,
    );
}
