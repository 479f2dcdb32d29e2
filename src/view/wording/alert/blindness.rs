//! The words of the alerts on what cannot be seen.

use super::parts::Words;
use crate::assess::alerts::Blindness;
use crate::assess::inventory::CollectorStatus;
use crate::assess::pools::DriveReport;
use crate::assess::report::{Report, UnknownPool};
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::view::numbers::duration;
use crate::view::wording::inventory::collector_error;
use crate::view::wording::{notes, verdict};

pub fn words(blindness: &Blindness, report: &Report) -> Words {
    match *blindness {
        Blindness::UnreadableAndUnavailable(pool) => unreadable_and_unavailable(pool),
        Blindness::PoolsUnread(zpool) => pools_unread(zpool),
        Blindness::SmartOutdated { smart, age } => smart_outdated(smart, age),
        Blindness::SmartNeverRead(silent) => smart_never_read(report, silent),
        Blindness::Vanished(pool) => vanished(pool),
    }
}

fn unreadable_and_unavailable(pool: &UnknownPool) -> Words {
    let verdict = verdict::of_unknown_pool(pool);
    Words::new(
        format!("{} is unavailable", pool.name),
        format!("{verdict} Check its cables, power and controller."),
    )
}

fn pools_unread(zpool: &CollectorStatus) -> Words {
    let error = zpool.error.as_ref().map(collector_error);
    let cause = error.as_deref().unwrap_or("nothing has been read yet");
    Words::new(
        "The pools cannot be read, so their risk is unknown".into(),
        format!("{cause}. A pool in trouble can make `zpool` hang, so look at the machine now."),
    )
}

fn smart_outdated(smart: &CollectorStatus, age: Hours) -> Words {
    let error = smart.error.as_ref().map(collector_error);
    let cause = error.unwrap_or_default();
    Words::new(
        format!("SMART has not been read for {}", duration(age)),
        format!("{cause}. Drives are rated on old readings."),
    )
}

fn smart_never_read(report: &Report, silent: &DriveReport) -> Words {
    // What is wrong with smartctl itself, or else with one drive.
    let cause = notes::of_report(report)
        .into_iter()
        .find(|note| note.starts_with("smartctl"))
        .or_else(|| notes::of_drive(&silent.drive).pop())
        .unwrap_or_default();

    Words::new(
        "No drive's SMART can be read".into(),
        format!(
            "Every drive is rated without its age and health, so a failing one would go unseen. \
             {cause} Check that smartmontools is installed and that zpool-risk may open the disks. \
             If they have no SMART, set `enabled = false` under `[smart]`."
        ),
    )
}

fn vanished(pool: &str) -> Words {
    let command = format!("zpool-risk forget {}", shell_word(pool));
    Words::new(
        format!("{pool} has vanished"),
        format!(
            "Look for it with `zpool import`. If it was exported or destroyed on purpose, run \
             `{command}`."
        ),
    )
}
