//! Whether each pool has been scrubbed lately, and whether anything will do it again.
//!
//! Without scrubs, a bad sector is found only by the resilver that needs it. The status shows the
//! last scrub, but only the machine's schedules show that there will be a next.

use super::cron::{self, Cron, JobSchedule, ON_THE_NAS, settings};
use super::diagnostics::{Diagnostics, ScrubFacts};
use super::machine::Machine;
use super::{Setup, TIME_FOR_FILES};
use crate::facts::finding::{Check, Finding, Status};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::host::command;
use crate::read::config::Config;
use crate::view::numbers::duration;
use jiff::Timestamp;

const TIMERS: &str = "/etc/systemd/system/timers.target.wants";
const PERIODIC_CONFIG: &str = "/etc/periodic.conf";
/// It scrubs each pool on which `DEBIANS_PROPERTY` is not `disable`.
const DEBIANS_SCRIPT: &str = "/zfs-linux/scrub";
const DEBIANS_PROPERTY: &str = "org.debian:periodic-scrub";

pub fn check(setup: &Setup, diagnostics: &Diagnostics) -> Vec<Finding> {
    let cron = Cron::read(&setup.machine);
    diagnostics
        .readable_pools()
        .map(|(name, scrubs)| of_pool(name, scrubs, setup, &cron))
        .collect()
}

fn of_pool(name: &str, scrubs: &ScrubFacts, setup: &Setup, cron: &Cron) -> Finding {
    let limit = setup.config.scrub_overdue(name);
    if limit == Hours::ZERO {
        let text = format!("The config asks for no scrubs of {name}.");
        return Finding::ok(Check::Scrubs, text);
    }

    let summary = ScrubSummary::of(name, scrubs, limit);
    if setup.reads_a_capture() {
        if summary.is_overdue {
            return unscheduled(name, &summary, &setup.machine);
        }
        let text = format!("{}. A capture shows no schedule.", summary.clause);
        return Finding::unknown(Check::Scrubs, text).remedy(ON_THE_NAS);
    }

    match find_schedule(setup, cron, name) {
        Some(schedule) => scheduled(name, &summary, &schedule, &setup.machine),
        None => unscheduled(name, &summary, &setup.machine),
    }
}

/// What a pool's status says of its scrubs.
struct ScrubSummary {
    /// Such as `tank was scrubbed 3 days ago`.
    clause: String,
    is_overdue: bool,
    /// Whether one has finished or is under way.
    shows_a_scrub: bool,
}

impl ScrubSummary {
    fn of(name: &str, scrubs: &ScrubFacts, limit: Hours) -> Self {
        let is_scrubbing = scrubs.is_running;
        let overdue_after = scrubs
            .none_for
            .filter(|&time| !is_scrubbing && time > limit);

        let clause = if is_scrubbing {
            format!("{name} is being scrubbed")
        } else if let Some(time) = scrubs.last_finished {
            let age = duration(Hours::between(time, Timestamp::now()));
            format!("{name} was scrubbed {age} ago")
        } else if let Some(time) = overdue_after {
            format!("{name} has had no scrub for {}", duration(time))
        } else {
            format!("{name} shows no finished scrub")
        };
        Self {
            clause,
            is_overdue: overdue_after.is_some(),
            shows_a_scrub: is_scrubbing || scrubs.last_finished.is_some(),
        }
    }
}

fn scheduled(
    pool: &str,
    summary: &ScrubSummary,
    schedule: &JobSchedule,
    machine: &Machine,
) -> Finding {
    let clause = &summary.clause;
    let source = &schedule.source;

    if let Some(service) = schedule.stopped_service {
        let lead = format!("{clause}. {source} would scrub it");
        return cron::service_is_stopped(Check::Scrubs, &lead, service, machine);
    }
    if summary.is_overdue {
        let text = format!("{clause}, though {source} should see to it.");
        return Finding::warning(Check::Scrubs, text)
            .remedy(
                "Scrub it now, and see that the machine is on and the pool healthy \
                 when the job is due.",
            )
            .command(format!("zpool scrub {}", shell_word(pool)));
    }
    let text = format!("{clause}, and {source} sees to the next.");
    Finding::ok(Check::Scrubs, text)
}

fn unscheduled(pool: &str, summary: &ScrubSummary, machine: &Machine) -> Finding {
    // TrueNAS and Unraid keep their schedules where they cannot be read.
    let status = if summary.shows_a_scrub && !summary.is_overdue {
        Status::Unknown
    } else {
        Status::Warning
    };
    let text = format!("{}, and no schedule was found.", summary.clause);
    Finding::new(Check::Scrubs, status, text)
        .remedy("Unless your NAS's own scheduler does it, scrub it monthly:")
        .command(monthly_scrub(pool, machine))
}

/// By OpenZFS's own timer where there is one, and else by cron.
fn monthly_scrub(pool: &str, machine: &Machine) -> String {
    let has_timer = ["/lib/systemd/system", "/usr/lib/systemd/system"]
        .iter()
        .any(|directory| machine.has(&format!("{directory}/zfs-scrub-monthly@.timer")));
    let timer = format!("zfs-scrub-monthly@{pool}.timer");
    if has_timer && let Some(command) = machine.enable(&shell_word(&timer)) {
        return command;
    }

    let pool = shell_word(pool);
    format!("0 2 1 * * /sbin/zpool scrub {pool}  # in root's crontab")
}

