//! The upkeep that the figures count on: spares that step in, scrubs, and self-tests.

use super::Setup;
use super::schedules::{self, Cron, Schedule};
use super::seen::{Pool, Seen};
use crate::facts::finding::{Check, Finding, Status};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::host::source::spare_agent;
use crate::view::words::{count, duration, some_of};
use jiff::Timestamp;

const ON_THE_NAS: &str = "Run doctor on the NAS itself.";
const TESTED_BY_SMARTD: &str = "DEVICESCAN -a -n standby -s (S/../../7/02|L/../01/./03) -m root";

pub fn spare_agent(setup: &Setup, seen: &Seen, is_stopped: bool) -> Finding {
    let is_freebsd = cfg!(target_os = "freebsd");
    let agent = if is_freebsd { "zfsd" } else { "ZED" };
    if !is_stopped {
        let runs = setup.options.from.is_none()
            && spare_agent::is_running(setup.config.zpool.zed_pid_file.as_deref());
        return match runs {
            true => Finding::ok(Check::Zed, format!("{agent} runs.")),
            false => Finding::unknown(
                Check::Zed,
                format!("Whether {agent} runs cannot be seen from here."),
            )
            .mend("Run doctor on the NAS itself, or set zpool.zed_pid_file."),
        };
    }

    let with_spares = seen.pools.iter().filter(|pool| !pool.spares.is_empty());
    let finding = match some_of(with_spares.map(|pool| pool.name.clone()).collect(), 4) {
        pools if pools.is_empty() => {
            let text = format!(
                "{agent} does not run, so a pulled or erring disk is not faulted, nor taken back."
            );
            Finding::warning(Check::Zed, text)
        }
        pools => Finding::problem(
            Check::Zed,
            format!("{agent} does not run, so no spare of {pools} would step in."),
        ),
    };
    let mut finding = finding.mend(format!("Start {agent}."));
    let on_freebsd = is_freebsd.then(|| "sysrc zfsd_enable=YES && service zfsd start".to_owned());
    finding
        .commands
        .extend(on_freebsd.or(setup.host.enable("zfs-zed")));
    finding
}

pub fn scrubs(setup: &Setup, seen: &Seen) -> Vec<Finding> {
    let cron = Cron::read(&setup.host);
    seen.readable_pools()
        .map(|pool| scrubs_of(pool, setup, &cron))
        .collect()
}

fn scrubs_of(pool: &Pool, setup: &Setup, cron: &Cron) -> Finding {
    let name = &pool.name;
    let limit = setup.config.scrub_overdue(name);
    if limit == Hours::ZERO {
        return Finding::ok(
            Check::Scrubs,
            format!("The config asks for no scrubs of {name}."),
        );
    }

    let is_scrubbing = pool.scan.kind.as_deref() == Some("scrub");
    let is_overdue = !is_scrubbing && pool.scan.unscrubbed_hours.map(Hours) > Some(limit);
    let record = match (pool.scan.last_scrub, pool.scan.unscrubbed_hours) {
        _ if is_scrubbing => format!("{name} is being scrubbed"),
        (Some(time), _) => format!(
            "{name} was scrubbed {} ago",
            duration(Hours::between(time, Timestamp::now()))
        ),
        (None, Some(hours)) if is_overdue => {
            format!("{name} has had no scrub for {}", duration(Hours(hours)))
        }
        (None, _) => format!("{name} shows no finished scrub"),
    };

    let is_on_the_nas = setup.options.from.is_none();
    let schedule = schedules::of_scrubs(&setup.host, cron, name).filter(|_| is_on_the_nas);
    match schedule {
        Some(Schedule { source, stopped_service: Some(service) }) => {
            stopped(Check::Scrubs, &format!("{record}. {source} would scrub it"), service, setup)
        }
        Some(Schedule { source, .. }) if is_overdue => {
            Finding::warning(Check::Scrubs, format!("{record}, though {source} should see to it."))
                .mend("Scrub it now, and see that the machine is on and the pool healthy when the job is due.")
                .command(format!("zpool scrub {}", shell_word(name)))
        }
        Some(Schedule { source, .. }) => {
            Finding::ok(Check::Scrubs, format!("{record}, and {source} sees to the next."))
        }
        None if !is_on_the_nas && !is_overdue => {
            Finding::unknown(Check::Scrubs, format!("{record}. A capture shows no schedule.")).mend(ON_THE_NAS)
        }
        None => {
            // TrueNAS and Unraid keep their schedules where they cannot be read.
            let is_seen_to = !is_overdue && (is_scrubbing || pool.scan.last_scrub.is_some());
            let status = if is_seen_to { Status::Unknown } else { Status::Warning };
            Finding::new(Check::Scrubs, status, format!("{record}, and no schedule was found."))
                .mend("Unless your NAS's own scheduler does it, scrub it monthly:")
                .command(monthly_scrub(name, setup))
        }
    }
}

