//! `smartctl --json`, from 7.0 on. Keys were renamed without notice, so presence decides.

use super::self_test::SelfTest;
use super::stated::{self, Attribute, Stated, bounded, meaningful};
use super::text;
use crate::facts::device_name::normal_wwn;
use crate::facts::drive::{Defects, SmartReading};
use crate::facts::parse_error::ParseError;
use crate::read::text::parse_json;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;
use std::borrow::Cow;

/// Declares the parts of the document that we read. Any of them can be absent.
/// Counts are floats, since NVMe's go past 64 bits.
macro_rules! parts {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct $name { $($field: $type),* }
    )*};
}

type Number = Option<f64>;
type Text = Option<String>;

parts! {
    Document {
        smartctl: Option<Smartctl>, device: Option<Device>, local_time: LocalTime,
        model_name: Text, scsi_model_name: Text, model_family: Text, serial_number: Text,
        firmware_version: Text, scsi_revision: Text, revision: Text,
        zoned_device: Zoned, scsi_device_managed_zoned_block_capable: bool,
        wwn: Option<Wwn>, logical_unit_id: Text, nvme_namespaces: Vec<Namespace>,
        user_capacity: Capacity, nvme_total_capacity: Number, rotation_rate: Number,
        power_on_time: PowerOnTime, smart_status: Status, temperature: Temperature,
        ata_smart_attributes: Table<AtaAttribute>, ata_device_statistics: Statistics,
        ata_smart_self_test_log: SelfTestLogs, seagate_farm_log: Farm,
        scsi_grown_defect_list: Number, scsi_error_counter_log: ScsiErrors,
        scsi_pending_defects: PendingDefects,
        scsi_percentage_used_endurance_indicator: Number, endurance_used: Endurance,
        nvme_smart_health_information_log: Option<NvmeHealth>, nvme_self_test_log: Table<Option<NvmeTest>>,
    }
    Smartctl { version: Vec<u32>, messages: Vec<Message>, output: Vec<String> }
    Zoned { capabilities: String }
    Message { string: String }
    Device { name: Text, r#type: Text, protocol: String }
    LocalTime { time_t: Option<i64> }
    Wwn { naa: u64, oui: u64, id: u64 }
    Namespace { eui64: Option<Eui> }
    Eui { oui: u64, ext_id: u64 }
    Capacity { bytes: Number }
    PowerOnTime { hours: Number }
    Status { passed: Option<bool>, scsi: ScsiStatus }
    ScsiStatus { ie_string: Text }
    Temperature { current: Number }
    AtaAttribute { id: u16, name: String, value: Number, thresh: Number, when_failed: String, flags: Flags, raw: Raw }
    Flags { prefailure: bool }
    Raw { value: Option<u64>, string: Text }
    Statistics { pages: Vec<Page> }
    Page { number: u32, table: Vec<Statistic> }
    Statistic { offset: u32, value: Number }
    SelfTestLogs { standard: Table<AtaTest>, extended: Table<AtaTest> }
    AtaTest { r#type: Worded, status: AtaTestStatus, lifetime_hours: Number }
    AtaTestStatus { string: String, remaining_percent: Number }
    NvmeTest { self_test_code: Worded, self_test_result: Worded, power_on_hours: Number }
    ScsiTest { code: Worded, result: Worded, power_on_time: PowerOnTime }
    Worded { string: String }
    PendingDefects { count: Number }
    Farm { page_1_drive_information: FarmDrive, drive_information: FarmDrive }
    FarmDrive { poh: Number, power_on_hour: Number }
    ScsiErrors { read: ScsiCounter, write: ScsiCounter, verify: ScsiCounter }
    ScsiCounter { total_uncorrected_errors: Number }
    Endurance { current_percent: Number }
    NvmeHealth {
        critical_warning: Option<u8>, available_spare: Number, available_spare_threshold: Number,
        percentage_used: Number, power_on_hours: Number, media_errors: Number, temperature: Number,
    }
}

#[derive(Default, Deserialize)]
struct Table<T> {
    #[serde(default = "Vec::new")]
    table: Vec<T>,
}

fn count(number: Number) -> Option<u64> {
    number
        .filter(|&number| number >= 0.0)
        .map(|number| number as u64)
}

impl Document {
    fn statistic(&self, page: u32, offset: u32) -> Option<u64> {
        let page = self
            .ata_device_statistics
            .pages
            .iter()
            .find(|listed| listed.number == page)?;
        count(
            page.table
                .iter()
                .find(|statistic| statistic.offset == offset)?
                .value,
        )
    }

    fn wwn(&self) -> Option<String> {
        let ata = self
            .wwn
            .as_ref()
            .map(|wwn| format!("{:x}{:06x}{:09x}", wwn.naa, wwn.oui, wwn.id));
        let eui = self
            .nvme_namespaces
            .first()
            .and_then(|namespace| namespace.eui64.as_ref());
        let nvme = eui.map(|eui| format!("{:06x}{:010x}", eui.oui, eui.ext_id));
        normal_wwn(&ata.or(nvme).or_else(|| self.logical_unit_id.clone())?)
    }

    fn scsi_uncorrected(&self) -> Number {
        let ScsiErrors {
            read,
            write,
            verify,
        } = &self.scsi_error_counter_log;
        let counts = [read, write, verify]
            .into_iter()
            .filter_map(|kind| kind.total_uncorrected_errors);
        counts.reduce(|sum, count| sum + count)
    }

    fn ata_and_nvme_self_tests(&self) -> Vec<SelfTest> {
        // The two ATA logs hold the same tests.
        let SelfTestLogs { standard, extended } = &self.ata_smart_self_test_log;
        let ata = if extended.table.is_empty() {
            &standard.table
        } else {
            &extended.table
        };
        let ata = ata.iter().map(
            |AtaTest {
                 r#type,
                 status,
                 lifetime_hours,
             }| {
                SelfTest::new(
                    &r#type.string,
                    &status.string,
                    count(status.remaining_percent),
                    count(*lifetime_hours),
                )
            },
        );
        let nvme = self.nvme_self_test_log.table.iter().flatten().map(|test| {
            SelfTest::new(
                &test.self_test_code.string,
                &test.self_test_result.string,
                None,
                count(test.power_on_hours),
            )
        });
        ata.chain(nvme).collect()
    }

    /// The fields that need no interpreting.
    fn reading(&self, smartctl: &Smartctl, device: Device, nvme: &NvmeHealth) -> SmartReading {
        let firmware = [&self.firmware_version, &self.scsi_revision, &self.revision]
            .into_iter()
            .flatten()
            .next();
        SmartReading {
            device: device.name,
            device_type: device.r#type,
            smartctl_version: smartctl
                .version
                .first()
                .copied()
                .zip(smartctl.version.get(1).copied()),
            taken_at: self
                .local_time
                .time_t
                .and_then(|time| Timestamp::from_second(time).ok()),
            model: self
                .model_name
                .as_deref()
                .or(self.scsi_model_name.as_deref())
                .and_then(meaningful),
            serial: self.serial_number.as_deref().and_then(meaningful),
            firmware: firmware.and_then(|firmware| meaningful(firmware)),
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
            warning: text::warning(smartctl.output.iter().map(String::as_str)),
            ..SmartReading::default()
        }
    }
}

impl From<AtaAttribute> for Attribute<'static> {
    fn from(attribute: AtaAttribute) -> Self {
        let raw = attribute
            .raw
            .string
            .or_else(|| attribute.raw.value.map(|raw| raw.to_string()));
        Self {
            id: attribute.id,
            name: Cow::Owned(attribute.name),
            normalized: count(attribute.value),
            threshold: count(attribute.thresh),
            is_prefailure: attribute.flags.prefailure,
            is_failing_now: attribute.when_failed == "now",
            raw: raw.unwrap_or_default().into(),
        }
    }
}

/// Each has a key of its own, from `scsi_self_test_0` for the newest.
fn scsi_self_tests(text: &str) -> Result<Vec<SelfTest>, ParseError> {
    const LOG_LENGTH: usize = 20;

    let document: Value = parse_json(text)?;
    let rows =
        (0..LOG_LENGTH).filter_map(|number| document.get(format!("scsi_self_test_{number}")));
    let test = |row: ScsiTest| {
        SelfTest::new(
            &row.code.string,
            &row.result.string,
            None,
            count(row.power_on_time.hours),
        )
    };
    Ok(rows
        .filter_map(|row| ScsiTest::deserialize(row).ok())
        .map(test)
        .collect())
}

pub fn parse(text: &str) -> Result<Stated<'static>, ParseError> {
    let mut document: Document = parse_json(text)?;
    let attributes = std::mem::take(&mut document.ata_smart_attributes.table);
    let has_nvme_log = document.nvme_smart_health_information_log.is_some();
    if document.smartctl.is_none()
        && document.device.is_none()
        && attributes.is_empty()
        && !has_nvme_log
    {
        return Err(ParseError::new(
            "the JSON has no `smartctl` key; expected `smartctl --json`",
        ));
    }

    let smartctl = document.smartctl.take().unwrap_or_default();
    let device = document.device.take().unwrap_or_default();
    let nvme = document
        .nvme_smart_health_information_log
        .take()
        .unwrap_or_default();
    let is_nvme = has_nvme_log || device.protocol == "NVMe";
    let reading = document.reading(&smartctl, device, &nvme);

    let farm = &document.seagate_farm_log;
    // For ATA, smartctl guesses this from the attributes' names.
    let endurance_used = document
        .endurance_used
        .current_percent
        .filter(|_| attributes.is_empty());
    Ok(Stated {
        self_tests: if reading.is_scsi {
            scsi_self_tests(text)?
        } else {
            document.ata_and_nvme_self_tests()
        },
        reading,
        rotation_rate: document.rotation_rate,
        is_nvme,
        attributes: attributes.into_iter().map(Attribute::from).collect(),
        statistics: stated::Statistics {
            hours: document.statistic(1, 0x10),
            uncorrectable: document.statistic(4, 8),
            percent_used: document.statistic(7, 8),
        },
        hours: count(document.power_on_time.hours.or(nvme.power_on_hours)),
        farm_hours: count(
            farm.page_1_drive_information
                .poh
                .or(farm.drive_information.power_on_hour),
        ),
        percent_used: nvme
            .percentage_used
            .or(document.scsi_percentage_used_endurance_indicator)
            .or(endurance_used),
        spare_percent: nvme.available_spare,
        spare_threshold_percent: nvme.available_spare_threshold,
        messages: smartctl
            .messages
            .into_iter()
            .map(|message| message.string)
            .collect(),
        family: document.model_family,
    })
}
