//! `smartctl --json`, which exists from 7.0 on.
//!
//! Keys were renamed in 7.3 while `json_format_version` stayed at 1.0, so no version can be trusted
//! to tell which are there. Each spelling is looked for in turn.

use super::fields::{bounded, meaningful, warning};
use super::self_test::SelfTest;
use super::stated::{Attribute, StandardStatistics, Stated};
use crate::facts::device_name::normal_wwn;
use crate::facts::drive::{Defects, SmartReading, SmartctlVersion};
use crate::facts::parse_error::ParseError;
use crate::read::text::parse_json;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;
use std::borrow::Cow;

/// SCSI's log has room for this many.
const SCSI_LOG_LENGTH: usize = 20;

pub fn parse(text: &str) -> Result<Stated<'static>, ParseError> {
    let mut document: Document = parse_json(text)?;
    if !document.is_from_smartctl() {
        let cause = "the JSON has no `smartctl` key; expected `smartctl --json`";
        return Err(ParseError::new(cause));
    }

    let smartctl = document.smartctl.take().unwrap_or_default();
    let device = document.device.take().unwrap_or_default();
    let nvme = document.nvme_smart_health_information_log.take();
    let is_nvme = nvme.is_some() || device.protocol == "NVMe";
    let nvme = nvme.unwrap_or_default();

    let reading = document.reading(&smartctl, device, &nvme);
    let self_tests = if reading.is_scsi {
        scsi_self_tests(text)?
    } else {
        ata_or_nvme_self_tests(&document)
    };
    let messages = smartctl.messages.into_iter().map(|message| message.string);
    Ok(Stated {
        reading,
        is_nvme,
        self_tests,
        rotation_rate: document.rotation_rate,
        statistics: document.statistics(),
        hours: count(document.power_on_time.hours.or(nvme.power_on_hours)),
        farm_hours: document.farm_hours(),
        percent_used: nvme.percentage_used.or(document.scsi_percent_used()),
        spare_percent: nvme.available_spare,
        spare_threshold_percent: nvme.available_spare_threshold,
        messages: messages.collect(),
        family: document.model_family,
        attributes: attributes(document.ata_smart_attributes.table),
    })
}

impl Document {
    /// Any JSON object fits a document whose keys are all optional, so one of these must be there.
    fn is_from_smartctl(&self) -> bool {
        self.smartctl.is_some()
            || self.device.is_some()
            || !self.ata_smart_attributes.table.is_empty()
            || self.nvme_smart_health_information_log.is_some()
    }

    /// The fields that need no interpreting.
    fn reading(&self, smartctl: &Smartctl, device: Device, nvme: &NvmeHealth) -> SmartReading {
        let smartctl_version = match smartctl.version[..] {
            [major, minor, ..] => Some(SmartctlVersion::new(major, minor)),
            _ => None,
        };
        let seconds = self.local_time.time_t;
        SmartReading {
            device: device.name.as_deref().map(bounded),
            device_type: device.r#type.as_deref().map(bounded),
            smartctl_version,
            // Before 7.3 there is a time only with `-i`.
            taken_at: seconds.and_then(|seconds| Timestamp::from_second(seconds).ok()),
            // 7.3 gave the SCSI keys a `scsi_` prefix, and has no `model_name` for SCSI until 7.5.
            model: first_name(&[&self.model_name, &self.scsi_model_name]),
            serial: first_name(&[&self.serial_number]),
            firmware: first_name(&[&self.firmware_version, &self.scsi_revision, &self.revision]),
            wwn: self.wwn(),
            capacity: count(self.user_capacity.bytes.or(self.nvme_total_capacity)),
            is_scsi: device.protocol == "SCSI",
            is_smr: self.zoned_device.capabilities == "device_managed"
                || self.scsi_device_managed_zoned_block_capable,
            passed: self.smart_status.passed,
            health_message: self.smart_status.scsi.ie_string.as_deref().map(bounded),
            defects: Defects {
                reallocated: count(self.scsi_grown_defect_list),
                uncorrectable: count(nvme.media_errors.or(self.scsi_uncorrected())),
                pending: count(self.scsi_pending_defects.count),
                ..Defects::default()
            },
            critical_warning: nvme.critical_warning,
            temperature: self.temperature.current.or(nvme.temperature),
            // It has no key of its own, so it is only there with `--json=o`.
            warning: warning(smartctl.output.iter().map(String::as_str)),
            ..SmartReading::default()
        }
    }

