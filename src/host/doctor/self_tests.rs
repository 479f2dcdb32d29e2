//! Whether anything starts the drives' self-tests.

use super::host::Host;
use super::schedules::{self, Coverage, Cron, ON_THE_NAS, Schedule, Smartd};
use super::seen::Seen;
use super::setup::Setup;
use crate::facts::finding::{Check, Finding};
use crate::view::numbers::count;

const TESTED_BY_SMARTD: &str = "DEVICESCAN -a -n standby -s (S/../../7/02|L/../01/./03) -m root";

/// `None` if there is no drive that could test itself.
pub fn check(setup: &Setup, seen: &Seen) -> Option<Finding> {
    let drives = seen
        .drives()
        .iter()
        .filter(|drive| drive.smart != "none" || !drive.is_virtual())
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
    let Some(tests) = schedules::of_self_tests(&Cron::read(host), smartd.as_ref()) else {
        return unscheduled(smartd.as_ref());
    };
    let Schedule {
        source,
        stopped_service,
    } = tests.schedule;

    if let Some(service) = stopped_service {
        let lead = format!("{source} would start them");
        return schedules::service_is_stopped(Check::SelfTests, &lead, service, host);
    }
    if let Coverage::Drives(tested) = tests.coverage
        && tested < drives
    {
        let tested = count(tested as f64, "drive");
        let text = format!("{source} tests {tested}, and the pools have {drives}.");
        return Finding::warning(Check::SelfTests, text)
            .mend(format!("Make this the last line of {}, in the place of any DEVICESCAN, and restart smartd:", smartd_file(smartd.as_ref())))
            .command(TESTED_BY_SMARTD);
    }
    Finding::ok(Check::SelfTests, format!("{source} starts them."))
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
