//! The alerting rules for a pool that could be read.
//!
//! Each is a row of [`RULES`] and a function below it, which gives the [`Trouble`] that it found.
//! They mirror `deploy/prometheus/alerts.rules.yml`, for the owner who runs no Prometheus.

use super::Condition;
use super::tracker::Tracker;
use crate::assess::pools::{DeviceFault, ErrorCause, Leaf, ScanKind, VdevReport};
use crate::assess::report::{FirmwareDeadline, PoolReport, ReducedMirror};
use crate::facts::alert::AlertName::{self, *};
use crate::facts::alert::Severity::{self, Critical, Warning};
use crate::facts::alert::{Alert, Cause, NamedDrive, Silence};
use crate::facts::topology::PoolConcern;
use crate::facts::units::{Hours, Probability};
use crate::read::config::Config;
use Needs::{Layout, Reach, Sizes, Smart};

/// An alert on a threshold ends only once its figure is under this share of it, so that a figure
/// that hovers there is told once.
const RELEASE: f64 = 0.5;
/// A pool that was nearly full must get this far under its threshold: snapshots come and go.
const FULLNESS_RELEASE: f64 = 0.02;
/// With less than this left, a firmware update can no longer wait for a planned stop.
const URGENT_DEADLINE: Hours = Hours::MONTH;

const RULES: &[Rule] = &[
    Rule::new(ZpoolUnavailable, unavailable, &[]),
    Rule::new(ZpoolNoRedundancy, no_redundancy, &[]),
    Rule::new(ZpoolLossRisk, loss_risk, &[Smart]),
    Rule::new(ZpoolYearlyRiskHigh, yearly_risk, &[Smart, Layout]),
    Rule::new(ZpoolSlotMissing, missing_slots, &[]),
    Rule::new(ZpoolSpareIdle, idle_spare, &[]),
    Rule::new(ZpoolRedundancyReduced, reduced_redundancy, &[]),
    Rule::new(ZpoolDeviceFailed, failed_devices, &[]),
    Rule::new(ZpoolDeviceErrors, device_errors, &[Reach]),
    Rule::new(ZpoolDriveLikelyToFail, likely_to_fail, &[Smart, Reach]),
    Rule::new(ZpoolFirmwareDeadline, firmware_deadline, &[Smart, Reach]),
    Rule::new(ZpoolPermanentErrors, permanent_errors, &[Reach]),
    Rule::new(ZpoolResilverStalled, stalled_resilver, &[]),
    Rule::new(ZpoolScrubOverdue, overdue_scrub, &[]),
    Rule::new(ZpoolNearlyFull, nearly_full, &[Sizes]),
    // Last, since it is for what none of the others explains.
    Rule::new(ZpoolUnhealthy, otherwise_unhealthy, &[Reach]),
];

/// What is wrong with a pool: the facts that the alert's words are made from.
pub enum Trouble<'a> {
    Unavailable,
    /// The vdevs that had redundancy, and that one more failure would lose.
    NoRedundancy(Vec<&'a VdevReport>),
    /// Within 30 days.
    LossRisk(Probability),
    YearlyRiskHigh(Probability),
    SlotsMissing(usize),
    /// The spare that could fill a missing slot.
    SpareIdle(&'a Leaf),
    RedundancyReduced(Vec<&'a ReducedMirror>),
    DevicesFailed(&'a [DeviceFault]),
    DeviceErrors {
        /// The drives whose errors are their own.
        own: Vec<&'a Leaf>,
        /// The drives that err alike, which points to something that they share.
        shared: Vec<&'a Leaf>,
    },
    LikelyToFail {
        drives: Vec<&'a Leaf>,
        worst: &'a Leaf,
    },
    FirmwareDeadline(FirmwareDeadline),
    PermanentErrors(u64),
    /// For how long it has not moved.
    ResilverStalled(Hours),
    /// For how long there has been none.
    ScrubOverdue(Hours),
    NearlyFull {
        /// The share of the space that is allocated.
        fullness: f64,
        free_bytes: u64,
    },
    /// This and the next two are why `zpool status -x` lists a pool, where no other alert says.
    UnverifiedRebuild,
    Resilvering,
    OtherComplaint,
}

type Found<'a> = Option<Condition<Trouble<'a>>>;

struct Rule {
    name: AlertName,
    find: for<'a> fn(&Evaluation<'a>) -> Found<'a>,
    /// Without these the rule finds nothing, which must not be taken for good news.
    needs: &'static [Needs],
}

enum Needs {
    /// The drives' first answers. Until then, every drive is rated as if it were sound.
    Smart,
    /// A pool that is out of reach has errors everywhere, and so shows nothing of who is to blame.
    Reach,
    /// The output of `zpool list`.
    Sizes,
    /// The yearly risk counts on a drive that is being attached, which protects nothing yet.
    Layout,
}

impl Rule {
    const fn new(
        name: AlertName,
        find: for<'a> fn(&Evaluation<'a>) -> Found<'a>,
        needs: &'static [Needs],
    ) -> Self {
        Self { name, find, needs }
    }
}

/// What the rules find in `pool`. The alerts that are already
/// `firing` are slower to end than to begin.
pub fn evaluate<'a>(
    pool: &'a PoolReport,
    config: &'a Config,
    firing: &'a Tracker,
) -> Vec<Condition<Trouble<'a>>> {
    if pool.may_be_passing {
        return Vec::new();
    }

    let mut found: Vec<Condition<Trouble>> = Vec::new();
    for rule in RULES {
        let evaluation = Evaluation {
            name: rule.name,
            pool,
            config,
            firing: firing.get(rule.name, Some(&pool.name)),
            found_so_far: found.iter().map(|condition| condition.name).collect(),
        };
        found.extend((rule.find)(&evaluation));
    }
    found
}

