//! The report as Prometheus text. It is built anew each time, so what has gone leaves no series.
//! An unknown figure has no series either: it is never zero.

mod drives;
mod encode;

use crate::assess::pools::{PoolReport, Report, ScanKind, VdevReport};
use crate::facts::topology::State;
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use encode::{Labelled, once};
use jiff::Timestamp;

/// How one receiver of notifications is doing.
#[derive(Debug, Clone, Default)]
pub struct ReceiverStatus {
    pub name: String,
    /// `None` until something has been sent.
    pub is_up: Option<bool>,
    pub sent: u64,
    pub failed: u64,
    pub dropped: u64,
    pub queued: usize,
}

/// What only a running daemon knows.
#[derive(Debug, Clone, Default)]
pub struct DaemonStatus {
    pub refreshes: u64,
    pub config_is_loaded: bool,
    /// `None` without a state folder.
    pub state_is_saved: Option<bool>,
    pub receivers: Vec<ReceiverStatus>,
}

fn flag(value: bool) -> f64 {
    f64::from(u8::from(value))
}

fn count(value: Option<u64>) -> Option<f64> {
    value.map(|value| value as f64)
}

fn timestamp(time: Option<Timestamp>) -> Option<f64> {
    time.map(|time| time.as_millisecond() as f64 / 1000.0)
}

pub fn render(report: &Report, daemon: Option<&DaemonStatus>) -> String {
    let mut out = String::new();
    monitor(&mut out, report);
    pool_risk(&mut out, report);
    pool_facts(&mut out, report);
    vdevs(&mut out, report);
    drives::write(&mut out, report);
    if let Some(daemon) = daemon {
        daemon_status(&mut out, daemon);
    }
    out
}

fn monitor(out: &mut String, report: &Report) {
    let source = match report.source {
        Origin::Live => "live",
        Origin::Capture => "capture",
        Origin::Demo => "demo",
    };
    once(
        out,
        "build_info",
        "The version, and where the data comes from.",
        ["version", "source"],
        [(1.0, [env!("CARGO_PKG_VERSION"), source])],
    );
    once(
        out,
        "what_if_info",
        "A drive that --fail pretends to be pulled.",
        ["drive"],
        report
            .what_if_failed
            .iter()
            .map(|drive| (1.0, [drive.as_str()])),
    );
    let mut collectors = Labelled::new(
        ["collector"],
        [
            (&report.collectors.zpool, ["zpool"]),
            (&report.collectors.smart, ["smart"]),
        ],
    );
    collectors.family(
        out,
        "collector_success",
        "Whether the last collection was whole and fresh.",
        |it| Some(flag(it.success)),
    );
    collectors.family(
        out,
        "collector_last_success_timestamp_seconds",
        "When the last good data was taken.",
        |it| timestamp(it.last_success),
    );
    let names: Vec<String> = report
        .alerts
        .iter()
        .map(|alert| alert.name.to_string())
        .collect();
    let alerts = report.alerts.iter().zip(&names).map(|(it, name)| {
        (
            1.0,
            [name, it.pool.as_deref().unwrap_or(""), it.severity.word()],
        )
    });
    once(
        out,
        "alert_firing",
        "1 for each alert that is firing.",
        ["alert", "pool", "severity"],
        alerts,
    );
    let mut models = Labelled::new(
        ["model"],
        report
            .observed
            .0
            .iter()
            .map(|(model, seen)| (seen, [model.as_str()])),
    );
    models.family(
        out,
        "model_exposure_seconds",
        "How long this host has seen drives of the model work.",
        |it| Some(Hours::from_days(it.drive_days).seconds().round()),
    );
    models.family(
        out,
        "model_failures",
        "Failures of the model on this host. A drive that comes back is taken off.",
        |it| Some(it.failures),
    );
}

