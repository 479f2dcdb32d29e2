//! The words of each alert: what Prometheus calls its annotations.
//!
//! Each has a summary and a remedy. Its description is the state of its pool, if that could be read,
//! and then the remedy, since any one alert may be all that its reader gets.
//!
//! A summary has no full stop. One that begins with `POOL ` or `In POOL, ` can be joined to a
//! sentence that has named the pool already, which a gathered message does.

use super::drives::{lost_drives, tag_and_place};
use super::notes::collector_error;
use super::rate::main_reason;
use super::verdict::{device_fault, weak_points};
use super::{advice, known_bad, notes, verdict};
use crate::assess::alerts::collector_health::{self, Unseen};
use crate::assess::alerts::rules::{self, Trouble};
use crate::assess::alerts::{Condition, Tracker};
use crate::assess::inventory::{CollectorStatus, InventoryNote};
use crate::assess::memory::{Memory, PoolIdentity};
use crate::assess::plan::{Action, Advice};
use crate::assess::pools::{DeviceFault, Leaf, VdevReport};
use crate::assess::report::{FirmwareDeadline, PoolReport, ReducedMirror, Report, ReportNote};
use crate::facts::alert::{Alert, most_severe_first};
use crate::facts::device_name::short;
use crate::facts::quoting::shell_word;
use crate::facts::topology::UnreadablePool;
use crate::facts::units::{Hours, Probability};
use crate::read::config::Config;
use crate::read::raw::SourceNote;
use crate::view::numbers::{afr, bytes, count, duration, odds, some_of};

/// In a list of drives or vdevs, the rest are only counted.
const MOST_NAMED: usize = 4;
/// Each takes a clause, and a summary is one line.
const MOST_FAULTS: usize = 3;
/// An alert is read on a phone. The rest of the plan is in the report.
const MOST_STEPS: usize = 3;

/// The alerts that `report` calls for, in words, the most severe first. Those that are already
/// `firing` are slower to end than to begin.
pub fn active_alerts(
    report: &Report,
    config: &Config,
    memory: &Memory,
    firing: &Tracker,
) -> Vec<Alert> {
    let mut alerts = with_disabled(report, config, memory, firing);
    alerts.retain(Alert::is_enabled);
    alerts
}

/// The same with those that the config disables, which only the daemon's tracker wants.
pub fn with_disabled(
    report: &Report,
    config: &Config,
    memory: &Memory,
    firing: &Tracker,
) -> Vec<Alert> {
    let mut alerts = Vec::new();
    for pool in report.assessed() {
        for condition in rules::evaluate(pool, config, firing) {
            let mut words = of_trouble(pool, &condition.facts);
            words.remedy.splice(..0, state_of(pool));
            alerts.push(annotated(condition, Some(&pool.name), words));
        }
    }
    for condition in collector_health::evaluate(report, config, memory) {
        let words = of_unseen(report, &condition.facts);
        let pool = condition.facts.pool();
        alerts.push(annotated(condition, pool, words));
    }
    for alert in &mut alerts {
        alert.silence = config.silence_of(alert);
    }
    most_severe_first(&mut alerts);
    alerts
}

fn annotated<Facts>(condition: Condition<Facts>, pool: Option<&str>, words: Words) -> Alert {
    Alert {
        name: condition.name,
        pool: pool.map(str::to_owned),
        severity: condition.severity,
        summary: words.summary,
        description: words.remedy.join(" "),
        value: condition.value,
        drives: condition.drives,
        silence: condition.silence,
    }
}

fn state_of(pool: &PoolReport) -> Vec<String> {
    let mut sentences = vec![verdict::of_pool(pool)];
    if pool.stale {
        sentences.push(format!("These figures are {} old.", duration(pool.age)));
    }
    sentences.extend(lost_drives(pool));
    sentences
}

struct Words {
    summary: String,
    /// What to know and do, sentence by sentence.
    remedy: Vec<String>,
}

