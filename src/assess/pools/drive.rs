//! One drive, rated: what is known of it, and the failure rate that follows.
//!
//! The rate itself is the [model's](crate::model::drive_rate). This gathers the evidence for it,
//! with the config's word over the system's, and decides what is too old to be believed.

use super::Assessor;
use crate::assess::inventory::settings_of;
use crate::facts::device_name::short;
use crate::facts::drive::{Defects, Identity, IdentityNote, Media, SmartReading};
use crate::facts::place::Place;
use crate::facts::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::topology::{ErrorCounts, Node, State};
use crate::facts::units::Hours;
use crate::model::drive_rate::{Evidence, Growth, Rating};
use crate::read::config;
use crate::read::known::{Exposure, FirmwareFault, KnownModel, Stop, Stoppage};
use crate::read::raw::is_in_future;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A drive, in a pool or not.
#[derive(Debug)]
pub struct Drive {
    pub name: String,
    pub model: Option<String>,
    pub serial: Option<String>,
    /// Whether `serial` may be only its USB enclosure's.
    pub is_known_only_by_bridge: bool,
    pub place: Option<Arc<Place>>,
    pub media: Option<Media>,
    pub capacity_bytes: Option<u64>,
    pub power_on_hours: Option<u64>,
    pub smart: SmartStatus,
    pub smart_age: Option<Hours>,
    pub smart_passed: Option<bool>,
    pub defects: Defects,
    pub wear: Option<f64>,
    pub temperature_celsius: Option<f64>,
    /// Whether it is known to be drive-managed SMR.
    pub smr: bool,
    /// Boxed, since few drives have one.
    pub firmware_fault: Option<Box<FirmwareReport>>,
    pub rating: Rating,
    pub notes: Vec<DriveNote>,
    /// Shared with the inventory, so that a refresh need not copy its text.
    reading: Option<Arc<SmartReading>>,
}

impl Drive {
    /// What to look for on the drive's label, or failing that in `zpool status`.
    pub fn tag(&self) -> &str {
        self.serial.as_deref().unwrap_or(short(&self.name))
    }

    pub fn firmware(&self) -> Option<&str> {
        self.reading.as_ref()?.firmware.as_deref()
    }

    /// What smartctl's own database holds against its model or firmware.
    pub fn smartctl_warning(&self) -> Option<&str> {
        self.reading.as_ref()?.warning.as_deref()
    }

    /// Whether smartctl left it asleep, and so could not read it.
    pub fn is_asleep(&self) -> bool {
        let mut notes = self.notes.iter().filter_map(DriveNote::of_smart);
        notes.any(|note| note.kind == SmartNoteKind::Asleep)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum SmartStatus {
    Fresh,
    Stale,
    None,
}

impl SmartStatus {
    /// As the JSON and the metrics spell it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Fresh => "fresh",
            Self::Stale => "stale",
            Self::None => "none",
        }
    }
}

/// What a reader of a drive's rate should know.
#[derive(Debug)]
pub enum DriveNote {
    /// From tying the leaf to its drive.
    OfInventory(IdentityNote),
    /// From reading smartctl's output.
    OfReader(SmartNote),
    NoSmart,
    /// It is no drive, and is rated as if it were one.
    DistributedSpare,
    /// Its ZFS errors are not held against it, since other drives have the like.
    SharedErrors,
}

impl DriveNote {
    /// The note of its latest poll or reading, whether or not an older reading stands in for that.
    pub fn of_smart(&self) -> Option<&SmartNote> {
        match self {
            Self::OfInventory(IdentityNote::OfEmptyReading(note)) | Self::OfReader(note) => {
                Some(note)
            }
            _ => None,
        }
    }
}

/// Whose fault the errors are that ZFS has counted on a leaf.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorCause {
    Drive,
    /// A cable, a controller, the power or the memory.
    Shared,
}