fn monthly_scrub(pool: &str, setup: &Setup) -> String {
    let folders = ["/lib/systemd/system", "/usr/lib/systemd/system"];
    let has_timer = folders.iter().any(|folder| {
        setup
            .host
            .has(&format!("{folder}/zfs-scrub-monthly@.timer"))
    });
    let by_timer = setup
        .host
        .enable(&shell_word(&format!("zfs-scrub-monthly@{pool}.timer")))
        .filter(|_| has_timer);
    by_timer.unwrap_or_else(|| {
        format!(
            "0 2 1 * * /sbin/zpool scrub {}  # in root's crontab",
            shell_word(pool)
        )
    })
}

fn stopped(check: Check, lead: &str, service: &str, setup: &Setup) -> Finding {
    let mut finding = Finding::warning(check, format!("{lead}, but {service} does not run."))
        .mend(format!("Install {service} if need be, and start it."));

    // Debian's `smartd` is an alias, which systemd refuses to enable.
    let is_debians =
        service == "smartd" && setup.host.has("/lib/systemd/system/smartmontools.service");
    finding.commands.extend(
        setup
            .host
            .enable(if is_debians { "smartmontools" } else { service }),
    );
    finding
}

pub fn self_tests(setup: &Setup, seen: &Seen) -> Vec<Finding> {
    let drives = seen
        .drives()
        .iter()
        .filter(|drive| drive.smart != "none" || !drive.is_virtual())
        .count();
    if drives == 0 {
        return Vec::new();
    }
    if setup.options.from.is_some() {
        return vec![
            Finding::unknown(Check::SelfTests, "A capture shows no schedule.").mend(ON_THE_NAS),
        ];
    }

    let smartd = schedules::of_smartd(&setup.host);
    let by_smartd = smartd.as_ref().filter(|(_, tests)| tests.are_set());
    let by_cron = schedules::of_self_tests_by_cron(&Cron::read(&setup.host));
    let mut schedules: Vec<&Schedule> = by_cron
        .iter()
        .chain(by_smartd.map(|(schedule, _)| schedule))
        .collect();
    schedules.sort_by_key(|schedule| schedule.stopped_service.is_some());

    let too_few = by_smartd.filter(|(_, tests)| {
        by_cron.is_none() && !tests.of_all_drives && tests.named_drives < drives
    });
    vec![match (schedules.first(), too_few) {
        (
            Some(Schedule {
                source,
                stopped_service: Some(service),
            }),
            _,
        ) => stopped(
            Check::SelfTests,
            &format!("{source} would start them"),
            service,
            setup,
        ),
        (Some(Schedule { source, .. }), Some((_, tests))) => {
            let tested = count(tests.named_drives as f64, "drive");
            Finding::warning(
                Check::SelfTests,
                format!("{source} tests {tested}, and the pools have {drives}."),
            )
            .mend("End it with this line, and restart smartd:")
            .command(TESTED_BY_SMARTD)
        }
        (Some(Schedule { source, .. }), None) => {
            Finding::ok(Check::SelfTests, format!("{source} starts them."))
        }
        (None, _) => no_self_tests(smartd.as_ref()),
    }]
}

fn no_self_tests(smartd: Option<&(Schedule, schedules::SelfTests)>) -> Finding {
    let file = smartd.map_or("smartd.conf", |(schedule, _)| &schedule.source);
    if smartd.is_some_and(|(_, tests)| tests.is_hidden) {
        return Finding::warning(
            Check::SelfTests,
            format!("{file} sets them after DEVICESCAN, where smartd stops reading."),
        )
        .mend("Move DEVICESCAN to the end, and restart smartd.");
    }
    Finding::warning(Check::SelfTests, "No schedule was found. A scrub reads only the sectors that hold data.")
        .mend(format!(
            "Unless your NAS's own scheduler does it, make this the DEVICESCAN line of {file} and restart smartd, \
             for a short test each week and a long one each month:"
        ))
        .command(TESTED_BY_SMARTD)
}