impl Words {
    fn new(summary: String, remedy: String) -> Self {
        Self {
            summary,
            remedy: vec![remedy],
        }
    }

    /// For an alert with no remedy of its own: the start of the pool's plan, and where its risk lies.
    fn with_plan(summary: String, pool: &PoolReport) -> Self {
        let mut remedy = first_steps(pool);
        remedy.extend(weak_points(pool));
        Self { summary, remedy }
    }

    /// With `explanation`, and then the start of the pool's plan.
    fn explained(summary: String, explanation: String, pool: &PoolReport) -> Self {
        let mut remedy = vec![explanation];
        remedy.extend(first_steps(pool));
        Self { summary, remedy }
    }
}

fn first_steps(pool: &PoolReport) -> Vec<String> {
    pool.advice.iter().take(MOST_STEPS).map(step).collect()
}

/// One step of a plan, with its commands in brackets.
fn step(advice: &Advice) -> String {
    let step = format!("{} ({})", advice::summary(advice), advice::command(advice));
    match advice.locate_command() {
        Some(command) => format!("{step} Light its slot ({command})."),
        None => step,
    }
}

// The alerts on a pool that could be read, in the order of their rules.

fn of_trouble(pool: &PoolReport, trouble: &Trouble) -> Words {
    let name = &pool.name;
    match trouble {
        Trouble::Unavailable => unavailable(pool),
        Trouble::NoRedundancy(vdevs) => no_redundancy(pool, vdevs),
        Trouble::LossRisk(loss) => loss_risk(pool, *loss),
        Trouble::YearlyRiskHigh(loss) => yearly_risk(pool, *loss),
        Trouble::SlotsMissing(slots) => missing_slots(pool, *slots),
        Trouble::SpareIdle(spare) => idle_spare(pool, spare),
        Trouble::RedundancyReduced(mirrors) => reduced_redundancy(pool, mirrors),
        Trouble::DevicesFailed(faults) => failed_devices(pool, faults),
        Trouble::DeviceErrors { own, shared } => device_errors(pool, own, shared),
        Trouble::LikelyToFail { drives, worst } => likely_to_fail(pool, drives, worst),
        Trouble::FirmwareDeadline(deadline) => firmware_deadline(pool, deadline),
        Trouble::PermanentErrors(errors) => permanent_errors(pool, *errors),
        Trouble::ResilverStalled(time) => stalled_resilver(pool, *time),
        Trouble::ScrubOverdue(time) => overdue_scrub(pool, *time),
        Trouble::NearlyFull {
            fullness,
            free_bytes,
        } => nearly_full(pool, *fullness, *free_bytes),
        Trouble::UnverifiedRebuild => unhealthy(
            pool,
            format!("{name} was rebuilt, and has not been verified"),
        ),
        Trouble::Resilvering => unhealthy(pool, format!("{name} is resilvering")),
        Trouble::OtherComplaint => unhealthy(pool, format!("ZFS does not call {name} healthy")),
    }
}

fn unavailable(pool: &PoolReport) -> Words {
    let summary = format!("{} is unavailable ({})", pool.name, pool.state.word());
    Words::with_plan(summary, pool)
}

fn no_redundancy(pool: &PoolReport, vdevs: &[&VdevReport]) -> Words {
    let names = vdevs.iter().map(|vdev| short(&vdev.name).to_owned());
    let vdevs = some_of(names.collect(), MOST_NAMED);
    let summary = format!("{} has no redundancy left in {vdevs}", pool.name);
    Words::with_plan(summary, pool)
}

fn loss_risk(pool: &PoolReport, loss: Probability) -> Words {
    let name = &pool.name;
    let summary = if pool.unavailable {
        format!("{name} counts as lost until it is back")
    } else {
        let odds = odds(loss);
        format!("{name} is degraded: the chance of loss is {odds} within 30 days")
    };
    Words::with_plan(summary, pool)
}

