//! The demo's past, as the readings that a daemon would have taken. The real code judges them, so
//! the past always agrees with the present.

use super::past_status::status_at;
use super::timeline::{self, COMPOSED_FOR, DEAD_DRIVE, DRIVE_FAULTED, PRESENT, TWIN_DRIVE, before};
use crate::facts::drive::{Defects, SmartReading};
use crate::read::raw::{Output, Raw, SmartOutput};
use jiff::Timestamp;
use std::sync::{Arc, OnceLock};

/// Each reading with its time, the oldest first and the present last.
pub fn readings(now: Timestamp) -> impl Iterator<Item = (Timestamp, Raw)> {
    let present = super::read();
    timeline::moments().into_iter().map(move |ago| {
        let time = before(now, ago);
        (time, reading_at(&present, ago, time))
    })
}

fn reading_at(present: &Raw, ago: i64, time: Timestamp) -> Raw {
    if ago == PRESENT {
        return present.clone();
    }

    let drives = drives_at(present, ago).into_iter();
    Raw {
        taken_at: before(COMPOSED_FOR, ago),
        status: Output::new(&present.status.name, status_at(&present.status.text, ago)),
        smart: drives.map(|drive| smart_at(drive, ago, time)).collect(),
        ..present.clone()
    }
}

/// Today's readings of the drives that answered then.
fn drives_at(present: &Raw, ago: i64) -> Vec<SmartReading> {
    let mut drives: Vec<SmartReading> = present
        .smart
        .iter()
        .filter_map(|smart| smart.reading().as_deref().ok().cloned())
        .collect();

    let is_twin = |drive: &&SmartReading| drive.serial.as_deref() == Some(TWIN_DRIVE);
    if ago > DRIVE_FAULTED
        && let Some(twin) = drives.iter().find(is_twin)
    {
        drives.push(SmartReading {
            serial: Some(DEAD_DRIVE.into()),
            wwn: None,
            device: None,
            ..twin.clone()
        });
    }
    drives
}

/// Winds a drive's hours and defects back.
fn smart_at(mut drive: SmartReading, ago: i64, time: Timestamp) -> SmartOutput {
    let serial = drive.serial.clone().unwrap_or_default();

    drive.taken_at = Some(time);
    if let Some(hours) = &mut drive.power_on_hours {
        *hours = hours.saturating_sub(ago as u64);
    }
    drive.defects = Defects::from_counts(drive.defects.counts().map(|count| count.and(Some(0))));
    if let Some(damage) = timeline::damage_of(&serial, ago) {
        drive.defects.reallocated = Some(damage.reallocated);
        drive.defects.pending = Some(damage.pending);
    }

    SmartOutput {
        parsed: Arc::new(OnceLock::from(Ok(Arc::new(drive)))),
        ..SmartOutput::new(Output::new("the demo's past", ""), &serial, Some(time))
    }
}
