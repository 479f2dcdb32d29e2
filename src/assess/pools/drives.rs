//! Each leaf's drive, rated.

use super::blame::error_causes;
use super::known_bad;
use super::{Assessor, Drive, DriveReport, ErrorCause, Leaf, Presence, SmartStatus};
use crate::assess::inventory::Identity;
use crate::facts::device_name::{Spelled, short, spelled};
use crate::facts::drive::{Media, is_virtual_model};
use crate::facts::topology::{ErrorCounts, Node, Pool, State};
use crate::facts::units::Hours;
use crate::model::drive_rate::{Evidence, Rating};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

impl Assessor<'_> {
    pub fn drive(
        &self,
        leaf: &Node,
        identity: &Identity,
        error_cause: Option<ErrorCause>,
    ) -> Drive {
        let is_to_blame = error_cause == Some(ErrorCause::Drive) || !leaf.state.is_working();
        let settings = identity.settings(leaf, self.config);
        let smart = identity.smart.as_deref().filter(|smart| smart.has_data());
        let smart_age = smart
            .and_then(|smart| smart.taken_at)
            .map(|time| Hours::between(time, self.now));
        // As of the status, so that a capture gives the same figures whenever it is read.
        let smart_is_stale = smart_age > Some(self.data_age + self.config.smart.max_age);
        let model = settings
            .and_then(|it| it.model.clone())
            .or(identity.model.clone());
        let media = settings.and_then(|it| it.media).or(identity.media);
        let given_hours = settings
            .and_then(|it| it.age)
            .map(|age| age.0.round() as u64);
        let power_on_hours = given_hours.or(identity.power_on_hours());
        let record = identity.key().and_then(|key| self.memory.drives.get(key));
        let rating = self.rater.rate(&Evidence {
            model: model.as_deref(),
            media,
            capacity_bytes: identity.capacity,
            age: power_on_hours.map(|hours| Hours(hours as f64)),
            smart,
            smart_is_stale,
            growth: record.and_then(|record| record.growth(self.memory.clock)),
            acknowledged: settings.map(|it| it.acknowledged).unwrap_or_default(),
            zfs_errors: if is_to_blame {
                leaf.errors
            } else {
                ErrorCounts::default()
            },
            zfs_degraded: is_to_blame && leaf.state == State::Degraded,
            fixed_afr: settings
                .and_then(|it| it.afr)
                .or(self.config.model.afr)
                .map(|typed| typed.afr),
        });
        let mut notes = identity.notes.clone();
        match &identity.smart {
            Some(reading) => notes.extend(reading.notes.iter().cloned()),
            None if leaf.distributed_spare_of().is_some() => {
                notes.push("A distributed spare is rated as one more drive.".into())
            }
            None => notes.push("No SMART data.".into()),
        }
        if error_cause == Some(ErrorCause::Shared) {
            notes.push(
                "Its ZFS errors seem to have a cause that other drives share, and are not held against it.".into(),
            );
        }
        let reading = identity.smart.as_deref();
        let known = model
            .as_deref()
            .map(|model| self.catalogue.look_up(model))
            .unwrap_or_default();
        let is_smr = known.is_smr || reading.is_some_and(|reading| reading.is_smr);
        let mut drive = Drive {
            name: leaf.name.clone(),
            smr: settings.and_then(|given| given.smr).unwrap_or(is_smr),
            firmware: reading.and_then(|reading| reading.firmware.clone()),
            firmware_fault: self.firmware_fault(known, reading, given_hours),
            smartctl_warning: reading.and_then(|reading| reading.warning.clone()),
            model,
            serial: identity.serial.clone(),
            place: identity.place.clone(),
            media,
            capacity_bytes: identity.capacity,
            power_on_hours,
            smart: match smart {
                Some(_) if smart_is_stale => SmartStatus::Stale,
                Some(_) => SmartStatus::Fresh,
                None => SmartStatus::None,
            },
            smart_age,
            smart_passed: smart.and_then(|smart| smart.passed),
            defects: smart.map(|smart| smart.defects).unwrap_or_default(),
            wear: smart.and_then(|smart| smart.wear),
            temperature_celsius: smart
                .and_then(|smart| smart.temperature)
                .filter(|_| !smart_is_stale),
            rating,
            worded_notes: notes,
        };
        drive.worded_notes.extend(known_bad::drive_notes(&drive));
        drive
    }

    /// The rate of a drive that is yet to be bought.
    pub(super) fn new_drive(&self, media: Media) -> Rating {
        let fixed_afr = self.config.model.afr.map(|typed| typed.afr);
        self.rater.rate(&Evidence {
            media: Some(media),
            fixed_afr,
            ..Evidence::default()
        })
    }

    /// A report for each of the pool's leaves, in their order.
    pub(super) fn leaves(&self, pool: &Pool, identities: &[Identity]) -> Vec<DriveReport> {
        let mut taken: HashSet<Cow<str>> = HashSet::with_capacity(identities.len());
        let mut uses = HashMap::new();
        let error_causes = error_causes(pool);
        // A drive that is named by id has a kernel name only if lsblk or a link has given it one.
        let is_found_by_id =
            |(leaf, identity): (&Node, &Identity)| identity.disk.is_some() && is_named_by_id(leaf);
        let disks_are_listed = pool.leaves().any(|leaf| !leaf.state.is_present())
            && pool.leaves().zip(identities).any(is_found_by_id);
        let first_spare = identities.len() - pool.spares.len();
        let mut reports = Vec::with_capacity(identities.len());
        for (index, (leaf, identity)) in pool.leaves().zip(identities).enumerate() {
            let stem = identity.key().map_or(
                short(leaf.was.as_ref().unwrap_or(&leaf.name)),
                String::as_str,
            );
            let mut id = Cow::Borrowed(stem);
            // A spare at work already has its label, in its vdev.
            let is_repeat = index >= first_spare && leaf.state == State::InUse;
            while !is_repeat && !taken.insert(id.clone()) {
                let used = uses.entry(stem).or_insert(1);
                *used += 1;
                id = format!("{stem}#{used}").into();
            }
            let error_cause = error_causes
                .get(leaf.name.as_str())
                .copied()
                .filter(|_| leaf.state.is_working());
            let leaf_report = Leaf {
                id: id.into_owned(),
                state: leaf.state.clone(),
                was: leaf.was.clone(),
                slot: None,
                content: None,
                errors: leaf.errors,
                error_cause,
                printed_name: leaf.printed_name.clone(),
                presence: presence(leaf, identity, disks_are_listed),
                is_physical: is_physical(identity),
                risk_share: None,
                shares_drive: false,
            };
            reports.push(DriveReport {
                drive: self.drive(leaf, identity, error_cause),
                leaf: leaf_report,
            });
        }
        reports
    }
}

fn is_named_by_id(leaf: &Node) -> bool {
    spelled(leaf.was.as_deref().unwrap_or(&leaf.name)) != Spelled::default()
}

/// Only a name that spells out its drive can show that the drive is here, or that it is not.
fn presence(leaf: &Node, identity: &Identity, disks_are_listed: bool) -> Presence {
    if leaf.state.is_present() {
        return Presence::Present;
    }
    match identity.disk {
        _ if !is_named_by_id(leaf) || !disks_are_listed => Presence::Unknown,
        Some(_) => Presence::Present,
        None => Presence::Absent,
    }
}

/// Whether it is known to be a real drive, which should have SMART.
fn is_physical(identity: &Identity) -> bool {
    let is_freebsd_drive = |disk: &str| {
        ["ada", "nda", "nvd"]
            .iter()
            .any(|name| disk.starts_with(name))
    };
    match &identity.model {
        Some(model) => !is_virtual_model(model),
        None => identity.disk.as_deref().is_some_and(is_freebsd_drive),
    }
}