fn yearly_risk(pool: &PoolReport, loss: Probability) -> Words {
    let name = &pool.name;
    let odds = odds(loss);
    let summary = format!("{name} has a high risk even when whole: {odds} within a year");
    Words::with_plan(summary, pool)
}

fn missing_slots(pool: &PoolReport, slots: usize) -> Words {
    let summary = format!("{} has {}", pool.name, count(slots as f64, "missing slot"));
    Words::with_plan(summary, pool)
}

fn idle_spare(pool: &PoolReport, spare: &Leaf) -> Words {
    let name = &pool.name;
    let spare = spare.tag();
    let summary = format!("{name} has a missing slot, and the spare {spare} is idle");
    Words::with_plan(summary, pool)
}

/// Afterwards nothing tells a detach from a split.
fn reduced_redundancy(pool: &PoolReport, mirrors: &[&ReducedMirror]) -> Words {
    let left = mirrors.iter().flat_map(|mirror| &mirror.reduction.drives);
    let tags: Vec<String> = left.map(|drive| drive.tag().to_owned()).collect();
    let were = if tags.len() == 1 { "was" } else { "were" };
    let drives = some_of(tags, MOST_NAMED);
    let is_bare = mirrors.iter().any(|it| it.is_vital && it.copies <= 1);
    let how_much = if is_bare { "no" } else { "less" };

    let changes = mirrors.iter().map(|mirror| {
        let vdev = &mirror.reduction.vdev;
        let before = mirror.reduction.copies_before;
        format!("{vdev} is down from {before} copies to {}", mirror.copies)
    });
    Words::new(
        format!(
            "{} has {how_much} redundancy since {drives} {were} detached or split off",
            pool.name
        ),
        format!(
            "Its {}. To make that up, use `zpool attach`. If it is meant to stay so, do nothing: \
             this alert lapses after a day.",
            some_of(changes.collect(), MOST_NAMED)
        ),
    )
}

fn failed_devices(pool: &PoolReport, faults: &[DeviceFault]) -> Words {
    let mut clauses: Vec<String> = faults.iter().take(MOST_FAULTS).map(device_fault).collect();
    if faults.len() > MOST_FAULTS {
        clauses.push("and more".into());
    }
    Words::with_plan(format!("In {}, {}", pool.name, clauses.join("; ")), pool)
}

fn device_errors(pool: &PoolReport, own: &[&Leaf], shared: &[&Leaf]) -> Words {
    let mut places = tags(own);
    if !shared.is_empty() {
        let drives = count(shared.len() as f64, "drive");
        places.push(format!("{drives} alike"));
    }
    if pool.unplaced_errors > 0 {
        places.push("a whole vdev".into());
    }

    let places = some_of(places, MOST_NAMED);
    let summary = format!("{} has errors on {places}", pool.name);
    Words::explained(summary, what_errors_point_to(pool, own, shared), pool)
}

fn what_errors_point_to(pool: &PoolReport, own: &[&Leaf], shared: &[&Leaf]) -> String {
    let mut sentences = Vec::new();
    for drive in own.iter().take(MOST_NAMED) {
        let counts = error_counts(drive);
        sentences.push(format!("{} has {counts}.", tag_and_place(drive)));
    }
    if let Some(first) = shared.first() {
        let drives = some_of(tags(shared), MOST_NAMED);
        let counts = error_counts(first);
        sentences.push(format!(
            "{drives} each have about {counts}, which points to a cable, the controller or the \
             memory, and not to the drives."
        ));
    }
    if pool.unplaced_errors > 0 {
        let unplaced = count(pool.unplaced_errors as f64, "error");
        sentences.push(format!(
            "ZFS could pin {unplaced} on no drive, which points to the controller or the memory."
        ));
    }
    sentences.join(" ")
}