/// Whether this reading of `pool` has all that the alert's rule needs.
pub(super) fn can_judge(name: AlertName, pool: &PoolReport, smart_is_pending: bool) -> bool {
    let is_met = |need: &Needs| match need {
        Smart => !smart_is_pending,
        Reach => !pool.unavailable,
        Layout => pool.slots_being_added == 0,
        Sizes => pool.fullness().is_some(),
    };
    let rules = RULES.iter().filter(|rule| rule.name == name);
    rules.flat_map(|rule| rule.needs).all(is_met)
}

/// One rule, applied to one pool.
struct Evaluation<'a> {
    name: AlertName,
    pool: &'a PoolReport,
    config: &'a Config,
    /// The rule's alert, if it fired before this reading.
    firing: Option<&'a Alert>,
    found_so_far: Vec<AlertName>,
}

impl<'a> Evaluation<'a> {
    fn raise(&self, severity: Severity, trouble: Trouble<'a>) -> Condition<Trouble<'a>> {
        let mut condition = Condition::new(self.name, severity, trouble);
        if self.name.is_outage() && is_only_growing(self.pool) {
            condition.silence = Some(Silence::Routine);
        }
        condition
    }

    /// What a figure must reach for the alert to fire at `severity`: the `threshold`, or less if it
    /// fires there already.
    fn level(&self, severity: Severity, threshold: f64) -> f64 {
        if self.firing.is_some_and(|alert| alert.severity >= severity) {
            threshold * RELEASE
        } else {
            threshold
        }
    }
}

// The pool's copies, and its chance of loss.

fn unavailable<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let is_unavailable = rule.pool.unavailable;
    is_unavailable.then(|| rule.raise(Critical, Trouble::Unavailable))
}

/// A vdev that never had redundancy counts toward the yearly risk instead.
fn no_redundancy<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let vdevs = rule.pool.vital_vdevs();
    let exposed: Vec<&VdevReport> = vdevs
        .filter(|vdev| vdev.parity > 0 && vdev.fault_tolerance <= 0)
        .collect();
    if exposed.is_empty() {
        return None;
    }

    let count = exposed.len();
    let drives = missing_drives(exposed.iter().copied());
    let condition = rule.raise(Critical, Trouble::NoRedundancy(exposed));
    Some(condition.with_count(count).with_drives(drives))
}

fn loss_risk<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let pool = rule.pool;
    if is_whole(pool) {
        return None;
    }

    let loss = pool.figures.loss_probability.month;
    let severity = if loss.0 >= rule.level(Critical, pool.thresholds.critical.0) {
        Critical
    } else if loss.0 >= rule.level(Warning, pool.thresholds.warning.0) {
        Warning
    } else {
        return None;
    };

    let condition = rule.raise(severity, Trouble::LossRisk(loss));
    let drives = missing_drives(pool.vital_vdevs());
    Some(condition.with_value(loss.0).with_drives(drives))
}

fn yearly_risk<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let pool = rule.pool;
    // Losing a drive must not look like the end of a high yearly risk.
    let may_fire = is_whole(pool) || rule.firing.is_some();
    let loss = pool.figures.loss_probability.year;
    let level = rule.level(Warning, pool.thresholds.yearly_risk.0);

    let condition = rule.raise(Warning, Trouble::YearlyRiskHigh(loss));
    (may_fire && loss.0 >= level).then(|| condition.with_value(loss.0))
}

fn is_whole(pool: &PoolReport) -> bool {
    pool.missing == 0 && !pool.unavailable
}

/// In any vdev, even one that the pool can do without.
fn all_missing(pool: &PoolReport) -> usize {
    pool.vdevs.iter().map(|vdev| vdev.missing).sum()
}

