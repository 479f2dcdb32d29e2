//! A firmware fault as it bears on one drive: whether it has it, and when it strikes.

use crate::facts::units::Hours;
use crate::read::known::{Exposure, FirmwareFault, Stop, Stoppage};
use jiff::{SignedDuration, Timestamp};

/// The longest horizon. A fault that is further off changes no figure, and raises no alert.
const NEAR: Hours = Hours::YEAR;
/// A drive that answers this long after its hour has outlived it.
const OUTLIVED_HOURS: u64 = 48;

/// A drive's hour counter, and when it was read.
#[derive(Debug, Clone, Copy)]
pub struct Counter {
    pub hours: u64,
    pub read_ago: Hours,
}

#[derive(Debug, Clone)]
pub struct FirmwareReport {
    /// Whether its firmware is known to have the fault. Otherwise only its model is.
    pub is_affected: bool,
    /// Completes "The drive …".
    pub effect: &'static str,
    pub fixed_in: Option<&'static str>,
    pub source: &'static str,
    /// The power-on hour at which it stops, if it has one.
    pub hour: Option<u64>,
    /// Until that hour, if the drive is affected and has yet to outlive it.
    pub hours_left: Option<Hours>,
    /// When that is, if it stays powered on.
    pub due_at: Option<Timestamp>,
    /// Whether it is past the hour from which it can hang at any time.
    pub is_overdue: bool,
    /// Whether it is overdue, or due within a year.
    pub is_near: bool,
}

impl FirmwareReport {
    /// `now` is the time that the figures are as of.
    pub fn of(
        fault: &'static FirmwareFault,
        firmware: Option<&str>,
        counter: Option<Counter>,
        now: Timestamp,
    ) -> Option<Self> {
        let is_affected = fault.exposure(firmware)? == Exposure::Affected;

        let mut hours_left = None;
        let mut is_overdue = false;
        if is_affected
            && let Some(stop) = fault.stops
            && let Some(counter) = counter
        {
            hours_left = time_until(stop, counter);
            is_overdue = hours_left.is_none() && stop.how == Stoppage::Hangs;
        }

        Some(Self {
            is_affected,
            effect: &fault.effect,
            fixed_in: fault.fixed_in.as_deref(),
            source: &fault.source,
            hour: fault.stops.map(|stop| stop.hour),
            hours_left,
            due_at: hours_left.and_then(|left| time_after(now, left)),
            is_overdue,
            is_near: is_overdue || hours_left.is_some_and(|left| left <= NEAR),
        })
    }
}

fn time_after(start: Timestamp, wait: Hours) -> Option<Timestamp> {
    let wait = SignedDuration::try_from(wait.duration()).ok()?;
    start.checked_add(wait).ok()
}

/// `None` if the drive has outlived its hour.
fn time_until(stop: Stop, counter: Counter) -> Option<Hours> {
    let has_outlived_it = counter.hours > stop.hour + OUTLIVED_HOURS;
    let left = Hours(stop.hour as f64 - counter.hours as f64) - counter.read_ago;
    (!has_outlived_it).then(|| left.max(Hours::ZERO))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::known::Catalogue;
    use crate::testing::NOW;
    use crate::view::wording::known_bad::{due_date, firmware_note};

    fn report(model: &str, firmware: &str, hours: u64, read_ago: f64) -> FirmwareReport {
        let fault = Catalogue::default().look_up(model).fault.unwrap();
        let counter = Counter {
            hours,
            read_ago: Hours(read_ago),
        };
        FirmwareReport::of(fault, Some(firmware), Some(counter), NOW).unwrap()
    }

    #[test]
    fn the_date_allows_for_the_age_of_the_reading() {
        let due = report("HP VO0480JFDGT", "HPD3", 32_768 - 264, 24.0);
        assert_eq!(
            (due.hours_left, due_date(&due).as_deref(), due.is_near),
            (Some(Hours(240.0)), Some("2026-12-30"), true)
        );
        assert!(!report("HP VO0480JFDGT", "HPD3", 20_000, 0.0).is_near);
    }

    #[test]
    fn only_a_reading_from_after_the_hour_shows_that_a_drive_has_outlived_it() {
        assert_eq!(
            report("HP VO0480JFDGT", "HPD3", 32_700, 500.0).hours_left,
            Some(Hours::ZERO)
        );
        let survivor = report("HP VO0480JFDGT", "HPD3", 40_000, 0.0);
        assert_eq!((survivor.hours_left, survivor.is_near), (None, false));
    }

    #[test]
    fn a_drive_that_hangs_stays_in_danger_past_its_hour() {
        let overdue = report("M4-CT128M4SSD2", "000F", 9000, 0.0);
        assert_eq!(
            (overdue.hours_left, overdue.is_overdue, overdue.is_near),
            (None, true, true)
        );
    }

    #[test]
    fn firmware_that_may_be_fixed_gets_no_date() {
        let doubtful = report("SanDisk LT0200WM", "C405", 39_990, 0.0);
        assert_eq!((doubtful.due_at, doubtful.is_near), (None, false));
        assert!(firmware_note(&doubtful, Some("C405")).contains("Check that the firmware is D417"));
    }
}