fn tags(drives: &[&Leaf]) -> Vec<String> {
    drives.iter().map(|drive| drive.tag().to_owned()).collect()
}

/// `3 read errors and 1 checksum error`.
fn error_counts(drive: &Leaf) -> String {
    let errors = &drive.node.errors;
    let kinds = [
        (errors.read, "read error"),
        (errors.write, "write error"),
        (errors.checksum, "checksum error"),
    ];

    let mut counts = Vec::new();
    for (number, noun) in kinds {
        if let Some(number @ 1..) = number {
            counts.push(count(number as f64, noun));
        }
    }
    if counts.is_empty() {
        return "enough errors to be DEGRADED".into();
    }
    some_of(counts, kinds.len())
}

fn likely_to_fail(pool: &PoolReport, drives: &[&Leaf], worst: &Leaf) -> Words {
    let with_rates = drives
        .iter()
        .map(|drive| format!("{} (AFR {})", drive.tag(), afr(drive.drive.rating.afr)));
    let named = some_of(with_rates.collect(), MOST_NAMED);
    let how_many = count(drives.len() as f64, "drive");

    Words {
        summary: format!("{} has {how_many} likely to fail: {named}", pool.name),
        remedy: remedy_for_drive(pool, worst),
    }
}

/// Why it is likely to fail, and what to do. A step of its own says where it is, so that is said once.
fn remedy_for_drive(pool: &PoolReport, drive: &Leaf) -> Vec<String> {
    let tag = drive.tag();
    let reason = main_reason(drive.drive.rating.for_alerts());
    let mut plan = pool.advice.iter();
    if let Some(own_step) = plan.find(|advice| advice.drive() == Some(tag)) {
        return vec![format!("{tag}: {reason}."), step(own_step)];
    }

    let mut remedy = vec![format!("{}: {reason}.", tag_and_place(drive))];
    remedy.extend(first_steps(pool));
    if pool.advice.is_empty() {
        remedy.push("Replace it.".into());
    }
    remedy
}

fn firmware_deadline(pool: &PoolReport, deadline: &FirmwareDeadline) -> Words {
    let summary = format!("In {}, {}", pool.name, known_bad::deadline(deadline));
    let mut plan = pool.advice.iter();
    match plan.find(|advice| advice.action() == Action::UpdateFirmware) {
        Some(update) => Words::new(summary, step(update)),
        None => Words::with_plan(summary, pool),
    }
}

fn permanent_errors(pool: &PoolReport, errors: u64) -> Words {
    let errors = count(errors as f64, "permanent error");
    let summary = format!("{} has {errors}", pool.name);
    let command = format!("zpool status -v {}", shell_word(&pool.name));

    let mut plan = pool.advice.iter();
    if plan.any(|advice| advice.action() == Action::RestoreFiles) {
        let remedy = format!("Restore the files that `{command}` lists from a backup, then scrub.");
        return Words::new(summary, remedy);
    }
    let explanation = format!(
        "`{command}` lists them. Some may clear with a scrub; restore what is listed after that."
    );
    Words::explained(summary, explanation, pool)
}

fn stalled_resilver(pool: &PoolReport, stalled: Hours) -> Words {
    let name = &pool.name;
    let command = format!("zpool iostat -vl {} 5", shell_word(name));
    Words::new(
        format!("{name}'s resilver has not moved for {}", duration(stalled)),
        format!("Look for a slow or failing drive with `{command}` and in the kernel's log."),
    )
}

fn overdue_scrub(pool: &PoolReport, unscrubbed: Hours) -> Words {
    let name = &pool.name;
    let command = format!("zpool scrub {}", shell_word(name));
    Words::new(
        format!("{name} has had no scrub for {}", duration(unscrubbed)),
        format!("Run `{command}`, so that bad sectors are found while they can be repaired."),
    )
}

