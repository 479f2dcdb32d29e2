//! Gathers what is known of one drive, and has it rated.

use super::blame::ErrorCause;
use super::firmware::{Counter, FirmwareReport};
use super::report::{Drive, DriveNote, SmartStatus};
use crate::assess::inventory::Identity;
use crate::assess::pools::assessor::Assessor;
use crate::facts::drive::{Media, SmartReading};
use crate::facts::topology::{ErrorCounts, Node, State};
use crate::facts::units::Hours;
use crate::model::drive_rate::{Evidence, Growth, Rating};
use crate::read::config;
use crate::read::known::KnownModel;
use jiff::{SignedDuration, Timestamp};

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
    pub fn drive(
        &self,
        leaf: &Node,
        identity: &Identity,
        error_cause: Option<ErrorCause>,
    ) -> Drive {
        let known = self.gather(leaf, identity);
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
            notes: notes(leaf, identity, error_cause),
            reading: identity.smart.clone(),
        }
    }

    /// The rate of a drive that is yet to be bought.
    pub(in crate::assess::pools) fn new_drive(&self, media: Media) -> Rating {
        self.rater.rate(&Evidence {
            media: Some(media),
            fixed_afr: self.config.model.afr.map(|typed| typed.afr),
            ..Evidence::default()
        })
    }

    fn gather<'a>(&'a self, leaf: &Node, identity: &'a Identity) -> Known<'a> {
        let settings = identity.settings(leaf, self.config);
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
            smart_is_stale: smart_age > Some(self.data_age + self.config.smart.max_age),
        }
    }

    fn rate(&self, known: &Known, leaf: &Node, error_cause: Option<ErrorCause>) -> Rating {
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
    fn counter(&self, as_of: Timestamp) -> Option<Counter> {
        if let Some(reading) = &self.identity.smart
            && let Some(hours) = reading.counter_hours
        {
            let read_ago = reading
                .taken_at
                .map_or(Hours::ZERO, |time| Hours::between(time, as_of));
            return Some(Counter { hours, read_ago });
        }
        Some(Counter {
            hours: self.given_hours?,
            read_ago: Hours::ZERO,
        })
    }
}

fn notes(leaf: &Node, identity: &Identity, error_cause: Option<ErrorCause>) -> Vec<DriveNote> {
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