/// What is known of a drive, with the config's word put over the system's.
struct Known<'a> {
    identity: &'a Identity,
    settings: Option<&'a config::Drive>,
    model: Option<&'a str>,
    media: Option<Media>,
    /// The age that the config gives it.
    given_hours: Option<u64>,
    power_on_hours: Option<u64>,
    /// Its reading, if that has any health data.
    smart: Option<&'a SmartReading>,
    smart_age: Option<Hours>,
    smart_is_stale: bool,
}

impl Assessor<'_> {
    pub fn drive(&self, leaf: &Node, error_cause: Option<ErrorCause>) -> Drive {
        let identity = &leaf.identity;
        let known = self.gather(leaf);
        let smart = known.smart;
        let listed = known
            .model
            .map(|model| self.catalogue.look_up(model))
            .unwrap_or_default();
        let temperature = smart.and_then(|smart| smart.temperature);

        Drive {
            name: leaf.name.clone(),
            model: known.model.map(str::to_owned),
            serial: identity.serial.clone(),
            is_known_only_by_bridge: identity.is_known_only_by_bridge(),
            place: identity.place.clone(),
            media: known.media,
            capacity_bytes: identity.capacity,
            power_on_hours: known.power_on_hours,
            smart: known.smart_status(),
            smart_age: known.smart_age,
            smart_passed: smart.and_then(|smart| smart.passed),
            defects: smart.map(|smart| smart.defects).unwrap_or_default(),
            wear: smart.and_then(|smart| smart.wear),
            temperature_celsius: temperature.filter(|_| !known.smart_is_stale),
            smr: known.is_smr(listed),
            firmware_fault: self.firmware_fault(&known, listed).map(Box::new),
            rating: self.rate(&known, leaf, error_cause),
            notes: notes(leaf, error_cause),
            reading: identity.smart.clone(),
        }
    }

    /// The rate of a drive that is yet to be bought.
    pub(super) fn new_drive(&self, media: Media) -> Rating {
        self.rater.rate(&Evidence {
            media: Some(media),
            fixed_afr: self.config.model.afr.map(|typed| typed.afr),
            ..Evidence::default()
        })
    }

    fn gather<'a>(&'a self, leaf: &'a Node) -> Known<'a> {
        let identity = &leaf.identity;
        let settings = settings_of(leaf, self.config);
        let given_model = settings.and_then(|given| given.model.as_deref());
        let given_age = settings.and_then(|given| given.age);
        let given_hours = given_age.map(|age| age.0.round() as u64);

        let smart = identity.smart.as_deref().filter(|smart| smart.has_data());
        let read_at = smart.and_then(|smart| smart.taken_at);
        let smart_age = read_at.map(|time| Hours::between(time, self.now));

        Known {
            identity,
            settings,
            model: given_model.or(identity.model.as_deref()),
            media: settings.and_then(|given| given.media).or(identity.media),
            given_hours,
            power_on_hours: given_hours.or(identity.power_on_hours()),
            smart,
            smart_age,
            // As of the status, so that a capture gives the same figures whenever it is read.
            smart_is_stale: smart_age > Some(self.data_age + self.config.smart.max_age)
                || read_at.is_some_and(|time| is_in_future(time, self.now)),
        }
    }

    fn rate(&self, known: &Known, leaf: &Node, error_cause: Option<ErrorCause>) -> Rating {
        // Errors from a shared cable or controller say nothing of this drive's own chance of failing.
        let is_to_blame = error_cause == Some(ErrorCause::Drive) || !leaf.state.is_working();
        let given_afr = known.settings.and_then(|given| given.afr);
        let acknowledged = known.settings.map(|given| given.acknowledged);

        self.rater.rate(&Evidence {
            model: known.model,
            media: known.media,
            capacity_bytes: known.identity.capacity,
            age: known.power_on_hours.map(|hours| Hours(hours as f64)),
            smart: known.smart,
            smart_is_stale: known.smart_is_stale,
            growth: self.growth(known),
            acknowledged: acknowledged.unwrap_or_default(),
            zfs_errors: if is_to_blame {
                leaf.errors
            } else {
                ErrorCounts::default()
            },
            zfs_degraded: is_to_blame && leaf.state == State::Degraded,
            fixed_afr: given_afr.or(self.config.model.afr).map(|typed| typed.afr),
        })
    }

    fn growth(&self, known: &Known) -> Option<Growth> {
        let record = self.memory.drives.get(known.identity.key()?)?;
        // Time in which a drive was not read does not show that its defects stood still.
        let unwatched = known.smart_age.filter(|_| known.smart_is_stale);
        let as_of = self.memory.clock - unwatched.unwrap_or_default();
        record.growth(known.smart?.defects, as_of)
    }

    fn firmware_fault(&self, known: &Known, listed: KnownModel) -> Option<FirmwareReport> {
        let fault = listed.fault?;
        let reading = known.identity.smart.as_deref();
        let firmware = reading.and_then(|reading| reading.firmware.as_deref());

        // As of the status, so that a capture gives the same date whenever it is read.
        let data_age = SignedDuration::try_from(self.data_age.duration()).ok()?;
        let as_of = self.now.checked_sub(data_age).ok()?;
        FirmwareReport::of(fault, firmware, known.counter(as_of), as_of)
    }
}

