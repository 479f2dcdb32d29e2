//! Whether anything starts the drives' self-tests.

use super::diagnostics::Diagnostics;
use super::host::Host;
use super::schedules::{self, Cron, ON_THE_NAS, Smartd};
use super::setup::Setup;
use crate::assess::pools::SmartStatus;
use crate::facts::finding::{Check, Finding};
use crate::view::numbers::count;

const TESTED_BY_SMARTD: &str = "DEVICESCAN -a -n standby -s (S/../../7/02|L/../01/./03) -m root";

/// `None` if there is no drive that could test itself.
pub fn check(setup: &Setup, seen: &Diagnostics) -> Option<Finding> {
    let drives = seen
        .drives
        .iter()
        .filter(|drive| drive.smart != SmartStatus::None || !drive.is_virtual)
        .count();
    if drives == 0 {
        return None;
    }

    Some(if setup.reads_a_capture() {
        Finding::unknown(Check::SelfTests, "A capture shows no schedule.").mend(ON_THE_NAS)
    } else {
        of_this_machine(&setup.host, drives)
    })
}

fn of_this_machine(host: &Host, drives: usize) -> Finding {
    let smartd = Smartd::read(host);
    let all = schedules::of_self_tests(&Cron::read(host), smartd.as_ref());
    let Some(first) = all.first() else {
        return unscheduled(smartd.as_ref());
    };

    let running: Vec<_> = all
        .iter()
        .filter(|tests| tests.schedule.stopped_service.is_none())
        .collect();
    if let Some(service) = first.schedule.stopped_service
        && running.is_empty()
    {
        let lead = format!("{} would start them", first.schedule.source);
        return schedules::service_is_stopped(Check::SelfTests, &lead, service, host);
    }

    let sources = Vec::from_iter(running.iter().map(|tests| tests.schedule.source.as_str()));
    let source = sources.join(" with ");
    match schedules::drives_tested(&running) {
        Some(tested) if tested < drives => {
            let tested = count(tested as f64, "drive");
            let text = format!("{source} tests {tested}, and the pools have {drives}.");
            too_few(text, smartd.as_ref())
        }
        _ => Finding::ok(Check::SelfTests, format!("{source} starts them.")),
    }
}

fn too_few(text: String, smartd: Option<&Smartd>) -> Finding {
    let file = smartd_file(smartd);
    Finding::warning(Check::SelfTests, text)
        .mend(format!(
            "End {file} with this line, in the place of any DEVICESCAN, and restart smartd:"
        ))
        .command(TESTED_BY_SMARTD)
}

fn smartd_file(smartd: Option<&Smartd>) -> &str {
    smartd.map_or("smartd.conf", |smartd| &smartd.schedule.source)
}

fn unscheduled(smartd: Option<&Smartd>) -> Finding {
    let file = smartd_file(smartd);
    if smartd.is_some_and(|smartd| smartd.tests.is_hidden) {
        let text = format!("{file} sets them after DEVICESCAN, where smartd stops reading.");
        return Finding::warning(Check::SelfTests, text)
            .mend("Move DEVICESCAN to the end, and restart smartd.");
    }

    let text = "No schedule was found. A scrub reads only the sectors that hold data.";
    Finding::warning(Check::SelfTests, text)
        .mend(format!(
            "Unless your NAS's own scheduler does it, make this the DEVICESCAN line of {file} \
             and restart smartd, for a short test each week and a long one each month:"
        ))
        .command(TESTED_BY_SMARTD)
}
