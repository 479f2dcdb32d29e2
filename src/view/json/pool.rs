//! A pool in the JSON report, with its figures, its plan and its vdevs.

use super::drive::members;
use crate::assess::plan::{Action, Advice, Effect, Stage};
use crate::assess::pools::{
    ByHorizon, DeviceFault, FaultKind, Figures, Leaf, ScanKind, ScanReport, Thresholds, VdevReport,
};
use crate::assess::report::PoolReport;
use crate::facts::correlation::{AssumedCorrelation, Correlation, CorrelationSource};
use crate::facts::topology::State;
use crate::facts::topology::UnreadablePool;
use crate::facts::units::{Hours, Probability};
use crate::view::wording;
use jiff::Timestamp;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct PoolJson<'a> {
    name: &'a str,
    state: &'a str,
    verdict: String,
    stale: bool,
    age_hours: Hours,
    may_be_incomplete: bool,
    unavailable: bool,
    healthy: bool,
    zfs_status: Option<&'a str>,
    device_faults: Vec<FaultJson<'a>>,
    unplaced_errors: u64,
    fault_tolerance: i64,
    missing: usize,
    spares_available: usize,
    scan: ScanJson,
    notes: Vec<String>,
    #[serde(flatten)]
    figures: FiguresJson<'a>,
    thresholds: ThresholdsJson,
    weakest_vdev: Option<&'a str>,
    advice: Vec<AdviceJson<'a>>,
    more_advice: Vec<AdviceJson<'a>>,
    permanent_errors: Option<u64>,
    size_bytes: Option<u64>,
    allocated_bytes: Option<u64>,
    fragmentation: Option<f64>,
    vdevs: Vec<VdevJson<'a>>,
    #[serde(serialize_with = "members")]
    cache: Vec<&'a Leaf>,
    #[serde(serialize_with = "members")]
    spares: Vec<&'a Leaf>,
}

impl<'a> PoolJson<'a> {
    pub fn of(pool: &'a PoolReport) -> Self {
        Self {
            name: &pool.name,
            state: pool.state.word(),
            verdict: wording::verdict::of_pool(pool),
            stale: pool.stale,
            age_hours: pool.age,
            may_be_incomplete: pool.may_be_incomplete,
            unavailable: pool.unavailable,
            healthy: pool.healthy,
            zfs_status: pool.zfs_status.as_deref(),
            device_faults: pool.device_faults.iter().map(FaultJson::of).collect(),
            unplaced_errors: pool.unplaced_errors,
            fault_tolerance: pool.fault_tolerance,
            missing: pool.missing,
            spares_available: pool.spares_available,
            scan: ScanJson::of(&pool.scan),
            notes: wording::notes::of_pool(pool),
            figures: FiguresJson::of(&pool.figures),
            thresholds: ThresholdsJson::of(pool.thresholds),
            weakest_vdev: pool.weakest_vdev.as_deref(),
            advice: pool.advice.iter().map(AdviceJson::of).collect(),
            more_advice: pool.more_advice.iter().map(AdviceJson::of).collect(),
            permanent_errors: pool.permanent_errors,
            size_bytes: pool.size_bytes,
            allocated_bytes: pool.allocated_bytes,
            fragmentation: pool.fragmentation,
            vdevs: pool.vdevs.iter().map(VdevJson::of).collect(),
            cache: pool.cache.iter().collect(),
            spares: pool.spares.iter().collect(),
        }
    }
}

/// A pool that could not be read has the keys that scripts look at first, each `()` a `null`.
#[derive(Default, Serialize)]
pub struct UnknownPoolJson<'a> {
    name: &'a str,
    state: Option<&'a str>,
    verdict: String,
    error: String,
    notes: [String; 1],
    loss_probability: HorizonsJson,
    fault_tolerance: (),
    spares_available: (),
    scan: UnknownScanJson,
    incident_loss_probability: (),
    unrepaired_annual_loss_probability: (),
    damage_probability: (),
    mttdl_hours: (),
    restored_mttdl_hours: (),
    vdevs: [(); 0],
}

#[derive(Default, Serialize)]
struct UnknownScanJson {
    kind: (),
}