    /// ATA's and NVMe's come as separate numbers, which are joined as the text has them.
    fn wwn(&self) -> Option<String> {
        if let Some(wwn) = &self.wwn {
            return normal_wwn(&format!("{:x}{:06x}{:09x}", wwn.naa, wwn.oui, wwn.id));
        }
        if let Some(namespace) = self.nvme_namespaces.first()
            && let Some(eui) = &namespace.eui64
        {
            return normal_wwn(&format!("{:06x}{:010x}", eui.oui, eui.ext_id));
        }
        normal_wwn(self.logical_unit_id.as_deref()?)
    }

    /// The pages and offsets are those of the ATA standard.
    fn statistics(&self) -> StandardStatistics {
        StandardStatistics {
            hours: self.statistic(1, 0x10),
            uncorrectable: self.statistic(4, 8),
            percent_used: self.statistic(7, 8),
        }
    }

    fn statistic(&self, page_number: u32, offset: u32) -> Option<u64> {
        let pages = &self.ata_device_statistics.pages;
        let page = pages.iter().find(|page| page.number == page_number)?;
        let row = page.table.iter().find(|row| row.offset == offset)?;
        count(row.value)
    }

    fn farm_hours(&self) -> Option<u64> {
        let farm = &self.seagate_farm_log;
        let hours = farm.page_1_drive_information.poh;
        count(hours.or(farm.drive_information.power_on_hour))
    }

    fn scsi_uncorrected(&self) -> Number {
        let log = &self.scsi_error_counter_log;
        [&log.read, &log.write, &log.verify]
            .into_iter()
            .filter_map(|counter| counter.total_uncorrected_errors)
            .reduce(|sum, errors| sum + errors)
    }

    fn scsi_percent_used(&self) -> Number {
        // `endurance_used` came with 7.5. For ATA, smartctl guesses it from the attributes' names.
        let is_guess = !self.ata_smart_attributes.table.is_empty();
        let endurance_used = self.endurance_used.current_percent.filter(|_| !is_guess);
        self.scsi_percentage_used_endurance_indicator
            .or(endurance_used)
    }
}

/// The first of these keys that is there, if it means anything.
fn first_name(keys: &[&Option<String>]) -> Option<String> {
    meaningful(keys.iter().find_map(|key| key.as_deref())?)
}

fn attributes(table: Vec<AtaAttribute>) -> Vec<Attribute<'static>> {
    table.into_iter().map(attribute).collect()
}

fn attribute(row: AtaAttribute) -> Attribute<'static> {
    // `raw.value` is the undecoded field, which can pack several counters. `raw.string` is the
    // drive database's reading of it.
    let from_number = || row.raw.value.map(|number| number.to_string());
    let raw = row.raw.string.or_else(from_number).unwrap_or_default();
    Attribute {
        id: row.id,
        name: Cow::Owned(row.name),
        normalized: count(row.value),
        threshold: count(row.thresh),
        is_prefailure: row.flags.prefailure,
        is_failing_now: row.when_failed == "now",
        raw: Cow::Owned(raw),
    }
}

/// Newest first, as both logs are.
fn ata_or_nvme_self_tests(document: &Document) -> Vec<SelfTest> {
    // The two ATA logs hold the same tests.
    let SelfTestLogs { standard, extended } = &document.ata_smart_self_test_log;
    let ata_log = if extended.table.is_empty() {
        standard
    } else {
        extended
    };

    let mut tests = Vec::new();
    for row in &ata_log.table {
        let status = &row.status.string;
        let percent_left = count(row.status.remaining_percent);
        let hour = count(row.lifetime_hours);
        tests.push(SelfTest::new(
            &row.r#type.string,
            status,
            percent_left,
            hour,
        ));
    }
    for row in document.nvme_self_test_log.table.iter().flatten() {
        let status = &row.self_test_result.string;
        let hour = count(row.power_on_hours);
        tests.push(SelfTest::new(
            &row.self_test_code.string,
            status,
            None,
            hour,
        ));
    }
    tests
}

/// Each has a key of its own, from `scsi_self_test_0` for the newest, so `text` is read again.
fn scsi_self_tests(text: &str) -> Result<Vec<SelfTest>, ParseError> {
    let document: Value = parse_json(text)?;
    let mut tests = Vec::new();
    for number in 0..SCSI_LOG_LENGTH {
        if let Some(row) = document.get(format!("scsi_self_test_{number}"))
            && let Ok(row) = ScsiTest::deserialize(row)
        {
            let hour = count(row.power_on_time.hours);
            tests.push(SelfTest::new(
                &row.code.string,
                &row.result.string,
                None,
                hour,
            ));
        }
    }
    Ok(tests)
}