/// A drive that was just attached counts as missing until it is full, but no copy has been lost.
fn is_only_growing(pool: &PoolReport) -> bool {
    let added = pool.slots_being_added;
    !pool.unavailable && added > 0 && all_missing(pool) == added
}

fn missing_slots<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let missing = all_missing(rule.pool);
    if missing == 0 {
        return None;
    }

    let condition = rule.raise(Warning, Trouble::SlotsMissing(missing));
    let drives = missing_drives(&rule.pool.vdevs);
    // Attaching a drive to mend a mirror must not read as its getting worse.
    let lost = missing - rule.pool.slots_being_added;
    Some(condition.with_count(lost.max(1)).with_drives(drives))
}

/// The drives that the missing slots have lost. A slot that has lost none is named by the drive that
/// is catching up in it.
fn missing_drives<'a>(vdevs: impl IntoIterator<Item = &'a VdevReport>) -> Vec<NamedDrive> {
    let mut drives = Vec::new();
    for slot in vdevs.into_iter().flat_map(VdevReport::missing_slots) {
        let lost = slot.leaves.iter().filter(|it| !it.node.state.is_working());
        let mut in_slot: Vec<NamedDrive> = lost.map(Leaf::named).collect();

        let incoming = slot.incoming_leaf();
        if in_slot.is_empty() {
            let catching_up = incoming.map(|leaf| NamedDrive {
                cause: Cause::Repair,
                ..leaf.named()
            });
            in_slot.extend(catching_up.or_else(|| slot.leaves.first().map(Leaf::named)));
        }
        for drive in &mut in_slot {
            drive.is_being_repaired = incoming.is_some();
        }
        drives.extend(in_slot);
    }
    drives
}

fn idle_spare<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let pool = rule.pool;
    if pool.unavailable {
        return None;
    }

    let spare = pool.idle_spare()?;
    let condition = rule.raise(Warning, Trouble::SpareIdle(spare));
    Some(condition.with_drives(missing_drives(&pool.vdevs)))
}

fn reduced_redundancy<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let mirrors: Vec<&ReducedMirror> = rule.pool.newly_reduced_mirrors().collect();
    let left = mirrors.iter().flat_map(|mirror| &mirror.reduction.drives);
    let drives: Vec<NamedDrive> = left.cloned().collect();
    if drives.is_empty() {
        return None;
    }

    let condition = rule.raise(Warning, Trouble::RedundancyReduced(mirrors));
    Some(condition.with_count(drives.len()).with_drives(drives))
}

// Single devices.

fn failed_devices<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let faults = &rule.pool.device_faults;
    if faults.is_empty() {
        return None;
    }

    let drives = faults.iter().map(|fault| fault.named.clone()).collect();
    let condition = rule.raise(Warning, Trouble::DevicesFailed(faults));
    Some(condition.with_count(faults.len()).with_drives(drives))
}

fn device_errors<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let pool = rule.pool;
    let (shared, own): (Vec<&Leaf>, Vec<&Leaf>) = pool
        .erring_drives()
        .partition(|drive| drive.error_cause == Some(ErrorCause::Shared));
    let erring = shared.len() + own.len();
    if pool.unavailable || (erring == 0 && pool.unplaced_errors == 0) {
        return None;
    }

    let mut drives: Vec<NamedDrive> = pool.erring_drives().map(Leaf::named).collect();
    if pool.unplaced_errors > 0 {
        // The pool stands for the culprit, so that no drive's mute covers these.
        drives.push(NamedDrive {
            leaf: pool.name.clone(),
            serial: None,
            cause: Cause::Fault,
            is_being_repaired: false,
        });
    }
    let condition = rule.raise(Warning, Trouble::DeviceErrors { own, shared });
    Some(condition.with_count(erring.max(1)).with_drives(drives))
}

fn likely_to_fail<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let threshold = rule.config.alerts.likely_to_fail().0;
    let level = rule.level(Warning, threshold);
    let all_drives = rule.pool.drives().map(|(_, drive)| drive);
    let candidates: Vec<&Leaf> = all_drives
        .filter(|drive| drive.node.state.is_present() && drive.afr_for_alerts().0 >= level)
        .collect();

    let is_held = |drive: &Leaf| {
        rule.firing
            .is_some_and(|alert| has_crossed(drive, alert, &candidates))
    };
    let mut drives = candidates.clone();
    drives.retain(|drive| drive.afr_for_alerts().0 >= threshold || is_held(drive));
    let worst = *drives
        .iter()
        .max_by(|one, other| one.afr_for_alerts().0.total_cmp(&other.afr_for_alerts().0))?;

    let names: Vec<NamedDrive> = drives.iter().map(|drive| drive.named()).collect();
    let condition = rule.raise(Warning, Trouble::LikelyToFail { drives, worst });
    Some(condition.with_count(names.len()).with_drives(names))
}

