//! The words of each alert.
//!
//! The files are named as those of `assess::alerts` that find the conditions. Each alert has a summary
//! and a remedy, made of the `parts` that they share. Its description is the state of its pool, if it
//! has one that could be read, and then the remedy.
//!
//! A summary has no full stop. One that begins with `POOL ` or `In POOL, ` can be joined to a
//! sentence that has named the pool already, which a gathered message does.

mod blindness;
mod devices;
mod parts;
mod redundancy;
mod upkeep;

use crate::assess::alerts::{Condition, Grounds, Tracker, Trouble, standing_conditions};
use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, most_severe_first};
use crate::read::config::Config;
use crate::view::numbers::duration;
use crate::view::wording::drives::lost_drives;
use crate::view::wording::verdict;
use parts::Words;

/// The alerts that `report` calls for, in words, the most severe first. `firing` holds those that
/// are already firing, which are slower to end than to begin.
pub fn standing_alerts(
    report: &Report,
    config: &Config,
    memory: &Memory,
    firing: &Tracker,
) -> Vec<Alert> {
    let mut alerts = Vec::new();
    for condition in standing_conditions(report, config, memory, firing) {
        alerts.push(alert(&condition, report));
    }
    most_severe_first(&mut alerts);
    alerts
}

fn alert(condition: &Condition, report: &Report) -> Alert {
    let (mut sentences, words) = match &condition.grounds {
        Grounds::Pool(pool, trouble) => (state_of(pool), of_trouble(pool, trouble)),
        Grounds::Blind(blindness) => (Vec::new(), blindness::words(blindness, report)),
    };
    sentences.extend(words.remedy);

    Alert {
        name: condition.name(),
        pool: condition.pool().map(str::to_owned),
        severity: condition.severity,
        summary: words.summary,
        description: sentences.join(" "),
        value: condition.value,
        drives: condition.drives(),
    }
}

/// The sentences that open each of a pool's alerts, since any one may be all that its reader gets.
fn state_of(pool: &PoolReport) -> Vec<String> {
    let mut sentences = vec![verdict::of_pool(pool)];
    if pool.stale {
        sentences.push(format!("These figures are {} old.", duration(pool.age)));
    }
    if let Some(lost) = lost_drives(pool) {
        sentences.push(format!("Lost: {lost}."));
    }
    sentences
}

fn of_trouble(pool: &PoolReport, trouble: &Trouble) -> Words {
    match trouble {
        Trouble::Unavailable => redundancy::unavailable(pool),
        Trouble::NoRedundancy(vdevs) => redundancy::no_redundancy(pool, vdevs),
        Trouble::LossRisk(loss) => redundancy::loss_risk(pool, *loss),
        Trouble::YearlyRiskHigh(loss) => redundancy::yearly_risk(pool, *loss),
        Trouble::SlotsMissing(slots) => redundancy::missing_slots(pool, *slots),
        Trouble::SpareIdle(spare) => redundancy::idle_spare(pool, spare),
        Trouble::DevicesFailed(faults) => devices::failed_devices(pool, faults),
        Trouble::DeviceErrors(errors) => devices::device_errors(pool, errors),
        Trouble::DrivesLikelyToFail { drives, worst } => {
            devices::drives_likely_to_fail(pool, drives, worst)
        }
        Trouble::FirmwareDeadline(deadline) => devices::firmware_deadline(pool, deadline),
        Trouble::Unhealthy(why) => devices::unhealthy(pool, *why),
        Trouble::PermanentErrors(errors) => upkeep::permanent_errors(pool, *errors),
        Trouble::ResilverStalled(time) => upkeep::stalled_resilver(pool, *time),
        Trouble::ScrubOverdue(time) => upkeep::overdue_scrub(pool, *time),
        Trouble::NearlyFull {
            fullness,
            free_bytes,
        } => upkeep::nearly_full(pool, *fullness, *free_bytes),
    }
}
