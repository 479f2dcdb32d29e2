//! A drive in the JSON: alone for `drive`, and with its leaf in the report.

use crate::assess::pools::{Content, Drive, ErrorCause, FirmwareReport, Leaf};
use crate::facts::coefficients::FactorName;
use crate::facts::drive::Media;
use crate::facts::place::Place;
use crate::facts::units::{Afr, Hours};
use crate::model::drive_rate::{Basis, Factor, RateSource};
use crate::view::wording::{notes, rate};
use jiff::Timestamp;
use serde::{Serialize, Serializer};

/// Writes a pool's drives one at a time, so that the words of a thousand are never held at once.
pub fn members<S: Serializer>(drives: &[&Leaf], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(drives.iter().copied().map(MemberJson::of))
}

/// A leaf of a pool: the keys of its drive, and beside them what only the pool can say.
#[derive(Serialize)]
struct MemberJson<'a> {
    #[serde(flatten)]
    drive: DriveJson<'a>,
    id: &'a str,
    state: &'a str,
    was: Option<&'a str>,
    slot: Option<usize>,
    content: Option<&'static str>,
    errors: ErrorsJson,
    error_cause: Option<&'static str>,
    risk_share: Option<f64>,
    shares_drive: bool,
}

#[derive(Serialize)]
struct ErrorsJson {
    read: Option<u64>,
    write: Option<u64>,
    checksum: Option<u64>,
}

impl<'a> MemberJson<'a> {
    fn of(leaf: &'a Leaf) -> Self {
        Self {
            drive: DriveJson::of(&leaf.drive),
            id: &leaf.id,
            state: leaf.node.state.word(),
            was: leaf.node.was.as_deref(),
            slot: leaf.slot,
            content: leaf.content.map(content_keyword),
            errors: ErrorsJson {
                read: leaf.node.errors.read,
                write: leaf.node.errors.write,
                checksum: leaf.node.errors.checksum,
            },
            error_cause: leaf.error_cause.map(error_cause_keyword),
            risk_share: leaf.risk_share,
            shares_drive: leaf.shares_drive,
        }
    }
}

#[derive(Serialize)]
pub struct DriveJson<'a> {
    name: &'a str,
    model: Option<&'a str>,
    serial: Option<&'a str>,
    place: Option<PlaceJson<'a>>,
    media: Option<&'static str>,
    capacity_bytes: Option<u64>,
    power_on_hours: Option<u64>,
    smart: &'static str,
    smart_age_hours: Option<Hours>,
    smart_passed: Option<bool>,
    reallocated: Option<u64>,
    uncorrectable: Option<u64>,
    timeouts: Option<u64>,
    pending: Option<u64>,
    offline_uncorrectable: Option<u64>,
    acknowledged: bool,
    wear: Option<f64>,
    temperature_celsius: Option<f64>,
    smr: bool,
    firmware: Option<&'a str>,
    firmware_fault: Option<FirmwareFaultJson>,
    smartctl_warning: Option<&'a str>,
    afr: Afr,
    afr_low: Afr,
    afr_high: Afr,
    afr_next_year: Afr,
    afr_source: &'static str,
    factors: Vec<FactorJson>,
    notes: Vec<String>,
}

impl<'a> DriveJson<'a> {
    pub fn of(drive: &'a Drive) -> Self {
        let Drive {
            defects, rating, ..
        } = drive;
        Self {
            name: &drive.name,
            model: drive.model.as_deref(),
            serial: drive.serial.as_deref(),
            place: drive.place.as_deref().map(PlaceJson::of),
            media: drive.media.map(Media::word),
            capacity_bytes: drive.capacity_bytes,
            power_on_hours: drive.power_on_hours,
            smart: drive.smart.word(),
            smart_age_hours: drive.smart_age,
            smart_passed: drive.smart_passed,
            reallocated: defects.reallocated,
            uncorrectable: defects.uncorrectable,
            timeouts: defects.timeouts,
            pending: defects.pending,
            offline_uncorrectable: defects.offline_uncorrectable,
            acknowledged: rating.is_acknowledged(),
            wear: drive.wear,
            temperature_celsius: drive.temperature_celsius,
            smr: drive.smr,
            firmware: drive.firmware(),
            firmware_fault: drive.firmware_fault.as_deref().map(FirmwareFaultJson::of),
            smartctl_warning: drive.smartctl_warning(),
            afr: rating.afr,
            afr_low: rating.afr_low,
            afr_high: rating.afr_high,
            afr_next_year: rating.afr_next_year,
            afr_source: rate_source_keyword(rating.afr_source),
            factors: rating.factors.iter().map(FactorJson::of).collect(),
            notes: notes::of_drive(drive),
        }
    }
}

#[derive(Serialize)]
struct PlaceJson<'a> {
    text: &'a str,
    label: Option<&'a str>,
    enclosure: Option<&'a str>,
    slot: Option<u32>,
    alias: Option<&'a str>,
    port: Option<&'a str>,
    remembered: bool,
    locate_command: Option<&'a str>,
}

impl<'a> PlaceJson<'a> {
    fn of(place: &'a Place) -> Self {
        let slot = place.bay.slot.as_ref();
        Self {
            text: place.text(),
            label: place.label.as_deref(),
            enclosure: slot.map(|slot| slot.enclosure.as_str()),
            slot: slot.map(|slot| slot.number),
            alias: place.bay.alias.as_deref(),
            port: place.bay.ports.first().map(String::as_str),
            remembered: place.is_remembered,
            locate_command: place.locate_command.as_deref(),
        }
    }
}

#[derive(Serialize)]
struct FirmwareFaultJson {
    is_affected: bool,
    effect: &'static str,
    fixed_in: Option<&'static str>,
    source: &'static str,
    hour: Option<u64>,
    hours_left: Option<Hours>,
    due_at: Option<Timestamp>,
    is_overdue: bool,
    is_near: bool,
}

impl FirmwareFaultJson {
    fn of(fault: &FirmwareReport) -> Self {
        Self {
            is_affected: fault.is_affected,
            effect: fault.effect,
            fixed_in: fault.fixed_in,
            source: fault.source,
            hour: fault.hour,
            hours_left: fault.hours_left,
            due_at: fault.due_at,
            is_overdue: fault.is_overdue,
            is_near: fault.is_near,
        }
    }
}

#[derive(Serialize)]
struct FactorJson {
    name: FactorName,
    value: f64,
    basis: &'static str,
    reason: String,
}

impl FactorJson {
    fn of(factor: &Factor) -> Self {
        Self {
            name: factor.name,
            value: factor.value,
            basis: basis_keyword(factor.basis),
            reason: rate::reason(factor),
        }
    }
}

fn content_keyword(content: Content) -> &'static str {
    match content {
        Content::Full => "full",
        Content::Resilvering => "resilvering",
        Content::AwaitingResilver => "awaiting_resilver",
        Content::Missing => "missing",
    }
}

fn error_cause_keyword(cause: ErrorCause) -> &'static str {
    match cause {
        ErrorCause::Drive => "drive",
        ErrorCause::Shared => "shared",
    }
}

fn rate_source_keyword(source: RateSource) -> &'static str {
    match source {
        RateSource::Config => "config",
        RateSource::Model => "model",
        RateSource::Class => "class",
    }
}

fn basis_keyword(basis: Basis) -> &'static str {
    match basis {
        Basis::Fitted => "fitted",
        Basis::Judgement => "judgement",
        Basis::Config => "config",
    }
}
