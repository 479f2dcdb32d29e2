//! `smartctl --json`, from 7.0 on. Keys were renamed without notice, so presence decides.
//!
//! The text is read into a `document`, and what that states is gathered here and in `self_tests`.

mod document;
mod self_tests;

use super::fields::{bounded, meaningful};
use super::stated::{Attribute, Stated, Statistics};
use super::warning::warning;
use crate::facts::device_name::normal_wwn;
use crate::facts::drive::{Defects, SmartReading, SmartctlVersion};
use crate::facts::parse_error::ParseError;
use crate::read::text::parse_json;
use document::{AtaAttribute, Device, Document, Number, NvmeHealth, Smartctl, count};
use jiff::Timestamp;
use std::borrow::Cow;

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
        self_tests::of_scsi(text)?
    } else {
        self_tests::of_ata_or_nvme(&document)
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
            device: device.name,
            device_type: device.r#type,
            smartctl_version,
            taken_at: seconds.and_then(|seconds| Timestamp::from_second(seconds).ok()),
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
    fn statistics(&self) -> Statistics {
        Statistics {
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
        // For ATA, smartctl guesses `endurance_used` from the attributes' names.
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