/// Whether `key` is read, at any depth.
pub fn reads_key(key: &str) -> bool {
    key == "table"
        || key.starts_with("scsi_self_test_")
        || KEYS
            .iter()
            .any(|field| field.trim_start_matches("r#") == key)
}

/// Declares the parts of the document that we read, under smartctl's own key names. Any of them can
/// be absent.
macro_rules! parts {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct $name { $($field: $type),* }
    )*
        const KEYS: &[&str] = &[$($(stringify!($field)),*),*];
    };
}

/// Counts are floats, since NVMe's go past 64 bits.
type Number = Option<f64>;
type Text = Option<String>;

parts! {
    Document {
        smartctl: Option<Smartctl>,
        device: Option<Device>,
        local_time: LocalTime,

        model_name: Text,
        scsi_model_name: Text,
        model_family: Text,
        serial_number: Text,
        firmware_version: Text,
        scsi_revision: Text,
        revision: Text,
        zoned_device: Zoned,
        scsi_device_managed_zoned_block_capable: bool,
        wwn: Option<Wwn>,
        logical_unit_id: Text,
        nvme_namespaces: Vec<Namespace>,
        user_capacity: Capacity,
        nvme_total_capacity: Number,
        rotation_rate: Number,

        power_on_time: PowerOnTime,
        smart_status: Status,
        temperature: Temperature,

        ata_smart_attributes: Table<AtaAttribute>,
        ata_device_statistics: Statistics,
        ata_smart_self_test_log: SelfTestLogs,
        seagate_farm_log: Farm,

        scsi_grown_defect_list: Number,
        scsi_error_counter_log: ScsiErrors,
        scsi_pending_defects: PendingDefects,
        scsi_percentage_used_endurance_indicator: Number,
        endurance_used: Endurance,

        nvme_smart_health_information_log: Option<NvmeHealth>,
        nvme_self_test_log: Table<Option<NvmeTest>>,
    }

    // Any protocol.
    Smartctl { version: Vec<u32>, messages: Vec<Message>, output: Vec<String> }
    Message { string: String }
    Device { name: Text, r#type: Text, protocol: String }
    LocalTime { time_t: Option<i64> }
    Capacity { bytes: Number }
    PowerOnTime { hours: Number }
    Status { passed: Option<bool>, scsi: ScsiStatus }
    Temperature { current: Number }
    Endurance { current_percent: Number }
    Worded { string: String }

    // ATA.
    Zoned { capabilities: String }
    Wwn { naa: u64, oui: u64, id: u64 }
    AtaAttribute {
        id: u16,
        name: String,
        value: Number,
        thresh: Number,
        when_failed: String,
        flags: Flags,
        raw: Raw,
    }
    Flags { prefailure: bool }
    Raw { value: Option<u64>, string: Text }
    Statistics { pages: Vec<Page> }
    Page { number: u32, table: Vec<Statistic> }
    Statistic { offset: u32, value: Number }
    SelfTestLogs { standard: Table<AtaTest>, extended: Table<AtaTest> }
    AtaTest { r#type: Worded, status: AtaTestStatus, lifetime_hours: Number }
    AtaTestStatus { string: String, remaining_percent: Number }

    // Seagate's FARM log, which has two spellings.
    Farm { page_1_drive_information: FarmDrive, drive_information: FarmDrive }
    FarmDrive { poh: Number, power_on_hour: Number }

    // SCSI.
    ScsiStatus { ie_string: Text }
    ScsiErrors { read: ScsiCounter, write: ScsiCounter, verify: ScsiCounter }
    ScsiCounter { total_uncorrected_errors: Number }
    PendingDefects { count: Number }
    ScsiTest { code: Worded, result: Worded, power_on_time: PowerOnTime }

    // NVMe.
    Namespace { eui64: Option<Eui> }
    Eui { oui: u64, ext_id: u64 }
    NvmeHealth {
        critical_warning: Option<u8>,
        available_spare: Number,
        available_spare_threshold: Number,
        percentage_used: Number,
        power_on_hours: Number,
        media_errors: Number,
        temperature: Number,
    }
    NvmeTest { self_test_code: Worded, self_test_result: Worded, power_on_hours: Number }
}

#[derive(Default, Deserialize)]
struct Table<T> {
    #[serde(default = "Vec::new")]
    table: Vec<T>,
}

/// A number as a count, which cannot be negative.
fn count(number: Number) -> Option<u64> {
    let number = number?;
    (number >= 0.0).then_some(number as u64)
}