fn nearly_full(pool: &PoolReport, fullness: f64, free_bytes: u64) -> Words {
    // Rounded down, as `zpool list` does.
    let percent = (fullness * 100.0).floor();
    let free = bytes(free_bytes);
    let command = format!("zfs list -o space -r {}", shell_word(&pool.name));
    Words::new(
        format!("{} is {percent}% full", pool.name),
        format!(
            "{free} is free, before parity. Writes slow down from here, and fail a little before \
             100%. `{command}` shows what files and snapshots take."
        ),
    )
}

fn unhealthy(pool: &PoolReport, summary: String) -> Words {
    let explanation = match &pool.zfs_status {
        Some(text) => format!("ZFS says: {text}"),
        None => format!("See `zpool status {}`.", shell_word(&pool.name)),
    };
    Words::explained(summary, explanation, pool)
}

// The alerts on what cannot be seen.

fn of_unseen(report: &Report, unseen: &Unseen) -> Words {
    match *unseen {
        Unseen::UnreadableAndUnavailable(pool) => unreadable_and_unavailable(pool),
        Unseen::PoolsUnread(zpool) => pools_unread(zpool),
        Unseen::SmartOutdated { smart, age } => smart_outdated(smart, age),
        Unseen::SmartNeverRead(silent) => smart_never_read(report, silent),
        Unseen::Vanished(pool) => vanished(pool),
        Unseen::Displaced(label, known) => displaced(label, known),
    }
}

fn unreadable_and_unavailable(pool: &UnreadablePool) -> Words {
    let verdict = verdict::of_unknown_pool(pool);
    Words::new(
        format!("{} is unavailable", pool.name),
        format!("{verdict} Check its cables, power and controller."),
    )
}

fn pools_unread(zpool: &CollectorStatus) -> Words {
    let error = zpool.error.as_ref().map(collector_error);
    let cause = error.as_deref().unwrap_or("nothing has been read yet");
    Words::new(
        "The pools cannot be read, so their risk is unknown".into(),
        format!("{cause}. A pool in trouble can make `zpool` hang, so look at the machine now."),
    )
}

fn smart_outdated(smart: &CollectorStatus, age: Hours) -> Words {
    let error = smart.error.as_ref().map(collector_error);
    let cause = error.unwrap_or_default();
    Words::new(
        format!("SMART has not been read for {}", duration(age)),
        format!("{cause}. Drives are rated on old readings."),
    )
}

fn smart_never_read(report: &Report, silent: &Leaf) -> Words {
    // What is wrong with smartctl itself, or else with one drive.
    let lacks_smartctl = report.notes.iter().any(|note| {
        matches!(
            note,
            ReportNote::OfInventory(InventoryNote::OfSource(SourceNote::NoSmartctl))
        )
    });
    let cause = if lacks_smartctl {
        SourceNote::NoSmartctl.to_string()
    } else {
        notes::of_drive(&silent.drive).pop().unwrap_or_default()
    };

    Words::new(
        "No drive's SMART can be read".into(),
        format!(
            "Every drive is rated without its age and health, so a failing one would go unseen. \
             {cause} Check that smartmontools is installed and that zpool-risk may open the disks. \
             If they have no SMART, set `enabled = false` under `[smart]`."
        ),
    )
}

fn vanished(pool: &str) -> Words {
    let command = format!("zpool-risk forget {}", shell_word(pool));
    Words::new(
        format!("{pool} has vanished"),
        format!(
            "Look for it with `zpool import`. If it was exported or destroyed on purpose, run \
             `{command}`."
        ),
    )
}

fn displaced(label: &str, known: &PoolIdentity) -> Words {
    let PoolIdentity { name, guid, .. } = known;
    let command = format!("zpool-risk forget {}", shell_word(label));
    Words::new(
        format!("{label} has vanished, and another pool has taken the name {name}"),
        format!(
            "Look for the id {guid} with `zpool import`. If it was exported or destroyed on \
             purpose, run `{command}`."
        ),
    )
}
