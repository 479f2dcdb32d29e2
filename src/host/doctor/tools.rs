//! Whether `zpool` and `smartctl` are there and answer.

use super::seen::Seen;
use super::{Setup, TIME_FOR_FILES, gave_up, within};
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::assess;
use crate::facts::finding::{Check, Finding};
use crate::host::command;
use crate::host::source::{Asking, Live, Source};
use crate::read::raw::{Failure, Raw};
use crate::read::smart;
use crate::view::words::{count, some_of};
use jiff::Timestamp;
use std::sync::Arc;

/// `zpool status`, `zpool list`, `lsblk` and `glabel` can each take their whole time.
const COMMANDS_IN_A_LOOK: f64 = 4.0;

/// Doctor's own look at the pools.
#[derive(Default)]
pub struct Look {
    pub findings: Vec<Finding>,
    pub seen: Option<Seen>,
    pub spare_agent_is_stopped: bool,
}

pub fn look(setup: &Arc<Setup>, asking: Asking) -> Look {
    let config = &setup.config;
    let limit = config.zpool.timeout * COMMANDS_IN_A_LOOK + config.smart.timeout + TIME_FOR_FILES;
    let shared = setup.clone();
    let outcome = within(limit, move || {
        read(&shared, asking).and_then(|raw| judge(&shared, &raw))
    });

    let finding = match outcome {
        Some(Ok(look)) => return look,
        Some(Err(failure)) => unread(setup, &failure),
        None => gave_up(Check::Zpool, limit),
    };
    Look {
        findings: vec![finding],
        ..Look::default()
    }
}

fn read(setup: &Setup, asking: Asking) -> Result<Raw, Failure> {
    let config = &setup.config;
    match &setup.options.from {
        Some(capture) => Source::from_path(capture)?.read(config),
        None => {
            // A little longer than one drive may take, so that one that hangs is told as such.
            let patience = (config.smart.timeout + TIME_FOR_FILES * 0.5).duration();
            Live::new(config, Some(patience))?
                .asking(asking)
                .read(config)
        }
    }
}

fn judge(setup: &Setup, raw: &Raw) -> Result<Look, Failure> {
    let (config, memory, now) = (&setup.config, Memory::default(), Timestamp::now());
    let mut inventory = Inventory::read(raw, config, &memory, now)?;
    if setup.options.from.is_some() {
        inventory.expire(config.capture.max_age());
    }
    let report = crate::view::json::report_value(&assess(&inventory, config, &memory, now));
    let seen: Seen = report
        .and_then(serde_json::from_value)
        .map_err(|error| Failure::new(error.to_string()))?;

    let mut findings = vec![match &seen.collectors.zpool.error {
        Some(error) => unread(setup, &Failure::new(error)),
        None => pools_found(&seen),
    }];
    if raw.list.is_none() {
        let finding = Finding::warning(
            Check::Zpool,
            "`zpool list` gave nothing, so sizes and resilver times are guessed.",
        );
        findings.push(finding.mend("See why it fails.").command("zpool list -v"));
    }
    Ok(Look {
        findings,
        seen: Some(seen),
        spare_agent_is_stopped: raw.spare_agent_is_stopped,
    })
}

fn pools_found(seen: &Seen) -> Finding {
    if seen.pools.is_empty() {
        return Finding::warning(Check::Zpool, "It answers, but no pool is imported.")
            .mend("Import one. This lists those that can be:")
            .command("zpool import");
    }

    let names = some_of(seen.pools.iter().map(|pool| pool.name.clone()).collect(), 6);
    let unwell: Vec<String> = seen
        .pools
        .iter()
        .filter(|pool| !pool.healthy)
        .map(|pool| pool.name.clone())
        .collect();
    let mut text = format!(
        "It shows {}: {names}.",
        count(seen.pools.len() as f64, "pool")
    );
    if !unwell.is_empty() {
        text += &format!(
            " Something is wrong with {}: see `zpool-risk report`.",
            some_of(unwell, 6)
        );
    }
    Finding::ok(Check::Zpool, text)
}

fn unread(setup: &Setup, failure: &Failure) -> Finding {
    let says = |words: &str| failure.message.to_lowercase().contains(words);
    let states = failure
        .kernel_states
        .iter()
        .map(|(pool, state)| format!("{pool} is {}", state.word()));
    let by_kernel = match some_of(states.collect(), 6) {
        states if states.is_empty() => states,
        states => format!(" The kernel says that {states}."),
    };
    let cause = failure
        .message
        .split(". Try ")
        .next()
        .unwrap_or_default()
        .trim_end_matches('.');
    let finding = Finding::problem(
        Check::Zpool,
        format!("The pools cannot be read: {cause}.{by_kernel}"),
    );

    if setup.options.from.is_some() {
        finding
            .mend("On the NAS, have root renew the capture every minute with `zpool-risk capture`.")
            .command("systemctl enable --now zpool-risk-capture.timer")
    } else if says("was not found") {
        finding.mend(
            "Install ZFS's tools, or set zpool.path. In a container, read a capture with --from.",
        )
    } else if says("permission denied") || says("must be run as root") {
        finding
            .mend("Let the daemon's user open /dev/zfs, or have root write a capture for it.")
            .command("ls -l /dev/zfs")
    } else if says("modules") || says("/dev/zfs") {
        finding
            .mend("Load ZFS's kernel module.")
            .command("modprobe zfs")
    } else if says("no answer") || says("hanging") {
        finding
            .mend("Look for a suspended pool or a hung disk. If it is only slow, raise zpool.timeout.")
            .command("dmesg | tail")
    } else {
        finding
            .mend("Run it by hand. If it looks right, report this with `capture --anonymize`.")
            .command("zpool status")
    }
}

pub fn smartctl(setup: &Setup) -> Vec<Finding> {
    if setup.options.from.is_some() {
        return Vec::new();
    }
    if !setup.config.smart.enabled {
        let finding = Finding::warning(
            Check::Smartctl,
            "SMART is turned off, so no drive's age or health counts.",
        );
        return vec![
            finding.mend("Take `enabled = false` out of [smart], unless the disks are virtual."),
        ];
    }
    let Some(program) = command::find("smartctl", setup.config.smart.path.as_deref()) else {
        let finding = Finding::problem(
            Check::Smartctl,
            "It was not found, so a failing drive is rated as a sound one.",
        );
        return vec![finding.mend("Install smartmontools, or set smart.path.")];
    };

    let mut asking = command::in_fixed_environment(&program);
    let answer = command::run(
        "smartctl version",
        asking.arg("--version"),
        &[],
        setup.config.zpool.timeout,
    );
    let version = answer
        .ok()
        .and_then(|done| done.stdout.lines().find_map(smart::version));
    let program = program.display();
    vec![match version {
        None => Finding::problem(
            Check::Smartctl,
            format!("{program} does not tell its version."),
        )
        .mend("Install smartmontools again, or correct smart.path."),
        Some((major, minor)) if (major, minor) < (7, 2) => Finding::warning(
            Check::Smartctl,
            format!("{program} is {major}.{minor}, which cannot spare a sleeping SAS disk."),
        )
        .mend("Upgrade smartmontools to 7.2 or later. Until then, idle SAS disks are not read."),
        Some((major, minor)) => {
            Finding::ok(Check::Smartctl, format!("{program} is {major}.{minor}."))
        }
    }]
}
