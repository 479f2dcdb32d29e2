//! Whether ZFS does its part: `zpool` answers, and the agent runs that puts spares to work.
//!
//! Doctor reads the pools with the daemon's own code, so that it fails where the daemon would.

use super::diagnostics::{Diagnostics, PoolFacts};
use super::{MOST_NAMED, Setup, TIME_FOR_FILES, gave_up, within};
use crate::assess::inventory::{CollectorError, Inventory};
use crate::assess::memory::Memory;
use crate::assess::report::{Report, assess};
use crate::facts::finding::{Check, Finding};
use crate::host::source::spare_agent::is_running;
use crate::host::source::{Live, PollScope, Source};
use crate::read::raw::{Failure, Raw, StatusErrorKind};
use crate::view::numbers::{count, some_of};
use crate::view::wording::notes::collector_error;
use jiff::Timestamp;
use std::sync::Arc;

/// `zpool status`, `zpool list`, `lsblk` and `glabel` can each take their whole time.
const COMMANDS_IN_A_READING: f64 = 4.0;
const IS_FREEBSD: bool = cfg!(target_os = "freebsd");
const AGENT: &str = if IS_FREEBSD { "zfsd" } else { "ZED" };
const MOST_NAMED_WITH_SPARES: usize = 4;

/// The diagnostics are `None` if there is no status at all.
pub fn check_zpool(setup: &Arc<Setup>, scope: PollScope) -> (Vec<Finding>, Option<Diagnostics>) {
    let config = &setup.config;
    let limit =
        config.zpool.timeout * COMMANDS_IN_A_READING + config.smart.timeout + TIME_FOR_FILES;
    let shared = setup.clone();

    match within(limit, move || read_and_check(&shared, scope)) {
        Some(Ok((findings, diagnostics))) => (findings, Some(diagnostics)),
        Some(Err(failure)) => (vec![unread(setup, &failure)], None),
        None => (vec![gave_up(Check::Zpool, limit)], None),
    }
}

fn read_and_check(setup: &Setup, scope: PollScope) -> Result<(Vec<Finding>, Diagnostics), Failure> {
    let raw = read(setup, scope)?;
    let report = judge(setup, &raw)?;
    let diagnostics = Diagnostics {
        spare_agent_is_stopped: raw.spare_agent_is_stopped,
        ..Diagnostics::of(&report)
    };

    let mut findings = vec![match &report.collectors.zpool.error {
        Some(CollectorError::OfSource(error)) => unread(setup, &error.clone().into()),
        Some(error) => unread(setup, &Failure::new(collector_error(error))),
        None => pools_found(&diagnostics.pools),
    }];
    if raw.list.is_none() {
        let text = "`zpool list` gave nothing, so sizes and resilver times are guessed.";
        let finding = Finding::warning(Check::Zpool, text);
        findings.push(finding.remedy("See why it fails.").command("zpool list -v"));
    }
    Ok((findings, diagnostics))
}

fn read(setup: &Setup, scope: PollScope) -> Result<Raw, Failure> {
    let config = &setup.config;
    if let Some(capture) = &setup.options.from {
        return Source::from_path(capture)?.read(config);
    }

    // A little longer than one drive may take, so that one that hangs is told as such.
    let patience = (config.smart.timeout + TIME_FOR_FILES * 0.5).duration();
    let mut live = Live::new(config, Some(patience))?.with_poll_scope(scope);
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

fn pools_found(pools: &[PoolFacts]) -> Finding {
    if pools.is_empty() {
        return Finding::warning(Check::Zpool, "It answers, but no pool is imported.")
            .remedy("Import one. This lists those that can be:")
            .command("zpool import");
    }

    let name = |pool: &PoolFacts| pool.name.clone();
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
    let cause = &failure.error.text;
    let mut text = format!("The pools cannot be read: {}.", cause.trim_end_matches('.'));

    if !failure.kernel_states.is_empty() {
        let states = failure
            .kernel_states
            .iter()
            .map(|(pool, state)| format!("{pool} is {}", state.word()));
        let states = some_of(states.collect(), MOST_NAMED);
        text += &format!(" The kernel says that {states}.");
    }
    with_remedy(Finding::problem(Check::Zpool, text), setup, failure)
}

fn with_remedy(finding: Finding, setup: &Setup, failure: &Failure) -> Finding {
    if setup.reads_a_capture() {
        return finding
            .remedy(
                "On the NAS, have root renew the capture every minute with `zpool-risk capture`.",
            )
            .command("systemctl enable --now zpool-risk-capture.timer");
    }
    match failure.error.kind {
        StatusErrorKind::NotInstalled => finding.remedy(
            "Install ZFS's tools, or set zpool.path. In a container, read a capture with --from.",
        ),
        StatusErrorKind::Denied => finding
            .remedy("Let the daemon's user open /dev/zfs, or have root write a capture for it.")
            .command("ls -l /dev/zfs"),
        StatusErrorKind::NoKernelModule => finding
            .remedy("Load ZFS's kernel module.")
            .command("modprobe zfs"),
        StatusErrorKind::Hung => finding
            .remedy(
                "Look for a suspended pool or a hung disk. \
                 If it is only slow, raise zpool.timeout.",
            )
            .command("dmesg | tail"),
        StatusErrorKind::Other => finding
            .remedy("Run it by hand. If it looks right, report this with `capture --anonymize`.")
            .command("zpool status"),
    }
}

/// Without ZED or zfsd, no hot spare steps in.
pub fn check_spare_agent(setup: &Setup, diagnostics: &Diagnostics) -> Finding {
    if diagnostics.spare_agent_is_stopped {
        return agent_stopped(setup, diagnostics);
    }
    if !setup.reads_a_capture() && is_running(setup.config.zpool.zed_pid_file.as_deref()) {
        return Finding::ok(Check::Zed, format!("{AGENT} runs."));
    }

    let text = format!("Whether {AGENT} runs cannot be seen from here.");
    Finding::unknown(Check::Zed, text)
        .remedy("Run doctor on the NAS itself, or set zpool.zed_pid_file.")
}

/// It is a problem only where a spare depends on it, and otherwise a warning.
fn agent_stopped(setup: &Setup, diagnostics: &Diagnostics) -> Finding {
    let with_spares = diagnostics.pools.iter().filter(|pool| pool.has_spares);
    let pools = some_of(
        with_spares.map(|pool| pool.name.clone()).collect(),
        MOST_NAMED_WITH_SPARES,
    );
    let finding = if pools.is_empty() {
        let text = format!(
            "{AGENT} does not run, so a pulled or erring disk is not faulted, nor taken back."
        );
        Finding::warning(Check::Zed, text)
    } else {
        let text = format!("{AGENT} does not run, so no spare of {pools} would step in.");
        Finding::problem(Check::Zed, text)
    };

    let mut finding = finding.remedy(format!("Start {AGENT}."));
    if IS_FREEBSD {
        return finding.command("sysrc zfsd_enable=YES && service zfsd start");
    }
    finding.commands.extend(setup.machine.enable("zfs-zed"));
    finding
}
