//! The words of the alerts on a pool's copies, and on its chance of loss.

use super::parts::{MOST_NAMED, Words};
use crate::assess::pools::{DriveReport, VdevReport};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::units::Probability;
use crate::view::numbers::{count, odds, some_of};

pub fn unavailable(pool: &PoolReport) -> Words {
    let summary = format!("{} is unavailable ({})", pool.name, pool.state.word());
    Words::with_plan(summary, pool)
}

pub fn no_redundancy(pool: &PoolReport, vdevs: &[&VdevReport]) -> Words {
    let names = vdevs.iter().map(|vdev| short(&vdev.name).to_owned());
    let vdevs = some_of(names.collect(), MOST_NAMED);
    let summary = format!("{} has no redundancy left in {vdevs}", pool.name);
    Words::with_plan(summary, pool)
}

pub fn loss_risk(pool: &PoolReport, loss: Probability) -> Words {
    let name = &pool.name;
    let summary = if pool.unavailable {
        format!("{name} counts as lost until it is back")
    } else {
        let odds = odds(loss);
        format!("{name} is degraded: the chance of loss is {odds} within 30 days")
    };
    Words::with_plan(summary, pool)
}

pub fn yearly_risk(pool: &PoolReport, loss: Probability) -> Words {
    let name = &pool.name;
    let odds = odds(loss);
    let summary = format!("{name} has a high risk even when whole: {odds} within a year");
    Words::with_plan(summary, pool)
}

pub fn missing_slots(pool: &PoolReport, slots: usize) -> Words {
    let summary = format!("{} has {}", pool.name, count(slots as f64, "missing slot"));
    Words::with_plan(summary, pool)
}

pub fn idle_spare(pool: &PoolReport, spare: &DriveReport) -> Words {
    let name = &pool.name;
    let spare = spare.tag();
    let summary = format!("{name} has a missing slot, and the spare {spare} is idle");
    Words::with_plan(summary, pool)
}