fn pool_risk(out: &mut String, report: &Report) {
    let horizons = |pick: fn(&PoolReport) -> crate::assess::pools::ByHorizon| {
        report.assessed().flat_map(move |pool| {
            pick(pool)
                .labelled()
                .map(|(horizon, chance)| (chance.0, [pool.name.as_str(), horizon]))
        })
    };
    let out_of_reach = report.unknown().flat_map(|pool| {
        pool.loss_probability
            .labelled()
            .map(|(horizon, chance)| Some((chance?.0, [pool.name.as_str(), horizon])))
    });
    let labels = ["pool", "horizon"];
    once(
        out,
        "pool_loss_probability",
        "Chance of losing the pool within the horizon.",
        labels,
        horizons(|it| it.figures.loss_probability).chain(out_of_reach.flatten()),
    );
    once(
        out,
        "pool_loss_probability_low",
        "The same with each drive at the low end of its 90% interval.",
        labels,
        horizons(|it| it.figures.loss_probability_low),
    );
    once(
        out,
        "pool_loss_probability_high",
        "The same with each drive at the high end of its 90% interval.",
        labels,
        horizons(|it| it.figures.loss_probability_high),
    );
    let thresholds = report.assessed().flat_map(|pool| {
        let levels = [
            ("warning", pool.thresholds.warning),
            ("critical", pool.thresholds.critical),
        ];
        levels.map(|(severity, level)| (level.0, [pool.name.as_str(), severity]))
    });
    once(
        out,
        "pool_loss_threshold",
        "The 30-day chance at which a degraded pool alerts.",
        ["pool", "severity"],
        thresholds,
    );

    let mut pools = Labelled::new(
        ["pool"],
        report
            .assessed()
            .map(|pool| (&pool.figures, [pool.name.as_str()])),
    );
    pools.family(
        out,
        "pool_incident_loss_probability",
        "Chance of loss before the missing slots are back.",
        |it| Some(it.incident_loss_probability.0),
    );
    pools.family(
        out,
        "pool_unrepaired_annual_loss_probability",
        "Chance of loss in a year if nothing is repaired.",
        |it| Some(it.unrepaired_annual_loss_probability.0),
    );
    pools.family(
        out,
        "pool_damage_probability",
        "Chance that the present incident costs some blocks.",
        |it| Some(it.damage_probability?.0),
    );
    pools.family(
        out,
        "pool_mttdl_seconds",
        "Mean time to loss as the pool stands, from drive failures alone.",
        |it| Some(it.mttdl_hours.seconds()),
    );
    pools.family(
        out,
        "pool_restored_mttdl_seconds",
        "Mean time to loss with every slot back.",
        |it| Some(it.restored_mttdl_hours.seconds()),
    );
}

fn pool_facts(out: &mut String, report: &Report) {
    let assessed = report
        .assessed()
        .map(|pool| (&pool.name, Some(&pool.state), pool.stale));
    let all: Vec<_> = assessed
        .chain(
            report
                .unknown()
                .map(|pool| (&pool.name, pool.state.as_ref(), true)),
        )
        .collect();
    let words = State::OF_POOLS;
    let states = all.iter().flat_map(|&(name, state, _)| {
        let is_other = state.is_none_or(|state| !words.contains(state));
        let known = words
            .iter()
            .map(move |word| (flag(state == Some(word)), [name.as_str(), word.word()]));
        known.chain([(flag(is_other), [name.as_str(), "UNKNOWN"])])
    });
    once(
        out,
        "pool_state",
        "1 for the pool's state, 0 for the others.",
        ["pool", "state"],
        states,
    );
    once(
        out,
        "pool_stale",
        "1 if the pool's figures are old or unknown.",
        ["pool"],
        all.iter()
            .map(|&(name, _, stale)| (flag(stale), [name.as_str()])),
    );

    let mut pools = Labelled::new(
        ["pool"],
        report.assessed().map(|pool| (pool, [pool.name.as_str()])),
    );
    pools.family(
        out,
        "pool_data_age_seconds",
        "How old the pool's status was at the last refresh.",
        |it| Some(it.age.seconds().round()),
    );
    pools.family(
        out,
        "pool_incomplete",
        "1 if the pool's status may be cut short.",
        |it| Some(flag(it.may_be_incomplete)),
    );
    pools.family(
        out,
        "pool_fault_tolerance",
        "Further failures that the pool is sure to survive.",
        |it| Some(it.fault_tolerance as f64),
    );
    pools.family(
        out,
        "pool_missing_slots",
        "Slots without a full copy, in data, special and dedup vdevs.",
        |it| Some(it.missing as f64),
    );
    pools.family(
        out,
        "pool_healthy",
        "1 if ZFS has no complaint and every device is well.",
        |pool| {
            Some(flag(pool.healthy))
                .filter(|&healthy| healthy == 0.0 || !(pool.stale || pool.may_be_incomplete))
        },
    );
    pools.family(
        out,
        "pool_device_faults",
        "Dead or stuck devices, and spares left in use.",
        |pool| Some(pool.device_faults.len() as f64),
    );
    pools.family(
        out,
        "pool_drives_with_errors",
        "Working drives that ZFS has counted errors on.",
        |pool| Some(pool.erring_drives().count() as f64),
    );
    pools.family(
        out,
        "pool_spares_available",
        "Hot spares that are free.",
        |it| Some(it.spares_available as f64),
    );
    pools.family(
        out,
        "pool_size_bytes",
        "The pool's size, parity included.",
        |it| count(it.size_bytes),
    );
    pools.family(
        out,
        "pool_allocated_bytes",
        "Allocated space, parity included.",
        |it| count(it.allocated_bytes),
    );
    pools.family(
        out,
        "pool_fragmentation_ratio",
        "Fragmentation of the free space.",
        |it| it.fragmentation,
    );
    pools.family(
        out,
        "pool_permanent_errors",
        "Data errors that ZFS could not repair.",
        |it| count(it.permanent_errors),
    );

    let kinds = |pool| {
        [(ScanKind::Resilver, "resilver"), (ScanKind::Scrub, "scrub")].map(|kind| (pool, kind))
    };
    let scans = report
        .assessed()
        .flat_map(kinds)
        .map(|(pool, (kind, word)): (&PoolReport, _)| {
            ((&pool.scan, kind), [pool.name.as_str(), word])
        });
    let mut scans = Labelled::new(["pool", "kind"], scans);
    scans.family(
        out,
        "pool_scan_running",
        "1 while a scan of this kind runs.",
        |(scan, kind)| Some(flag(scan.kind == *kind)),
    );
    scans.family(
        out,
        "pool_scan_progress_ratio",
        "How much of the running scan is done.",
        |(scan, kind)| scan.progress.filter(|_| scan.kind == *kind),
    );
    scans.family(
        out,
        "pool_scan_remaining_seconds",
        "ZFS's estimate for the running scan.",
        |(scan, kind)| {
            scan.time_left
                .filter(|_| scan.kind == *kind)
                .map(Hours::seconds)
        },
    );
    scans.family(
        out,
        "pool_scan_last_finish_timestamp_seconds",
        "When a scan of this kind last finished.",
        |(scan, kind)| {
            timestamp(if *kind == ScanKind::Scrub {
                scan.last_scrub
            } else {
                scan.last_resilver
            })
        },
    );
}