impl<'a> UnknownPoolJson<'a> {
    pub fn of(pool: &'a UnreadablePool) -> Self {
        // Its state alone can show that it is out of reach, and then its loss is not unknown.
        let loss = pool.is_unavailable().then_some(ByHorizon::CERTAIN);
        Self {
            name: &pool.name,
            state: pool.state.as_ref().map(State::word),
            verdict: wording::verdict::of_unknown_pool(pool),
            error: pool.error.to_string(),
            notes: [pool.error.to_string()],
            loss_probability: loss.map(HorizonsJson::of).unwrap_or_default(),
            ..Self::default()
        }
    }
}

#[derive(Serialize)]
struct FaultJson<'a> {
    kind: &'static str,
    drive: &'a str,
    state: &'a str,
}

impl<'a> FaultJson<'a> {
    fn of(fault: &'a DeviceFault) -> Self {
        Self {
            kind: fault_kind_keyword(fault.kind),
            drive: &fault.drive,
            state: fault.state.word(),
        }
    }
}

#[derive(Serialize)]
struct ScanJson {
    kind: &'static str,
    progress: Option<f64>,
    time_left_hours: Option<Hours>,
    stalled_hours: Option<Hours>,
    last_scrub: Option<Timestamp>,
    last_resilver: Option<Timestamp>,
    unscrubbed_hours: Option<Hours>,
}

impl ScanJson {
    fn of(scan: &ScanReport) -> Self {
        Self {
            kind: scan_kind_keyword(scan.kind),
            progress: scan.progress,
            time_left_hours: scan.time_left,
            stalled_hours: scan.stalled,
            last_scrub: scan.last_scrub,
            last_resilver: scan.last_resilver,
            unscrubbed_hours: scan.unscrubbed,
        }
    }
}

#[derive(Serialize)]
struct ThresholdsJson {
    warning: Probability,
    critical: Probability,
    yearly_risk: Probability,
    full: f64,
}

impl ThresholdsJson {
    fn of(thresholds: Thresholds) -> Self {
        Self {
            warning: thresholds.warning,
            critical: thresholds.critical,
            yearly_risk: thresholds.yearly_risk,
            full: thresholds.full,
        }
    }
}

#[derive(Serialize)]
struct AdviceJson<'a> {
    action: &'static str,
    stage: &'static str,
    vdev: Option<&'a str>,
    drive: Option<&'a str>,
    summary: String,
    command: String,
    locate_command: Option<&'a str>,
    loss_probability: Option<HorizonsJson>,
    improvement: Option<f64>,
}

impl<'a> AdviceJson<'a> {
    fn of(advice: &'a Advice) -> Self {
        Self {
            action: action_keyword(advice.action()),
            stage: stage_keyword(advice.stage),
            vdev: advice.vdev.as_deref(),
            drive: advice.drive(),
            summary: wording::advice::summary(advice),
            command: wording::advice::command(advice),
            locate_command: advice.locate_command(),
            loss_probability: advice.effect.map(|effect| HorizonsJson::of(effect.then)),
            improvement: advice.effect.map(Effect::improvement),
        }
    }
}

#[derive(Serialize)]
struct VdevJson<'a> {
    name: &'a str,
    id: &'a str,
    class: &'static str,
    kind: &'static str,
    state: &'a str,
    parity: usize,
    width: usize,
    missing: usize,
    fault_tolerance: i64,
    loss_probability: HorizonsJson,
    risk_share: Option<f64>,
    size_bytes: Option<u64>,
    allocated_bytes: Option<u64>,
    resilver_hours: Hours,
    mttr_hours: Hours,
    failing_together: FailingTogetherJson,
    #[serde(serialize_with = "members")]
    drives: Vec<&'a Leaf>,
}

impl<'a> VdevJson<'a> {
    fn of(vdev: &'a VdevReport) -> Self {
        Self {
            name: &vdev.name,
            id: &vdev.id,
            class: vdev.class.word(),
            kind: vdev.kind.word(),
            state: vdev.state.word(),
            parity: vdev.parity,
            width: vdev.width,
            missing: vdev.missing,
            fault_tolerance: vdev.fault_tolerance,
            loss_probability: HorizonsJson::of(vdev.loss_probability),
            risk_share: vdev.risk_share,
            size_bytes: vdev.size_bytes,
            allocated_bytes: vdev.allocated_bytes,
            resilver_hours: vdev.resilver_hours,
            mttr_hours: vdev.mttr_hours,
            failing_together: FailingTogetherJson::of(vdev.failing_together),
            drives: vdev.leaves().collect(),
        }
    }
}

