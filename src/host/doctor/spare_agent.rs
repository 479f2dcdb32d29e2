//! Whether ZED or zfsd runs, without which no hot spare steps in.

use super::diagnostics::Diagnostics;
use super::setup::Setup;
use crate::facts::finding::{Check, Finding};
use crate::host::source::spare_agent::is_running;
use crate::view::numbers::some_of;

const IS_FREEBSD: bool = cfg!(target_os = "freebsd");
const AGENT: &str = if IS_FREEBSD { "zfsd" } else { "ZED" };
const MOST_NAMED: usize = 4;

pub fn check(setup: &Setup, seen: &Diagnostics, is_stopped: bool) -> Finding {
    if is_stopped {
        return stopped(setup, seen);
    }
    if !setup.reads_a_capture() && is_running(setup.config.zpool.zed_pid_file.as_deref()) {
        return Finding::ok(Check::Zed, format!("{AGENT} runs."));
    }

    let text = format!("Whether {AGENT} runs cannot be seen from here.");
    Finding::unknown(Check::Zed, text)
        .mend("Run doctor on the NAS itself, or set zpool.zed_pid_file.")
}

fn stopped(setup: &Setup, seen: &Diagnostics) -> Finding {
    let with_spares = seen.pools.iter().filter(|pool| pool.has_spares);
    let pools = some_of(
        with_spares.map(|pool| pool.name.clone()).collect(),
        MOST_NAMED,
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

    let mut finding = finding.mend(format!("Start {AGENT}."));
    if IS_FREEBSD {
        return finding.command("sysrc zfsd_enable=YES && service zfsd start");
    }
    finding.commands.extend(setup.host.enable("zfs-zed"));
    finding
}
