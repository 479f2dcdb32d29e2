//! A history made from past readings, as the demo's is.

use crate::assess::alerts::Tracker;
use crate::assess::history::{History, day_of};
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::assess;
use crate::read::config::Config;
use crate::read::raw::Raw;
use crate::view::wording;
use crate::view::wording::alert::standing_alerts;
use jiff::Timestamp;

/// The history of a daemon that saw each reading at its time, and no change on the days between.
pub fn replay(readings: impl Iterator<Item = (Timestamp, Raw)>, config: &Config) -> History {
    let memory = Memory::default();
    let mut history = History::default();

    for (time, raw) in readings {
        let Ok(inventory) = Inventory::read(&raw, config, &memory, time) else {
            continue;
        };
        let mut report = assess(&inventory, config, &memory, time);
        report.alerts = standing_alerts(&report, config, &memory, &Tracker::default());

        history.hold_risks_until(day_of(time));
        history.note(&report, &inventory, time, wording::history::event);
    }
    history
}