#[derive(Serialize)]
struct FailingTogetherJson {
    source: CorrelationSource,
    best: CorrelationJson,
    low: CorrelationJson,
    high: CorrelationJson,
}

impl FailingTogetherJson {
    fn of(assumed: AssumedCorrelation) -> Self {
        Self {
            source: assumed.source,
            best: CorrelationJson::of(assumed.best),
            low: CorrelationJson::of(assumed.low),
            high: CorrelationJson::of(assumed.high),
        }
    }
}

#[derive(Serialize)]
struct CorrelationJson {
    strain: f64,
    burst_hours: Hours,
}

impl CorrelationJson {
    fn of(correlation: Correlation) -> Self {
        Self {
            strain: correlation.strain,
            burst_hours: correlation.burst,
        }
    }
}

#[derive(Serialize)]
pub struct FiguresJson<'a> {
    loss_probability: HorizonsJson,
    loss_probability_low: HorizonsJson,
    loss_probability_high: HorizonsJson,
    incident_loss_probability: Probability,
    unrepaired_annual_loss_probability: Probability,
    damage_probability: Option<Probability>,
    mttdl_hours: Hours,
    restored_mttdl_hours: Hours,
    whole_in_hours: Option<Hours>,
    loss_given_failures: &'a BTreeMap<usize, Probability>,
}

impl<'a> FiguresJson<'a> {
    pub fn of(figures: &'a Figures) -> Self {
        Self {
            loss_probability: HorizonsJson::of(figures.loss_probability),
            loss_probability_low: HorizonsJson::of(figures.loss_probability_low),
            loss_probability_high: HorizonsJson::of(figures.loss_probability_high),
            incident_loss_probability: figures.incident_loss_probability,
            unrepaired_annual_loss_probability: figures.unrepaired_annual_loss_probability,
            damage_probability: figures.damage_probability,
            mttdl_hours: figures.mttdl_hours,
            restored_mttdl_hours: figures.restored_mttdl_hours,
            whole_in_hours: figures.whole_in,
            loss_given_failures: &figures.loss_given_failures,
        }
    }
}

/// By default each is unknown.
#[derive(Default, Serialize)]
struct HorizonsJson {
    #[serde(rename = "1d")]
    day: Option<Probability>,
    #[serde(rename = "30d")]
    month: Option<Probability>,
    #[serde(rename = "1y")]
    year: Option<Probability>,
}

impl HorizonsJson {
    fn of(loss: ByHorizon) -> Self {
        Self {
            day: Some(loss.day),
            month: Some(loss.month),
            year: Some(loss.year),
        }
    }
}

fn action_keyword(action: Action) -> &'static str {
    match action {
        Action::RuleOutOtherHosts => "rule_out_other_hosts",
        Action::Reconnect => "reconnect",
        Action::Online => "online",
        Action::ImportById => "import_by_id",
        Action::DiscardCheckpoint => "discard_checkpoint",
        Action::CancelRemoval => "cancel_removal",
        Action::Detach => "detach",
        Action::ReplaceMissing => "replace_missing",
        Action::ReplaceAgeing => "replace_ageing",
        Action::ReplaceSpare => "replace_spare",
        Action::ReplaceSmr => "replace_smr",
        Action::UpdateFirmware => "update_firmware",
        Action::Remove => "remove",
        Action::RestoreFiles => "restore_files",
        Action::ClearErrors => "clear_errors",
        Action::Scrub => "scrub",
        Action::Wait => "wait",
        Action::StartZed => "start_zed",
        Action::AddSpare => "add_spare",
        Action::Attach => "attach",
    }
}

fn stage_keyword(stage: Stage) -> &'static str {
    match stage {
        // The value that was released, which scripts may match.
        Stage::Repair => "mend",
        Stage::Improve => "improve",
    }
}

fn scan_kind_keyword(kind: ScanKind) -> &'static str {
    match kind {
        ScanKind::Resilver => "resilver",
        ScanKind::Scrub => "scrub",
        ScanKind::None => "none",
    }
}

fn fault_kind_keyword(kind: FaultKind) -> &'static str {
    match kind {
        FaultKind::DeadBehindSpare => "dead_behind_spare",
        FaultKind::SpareLeftInUse => "spare_left_in_use",
        FaultKind::DeadSpare => "dead_spare",
        FaultKind::DeadCache => "dead_cache",
        FaultKind::DeadReplacement => "dead_replacement",
        FaultKind::StuckReplacement => "stuck_replacement",
    }
}