fn vdevs(out: &mut String, report: &Report) {
    let all = || {
        report.assessed().flat_map(|pool| {
            pool.vdevs
                .iter()
                .map(|vdev| (pool.name.as_str(), vdev.id.as_str(), vdev))
        })
    };
    once(
        out,
        "vdev_info",
        "What each top-level vdev is.",
        ["pool", "vdev", "class", "kind"],
        all().map(|(pool, id, it)| (1.0, [pool, id, it.class.word(), it.kind])),
    );
    let losses = all().flat_map(|(pool, id, it)| {
        it.loss_probability
            .labelled()
            .map(|(horizon, chance)| (chance.0, [pool, id, horizon]))
    });
    once(
        out,
        "vdev_loss_probability",
        "Chance of losing the vdev within the horizon.",
        ["pool", "vdev", "horizon"],
        losses,
    );
    let mut vdevs: Labelled<&VdevReport> = Labelled::new(
        ["pool", "vdev"],
        all().map(|(pool, id, it)| (it, [pool, id])),
    );
    vdevs.family(
        out,
        "vdev_fault_tolerance",
        "Further failures that the vdev is sure to survive.",
        |it| Some(it.fault_tolerance as f64),
    );
    vdevs.family(
        out,
        "vdev_missing_slots",
        "Slots without a full copy.",
        |it| Some(it.missing as f64),
    );
}

fn daemon_status(out: &mut String, daemon: &DaemonStatus) {
    let mut own = Labelled::new([], [(daemon, [])]);
    own.family(
        out,
        "refreshes_total",
        "Collections that have ended, well or not.",
        |it| Some(it.refreshes as f64),
    );
    own.family(
        out,
        "config_reload_success",
        "0 if the last reload failed, and the old config is in force.",
        |it| Some(flag(it.config_is_loaded)),
    );
    own.family(
        out,
        "state_write_success",
        "0 if the state cannot be saved.",
        |it| it.state_is_saved.map(flag),
    );
    let mut receivers = Labelled::new(
        ["receiver"],
        daemon.receivers.iter().map(|it| (it, [it.name.as_str()])),
    );
    receivers.family(
        out,
        "receiver_up",
        "Whether the last delivery worked.",
        |it| it.is_up.map(flag),
    );
    receivers.family(
        out,
        "notifications_queued",
        "Notifications waiting for delivery.",
        |it| Some(it.queued as f64),
    );
    receivers.family(
        out,
        "notifications_sent_total",
        "Notifications delivered.",
        |it| Some(it.sent as f64),
    );
    receivers.family(
        out,
        "notifications_failed_total",
        "Attempts that failed.",
        |it| Some(it.failed as f64),
    );
    receivers.family(
        out,
        "notifications_dropped_total",
        "Notifications given up on.",
        |it| Some(it.dropped as f64),
    );
}
