//! Lines of the form `Key: value`, such as `Device Model:     ST4000DM000-1F2168`.

use crate::facts::device_name::normal_wwn;
use crate::facts::drive::SmartReading;
use crate::read::smart::fields::{bounded, grouped_number, leading_number, meaningful};
use crate::read::smart::stated::Stated;

/// What earlier lines have said that bears on the meaning of later ones.
#[derive(Default)]
pub struct KeyedValues<'a> {
    /// Seagate's FARM log repeats keys of the sections above it.
    pub in_farm_log: bool,
    /// SCSI gives the model on two lines, of which this is the first.
    vendor: &'a str,
}

impl<'a> KeyedValues<'a> {
    /// Whether the line is dealt with.
    pub fn read(&mut self, stated: &mut Stated, line: &'a str) -> bool {
        let Some((key, value)) = line.split_once(':') else {
            return false;
        };
        let key = key.trim().to_ascii_lowercase();
        let value = value.trim();

        // This is in SCSI's error log, which comes after its FARM log.
        if key == "pending defect count" {
            stated.reading.defects.pending = leading_number(value);
            return true;
        }
        if self.in_farm_log {
            if key == "power on hours" || key == "power on hour" {
                stated.farm_hours = grouped_number(value);
            }
            return true;
        }
        self.read_identity(stated, &key, value) || read_health(stated, &key, value)
    }

    fn read_identity(&mut self, stated: &mut Stated, key: &str, value: &'a str) -> bool {
        let reading = &mut stated.reading;
        match key {
            "model family" => stated.family = meaningful(value),
            "device model" => reading.model = meaningful(value),
            "model number" => {
                reading.model = meaningful(value);
                stated.is_nvme = true;
            }
            "vendor" => self.vendor = value,
            "product" => {
                reading.model = meaningful(&format!("{} {value}", self.vendor));
                reading.is_scsi = true;
            }
            "firmware version" | "revision" => reading.firmware = meaningful(value),
            "serial number" => reading.serial = meaningful(value),
            "lu wwn device id" | "logical unit id" | "namespace 1 ieee eui-64" => {
                reading.wwn = normal_wwn(value);
            }
            "user capacity" | "total nvm capacity" | "namespace 1 size/capacity" => {
                reading.capacity = reading.capacity.or(grouped_number(value));
            }
            "rotation rate" if value.starts_with("Solid") => stated.rotation_rate = Some(0.0),
            "rotation rate" => stated.rotation_rate = figure(value),
            "zoned device" => reading.is_smr = value.starts_with("Device managed"),
            _ => return false,
        }
        true
    }
}

fn read_health(stated: &mut Stated, key: &str, value: &str) -> bool {
    let reading = &mut stated.reading;
    match key {
        "smart overall-health self-assessment test result" => reading.passed = has_passed(value),
        "smart health status" => read_scsi_status(reading, value),
        "critical warning" => {
            reading.critical_warning = leading_number(value).and_then(|bits| bits.try_into().ok());
            stated.is_nvme = true;
        }
        "elements in grown defect list" => reading.defects.reallocated = grouped_number(value),
        "media and data integrity errors" => reading.defects.uncorrectable = grouped_number(value),
        "temperature" | "current drive temperature" | "current temperature" => {
            reading.temperature = figure(value);
        }
        "power on hours" => stated.hours = grouped_number(value),
        "percentage used"
        | "percentage used endurance indicator"
        | "ss media used endurance indicator" => stated.percent_used = figure(value),
        "available spare" => stated.spare_percent = figure(value),
        "available spare threshold" => stated.spare_threshold_percent = figure(value),
        _ => return false,
    }
    true
}

fn figure(value: &str) -> Option<f64> {
    grouped_number(value).map(|number| number as f64)
}

fn has_passed(result: &str) -> Option<bool> {
    if result.starts_with("PASSED") {
        Some(true)
    } else if result.starts_with("FAILED") {
        Some(false)
    } else {
        None
    }
}

/// `OK`, or such as `Warning - specified temperature exceeded [asc=b, ascq=1]`.
fn read_scsi_status(reading: &mut SmartReading, status: &str) {
    let is_ok = status == "OK";
    let words = status
        .split_once('[')
        .map_or(status, |(words, _codes)| words);
    reading.passed = Some(is_ok);
    reading.health_message = (!is_ok).then(|| bounded(words));
}