/// By a systemd timer, FreeBSD's periodic, or cron.
fn find_schedule(setup: &Setup, cron: &Cron, pool: &str) -> Option<JobSchedule> {
    let machine = &setup.machine;
    let mut timers = machine.list(TIMERS).into_iter();
    let timer = timers.find(|unit| is_scrub_timer(unit, pool));
    let periodic_config = machine.read(PERIODIC_CONFIG).unwrap_or_default();
    let periodic = periodic_scrubs(&periodic_config, pool).then(|| PERIODIC_CONFIG.to_owned());

    match timer.or(periodic) {
        Some(source) => Some(JobSchedule {
            source,
            stopped_service: None,
        }),
        None => cron.find(|line| {
            let passes_it_over =
                || line.contains(DEBIANS_SCRIPT) && has_opted_out(pool, &setup.config);
            starts_scrub(line, pool) && !passes_it_over()
        }),
    }
}

/// Of Debian's script. `false` if the `zfs` beside `zpool` does not say so.
fn has_opted_out(pool: &str, config: &Config) -> bool {
    let Some(zpool) = command::find("zpool", config.zpool.path.as_deref()) else {
        return false;
    };
    let mut zfs = command::in_fixed_environment(&zpool.with_file_name("zfs"));
    zfs.args(["get", "-H", "-o", "value", DEBIANS_PROPERTY, pool]);

    // Half of the whole check's time, so that a pool that hangs costs only this answer.
    let answer = command::run("zfs get", &mut zfs, &[], TIME_FOR_FILES * 0.5);
    answer.is_ok_and(|done| done.stdout.trim() == "disable")
}

/// Such as `zfs-scrub-monthly@tank.timer`, or `zpool-scrub.timer` for every pool.
fn is_scrub_timer(unit: &str, pool: &str) -> bool {
    let Some(name) = unit.strip_suffix(".timer") else {
        return false;
    };
    let is_of_zfs = name.starts_with("zfs") || name.starts_with("zpool");
    let is_for_pool = name
        .split_once('@')
        .is_none_or(|(_, instance)| instance == pool);
    is_of_zfs && name.contains("scrub") && is_for_pool
}

fn periodic_scrubs(config: &str, pool: &str) -> bool {
    let plain = config.replace(['"', '\''], "");
    let value_of = |name: &str| {
        let values = settings(&plain).filter_map(|line| line.strip_prefix(name)?.strip_prefix('='));
        values.last().unwrap_or_default()
    };

    let is_enabled = value_of("daily_scrub_zfs_enable").eq_ignore_ascii_case("yes");
    let pools = value_of("daily_scrub_zfs_pools");
    is_enabled && (pools.is_empty() || pools.split_whitespace().any(|listed| listed == pool))
}

fn starts_scrub(line: &str, pool: &str) -> bool {
    let mut scrubs =
        cron::commands(line).filter_map(|command| cron::arguments(command, "zpool scrub"));
    line.contains(DEBIANS_SCRIPT) || scrubs.any(|arguments| is_scrub_of(pool, &arguments))
}

/// `arguments` are those of `zpool scrub`. With none, they come from `xargs`.
fn is_scrub_of(pool: &str, arguments: &[&str]) -> bool {
    // `-s` stops a scrub and `-p` pauses one, so a job with either starts none.
    let stops_it = arguments.iter().any(|word| ["-s", "-p"].contains(word));
    let is_for_any_pool = arguments.is_empty()
        || arguments.contains(&"-a")
        || arguments.iter().any(|word| cron::is_substituted(word));
    !stops_it && (is_for_any_pool || arguments.contains(&pool))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cron_line_counts_for_the_pools_that_it_scrubs() {
        for (line, expected) in [
            (
                "0 2 * * 0 root [ -x /usr/lib/zfs-linux/scrub ] && /usr/lib/zfs-linux/scrub",
                true,
            ),
            ("0 2 * * 0 root /usr/lib/zfs-linux/trim", false),
            ("@monthly /sbin/zpool scrub -w backup tank; echo done", true),
            ("@monthly zpool scrub tank2 > /tank", false),
            ("@monthly zpool scrub backup; zpool scrub tank", true),
            ("@daily zpool scrub -p tank", false),
            (
                "for pool in $(zpool list -Ho name); do zpool scrub \"$pool\"; done",
                true,
            ),
            ("@monthly zpool list -Ho name | xargs -n1 zpool scrub", true),
        ] {
            assert_eq!(starts_scrub(line, "tank"), expected, "{line}");
        }
    }

    #[test]
    fn periodic_scrubs_the_pools_that_it_lists_or_else_all() {
        for (list, expected) in [
            ("", true),
            ("daily_scrub_zfs_pools=\"\"", true),
            ("daily_scrub_zfs_pools=\"zroot tank\"", true),
            ("daily_scrub_zfs_pools='zroot Tank'", false),
            (
                "daily_scrub_zfs_pools=tank\ndaily_scrub_zfs_pools=zroot",
                false,
            ),
        ] {
            let config = format!("daily_scrub_zfs_enable=\"YES\"\n{list}");
            assert_eq!(periodic_scrubs(&config, "tank"), expected, "{list}");
            assert!(!periodic_scrubs(list, "tank"));
        }
    }
}
