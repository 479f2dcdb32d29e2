//! Whether each pool has been scrubbed lately, and whether anything will do it again.

use super::diagnostics::{Diagnostics, Scrubs};
use super::host::Host;
use super::schedules::{self, Cron, ON_THE_NAS, Schedule};
use super::setup::Setup;
use crate::facts::finding::{Check, Finding, Status};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::view::numbers::duration;
use jiff::Timestamp;

pub fn check(setup: &Setup, seen: &Diagnostics) -> Vec<Finding> {
    let cron = Cron::read(&setup.host);
    seen.readable_pools()
        .map(|(name, scrubs)| of_pool(name, scrubs, setup, &cron))
        .collect()
}

fn of_pool(name: &str, scrubs: &Scrubs, setup: &Setup, cron: &Cron) -> Finding {
    let limit = setup.config.scrub_overdue(name);
    if limit == Hours::ZERO {
        let text = format!("The config asks for no scrubs of {name}.");
        return Finding::ok(Check::Scrubs, text);
    }

    let record = Record::of(name, scrubs, limit);
    if setup.reads_a_capture() {
        if record.is_overdue {
            return unscheduled(name, &record, &setup.host);
        }
        let text = format!("{}. A capture shows no schedule.", record.clause);
        return Finding::unknown(Check::Scrubs, text).mend(ON_THE_NAS);
    }

    match schedules::of_scrubs(setup, cron, name) {
        Some(schedule) => scheduled(name, &record, &schedule, &setup.host),
        None => unscheduled(name, &record, &setup.host),
    }
}

/// What a pool's status says of its scrubs.
struct Record {
    /// Such as `tank was scrubbed 3 days ago`.
    clause: String,
    is_overdue: bool,
    /// Whether one has finished or is under way.
    shows_a_scrub: bool,
}

impl Record {
    fn of(name: &str, scrubs: &Scrubs, limit: Hours) -> Self {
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

fn scheduled(pool: &str, record: &Record, schedule: &Schedule, host: &Host) -> Finding {
    let clause = &record.clause;
    let source = &schedule.source;

    if let Some(service) = schedule.stopped_service {
        let lead = format!("{clause}. {source} would scrub it");
        return schedules::service_is_stopped(Check::Scrubs, &lead, service, host);
    }
    if record.is_overdue {
        let text = format!("{clause}, though {source} should see to it.");
        return Finding::warning(Check::Scrubs, text)
            .mend(
                "Scrub it now, and see that the machine is on and the pool healthy \
                 when the job is due.",
            )
            .command(format!("zpool scrub {}", shell_word(pool)));
    }
    let text = format!("{clause}, and {source} sees to the next.");
    Finding::ok(Check::Scrubs, text)
}

fn unscheduled(pool: &str, record: &Record, host: &Host) -> Finding {
    // TrueNAS and Unraid keep their schedules where they cannot be read.
    let status = if record.shows_a_scrub && !record.is_overdue {
        Status::Unknown
    } else {
        Status::Warning
    };
    let text = format!("{}, and no schedule was found.", record.clause);
    Finding::new(Check::Scrubs, status, text)
        .mend("Unless your NAS's own scheduler does it, scrub it monthly:")
        .command(monthly_scrub(pool, host))
}

/// By OpenZFS's own timer where there is one, and else by cron.
fn monthly_scrub(pool: &str, host: &Host) -> String {
    let has_timer = ["/lib/systemd/system", "/usr/lib/systemd/system"]
        .iter()
        .any(|folder| host.has(&format!("{folder}/zfs-scrub-monthly@.timer")));
    let timer = format!("zfs-scrub-monthly@{pool}.timer");
    if has_timer && let Some(command) = host.enable(&shell_word(&timer)) {
        return command;
    }

    let pool = shell_word(pool);
    format!("0 2 1 * * /sbin/zpool scrub {pool}  # in root's crontab")
}
