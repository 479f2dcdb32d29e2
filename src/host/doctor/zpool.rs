//! Whether `zpool` is there and answers, found by reading the pools as the daemon would.

use super::diagnostics::{Diagnostics, Pool};
use super::setup::Setup;
use super::time_limit::{TIME_FOR_FILES, gave_up, within};
use crate::assess::inventory::{CollectorError, Inventory};
use crate::assess::memory::Memory;
use crate::assess::report::{Report, assess};
use crate::facts::finding::{Check, Finding};
use crate::host::source::{Asking, Live, Source};
use crate::read::raw::{Failure, Raw, StatusErrorKind};
use crate::view::numbers::{count, some_of};
use crate::view::wording::inventory::collector_error;
use jiff::Timestamp;
use std::sync::Arc;

/// `zpool status`, `zpool list`, `lsblk` and `glabel` can each take their whole time.
const COMMANDS_IN_A_LOOK: f64 = 4.0;
const MOST_NAMED: usize = 6;

/// Doctor's own look at the pools.
#[derive(Default)]
pub struct Look {
    pub findings: Vec<Finding>,
    pub seen: Option<Diagnostics>,
    pub spare_agent_is_stopped: bool,
}

pub fn look(setup: &Arc<Setup>, asking: Asking) -> Look {
    let config = &setup.config;
    let limit = config.zpool.timeout * COMMANDS_IN_A_LOOK + config.smart.timeout + TIME_FOR_FILES;
    let shared = setup.clone();

    let finding = match within(limit, move || try_look(&shared, asking)) {
        Some(Ok(look)) => return look,
        Some(Err(failure)) => unread(setup, &failure),
        None => gave_up(Check::Zpool, limit),
    };
    Look {
        findings: vec![finding],
        ..Look::default()
    }
}

fn try_look(setup: &Setup, asking: Asking) -> Result<Look, Failure> {
    let raw = read(setup, asking)?;
    let report = judge(setup, &raw)?;
    let seen = Diagnostics::of(&report);

    let mut findings = vec![match &report.collectors.zpool.error {
        Some(CollectorError::OfSource(error)) => unread(setup, &error.clone().into()),
        Some(error) => unread(setup, &Failure::new(collector_error(error))),
        None => pools_found(&seen.pools),
    }];
    if raw.list.is_none() {
        let text = "`zpool list` gave nothing, so sizes and resilver times are guessed.";
        let finding = Finding::warning(Check::Zpool, text);
        findings.push(finding.mend("See why it fails.").command("zpool list -v"));
    }

    Ok(Look {
        findings,
        seen: Some(seen),
        spare_agent_is_stopped: raw.spare_agent_is_stopped,
    })
}

fn read(setup: &Setup, asking: Asking) -> Result<Raw, Failure> {
    let config = &setup.config;
    if let Some(capture) = &setup.options.from {
        return Source::from_path(capture)?.read(config);
    }

    // A little longer than one drive may take, so that one that hangs is told as such.
    let patience = (config.smart.timeout + TIME_FOR_FILES * 0.5).duration();
    let mut live = Live::new(config, Some(patience))?.asking(asking);
    live.read(config)
}

fn judge(setup: &Setup, raw: &Raw) -> Result<Report, Failure> {
    let config = &setup.config;
    let memory = Memory::default();
    let now = Timestamp::now();

    let mut inventory = Inventory::read(raw, config, &memory, now)?;
    if setup.reads_a_capture() {
        inventory.expire(config.capture.max_age());
    }
    Ok(assess(&inventory, config, &memory, now))
}

fn pools_found(pools: &[Pool]) -> Finding {
    if pools.is_empty() {
        return Finding::warning(Check::Zpool, "It answers, but no pool is imported.")
            .mend("Import one. This lists those that can be:")
            .command("zpool import");
    }

    let name = |pool: &Pool| pool.name.clone();
    let names = some_of(pools.iter().map(name).collect(), MOST_NAMED);
    let mut text = format!("It shows {}: {names}.", count(pools.len() as f64, "pool"));

    let unwell: Vec<String> = pools
        .iter()
        .filter(|pool| !pool.is_healthy)
        .map(name)
        .collect();
    if !unwell.is_empty() {
        let unwell = some_of(unwell, MOST_NAMED);
        text += &format!(" Something is wrong with {unwell}: see `zpool-risk report`.");
    }
    Finding::ok(Check::Zpool, text)
}

fn unread(setup: &Setup, failure: &Failure) -> Finding {
    let cause = &failure.message.text;
    let mut text = format!("The pools cannot be read: {}.", cause.trim_end_matches('.'));

    if !failure.kernel_states.is_empty() {
        let states = failure
            .kernel_states
            .iter()
            .map(|(pool, state)| format!("{pool} is {}", state.word()));
        let states = some_of(states.collect(), MOST_NAMED);
        text += &format!(" The kernel says that {states}.");
    }
    with_mend(Finding::problem(Check::Zpool, text), setup, failure)
}

fn with_mend(finding: Finding, setup: &Setup, failure: &Failure) -> Finding {
    if setup.reads_a_capture() {
        return finding
            .mend("On the NAS, have root renew the capture every minute with `zpool-risk capture`.")
            .command("systemctl enable --now zpool-risk-capture.timer");
    }
    match failure.message.kind {
        StatusErrorKind::NotInstalled => finding.mend(
            "Install ZFS's tools, or set zpool.path. In a container, read a capture with --from.",
        ),
        StatusErrorKind::Denied => finding
            .mend("Let the daemon's user open /dev/zfs, or have root write a capture for it.")
            .command("ls -l /dev/zfs"),
        StatusErrorKind::NoKernelModule => finding
            .mend("Load ZFS's kernel module.")
            .command("modprobe zfs"),
        StatusErrorKind::Hung => finding
            .mend(
                "Look for a suspended pool or a hung disk. \
                 If it is only slow, raise zpool.timeout.",
            )
            .command("dmesg | tail"),
        StatusErrorKind::Other => finding
            .mend("Run it by hand. If it looks right, report this with `capture --anonymize`.")
            .command("zpool status"),
    }
}