/// Whether `drive` is among those that raised `alert`. Any other must not hold it, or its own
/// crossing would go untold. An alert that names no drives is taken to be about the worst of `all`.
fn has_crossed(drive: &Leaf, alert: &Alert, all: &[&Leaf]) -> bool {
    if !alert.drives.is_empty() {
        return alert.names(&drive.named());
    }
    let as_bad = all
        .iter()
        .filter(|other| other.afr_for_alerts().0 >= drive.afr_for_alerts().0);
    as_bad.count() as f64 <= alert.value
}

/// Drives that will stop at a fixed power-on hour.
fn firmware_deadline<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let deadline = rule.pool.firmware_deadline()?;
    let severity = match deadline.hours_left {
        Some(left) if left <= URGENT_DEADLINE => Critical,
        _ => Warning,
    };

    let count = deadline.drives;
    let leaves = rule.pool.drives().map(|(_, leaf)| leaf);
    let near = leaves.filter(|leaf| leaf.near_firmware_fault().is_some());
    let condition = rule.raise(severity, Trouble::FirmwareDeadline(deadline));
    Some(
        condition
            .with_count(count)
            .with_drives(near.map(Leaf::named).collect()),
    )
}

// The pool's data, its scans and its space.

fn permanent_errors<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let errors = rule.pool.permanent_errors?;
    // A suspended pool lists all that it could not reach, and most of that is there again once it is back.
    if errors == 0 || rule.pool.unavailable {
        return None;
    }

    let trouble = Trouble::PermanentErrors(errors);
    Some(rule.raise(Critical, trouble).with_value(errors as f64))
}

fn stalled_resilver<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let stalled = rule.pool.scan.stalled?;
    let is_too_long = stalled >= rule.config.alerts.resilver_stalled;
    is_too_long.then(|| rule.raise(Warning, Trouble::ResilverStalled(stalled)))
}

fn overdue_scrub<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let scan = &rule.pool.scan;
    // One that is under way is not nagged about; neither does starting one end the alert.
    let may_fire = scan.kind == ScanKind::None || rule.firing.is_some();
    let limit = rule.config.scrub_overdue(&rule.pool.name);
    if !may_fire || !scan.is_overdue(limit) {
        return None;
    }
    Some(rule.raise(Warning, Trouble::ScrubOverdue(scan.unscrubbed?)))
}

fn nearly_full<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    let pool = rule.pool;
    let mut level = pool.thresholds.full;
    if rule.firing.is_some() {
        level -= FULLNESS_RELEASE;
    }

    let trouble = Trouble::NearlyFull {
        fullness: pool.fullness().filter(|&fullness| fullness > level)?,
        free_bytes: pool.size_bytes?.saturating_sub(pool.allocated_bytes?),
    };
    Some(rule.raise(Warning, trouble))
}

/// Keeps us from ever being quieter than `zpool status -x`.
fn otherwise_unhealthy<'a>(rule: &Evaluation<'a>) -> Found<'a> {
    /// Each of these says, in more detail, why ZFS calls a pool unhealthy.
    const EXPLANATIONS: [AlertName; 5] = [
        ZpoolUnavailable,
        ZpoolSlotMissing,
        ZpoolDeviceFailed,
        ZpoolDeviceErrors,
        ZpoolPermanentErrors,
    ];

    let pool = rule.pool;
    let mut found = rule.found_so_far.iter();
    let is_explained = found.any(|name| EXPLANATIONS.contains(name));
    // ZFS gives only its gravest complaint, so one that was raised may now be hidden behind another.
    let stands_alone = pool.concern == Some(PoolConcern::Other) || rule.firing.is_some();
    if pool.healthy || (is_explained && !stands_alone) {
        return None;
    }

    // ZFS lets the old drive go a moment after the resilver has ended, and until then the pool can be
    // DEGRADED with nothing missing. A replacement that stays there is a `DeviceFault`.
    let mut slots = pool.vdevs.iter().flat_map(|vdev| &vdev.slots);
    let is_replacing = slots.any(|slot| slot.replacements().next().is_some());
    let is_resilvering = pool.scan.kind == ScanKind::Resilver || (is_replacing && !is_explained);
    let trouble = match pool.concern {
        Some(PoolConcern::UnverifiedRebuild) => Trouble::UnverifiedRebuild,
        Some(PoolConcern::Devices) | None if is_resilvering => Trouble::Resilvering,
        _ => Trouble::OtherComplaint,
    };

    // Replacing a drive that still works, or adding one to a mirror, costs no copy. If a drive fails
    // meanwhile, that has alerts of its own.
    let is_routine = matches!(trouble, Trouble::Resilvering);
    let mut condition = rule.raise(Warning, trouble);
    condition.silence = is_routine.then_some(Silence::Routine);
    Some(condition)
}