impl Known<'_> {
    fn smart_status(&self) -> SmartStatus {
        match self.smart {
            Some(_) if self.smart_is_stale => SmartStatus::Stale,
            Some(_) => SmartStatus::Fresh,
            None => SmartStatus::None,
        }
    }

    fn is_smr(&self, listed: KnownModel) -> bool {
        let reading = self.identity.smart.as_deref();
        let seems_so = listed.is_smr || reading.is_some_and(|reading| reading.is_smr);
        self.settings
            .and_then(|given| given.smr)
            .unwrap_or(seems_so)
    }

    /// The drive's own count of hours. The age in the config stands in for one that cannot be read.
    fn counter(&self, as_of: Timestamp) -> Option<HourCounter> {
        if let Some(reading) = &self.identity.smart
            && let Some(hours) = reading.counter_hours
        {
            let read_ago = reading
                .taken_at
                .map_or(Hours::ZERO, |time| Hours::between(time, as_of));
            return Some(HourCounter { hours, read_ago });
        }
        Some(HourCounter {
            hours: self.given_hours?,
            read_ago: Hours::ZERO,
        })
    }
}

fn notes(leaf: &Node, error_cause: Option<ErrorCause>) -> Vec<DriveNote> {
    let identity = &leaf.identity;
    let mut notes = Vec::new();
    notes.extend(identity.notes.iter().cloned().map(DriveNote::OfInventory));

    match &identity.smart {
        Some(reading) => notes.extend(reading.notes.iter().cloned().map(DriveNote::OfReader)),
        None if leaf.distributed_spare_of().is_some() => notes.push(DriveNote::DistributedSpare),
        None => notes.push(DriveNote::NoSmart),
    }
    if error_cause == Some(ErrorCause::Shared) {
        notes.push(DriveNote::SharedErrors);
    }
    notes
}

/// The longest horizon. A fault that is further off changes no figure, and raises no alert.
const NEAR: Hours = Hours::YEAR;
/// A drive that answers this long after its hour has outlived it.
const OUTLIVED_HOURS: u64 = 48;

/// A drive's hour counter, and when it was read.
#[derive(Debug, Clone, Copy)]
struct HourCounter {
    hours: u64,
    read_ago: Hours,
}

/// A firmware fault as it bears on one drive: whether it has it, and when it strikes.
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
    fn of(
        fault: &'static FirmwareFault,
        firmware: Option<&str>,
        counter: Option<HourCounter>,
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
fn time_until(stop: Stop, counter: HourCounter) -> Option<Hours> {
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
        let counter = HourCounter {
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
