//! The faults in `data/firmware-faults.toml`, and whether a drive has one.

use super::{Name, Patterns};
use serde::Deserialize;
use std::sync::LazyLock;

static FAULTS: LazyLock<Faults> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../data/firmware-faults.toml"))
        .expect("the shipped firmware faults are valid")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Faults {
    fault: Vec<FirmwareFault>,
}

/// The data file explains each field.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FirmwareFault {
    models: Patterns,
    bad: Patterns,
    doubtful: Patterns,
    fixed: Patterns,
    pub fixed_in: Option<String>,
    pub stops: Option<Stop>,
    pub effect: String,
    pub source: String,
}

/// The power-on hour at which an affected drive stops.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stop {
    pub hour: u64,
    pub how: Stoppage,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stoppage {
    Dies,
    /// It comes back when it is restarted, and hangs again.
    Hangs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exposure {
    Affected,
    /// The model has the fault, and its firmware does not tell whether this drive does.
    Doubtful,
}

pub fn fault_of_model(model: &str) -> Option<&'static FirmwareFault> {
    let model = Name::new(model);
    FAULTS
        .fault
        .iter()
        .find(|fault| fault.models.matches(&model))
}

impl FirmwareFault {
    /// `None` if this firmware is known to be free of the fault.
    pub fn exposure(&self, firmware: Option<&str>) -> Option<Exposure> {
        let Some(firmware) = firmware.map(Name::new) else {
            return Some(Exposure::Doubtful);
        };
        if self.bad.matches(&firmware) {
            return Some(Exposure::Affected);
        }

        let is_doubtful = self.doubtful.matches(&firmware) && !self.fixed.matches(&firmware);
        is_doubtful.then_some(Exposure::Doubtful)
    }
}

#[cfg(test)]
mod tests {
    use super::Exposure::{Affected, Doubtful};
    use super::*;

    #[test]
    fn only_unfixed_firmware_of_the_listed_models_is_named() {
        for (model, firmware, expected) in [
            ("HP VO0480JFDGT", Some("HPD7"), Some(Affected)),
            ("HP VO0480JFDGT", Some("HPD8"), None),
            ("HPE VK007680JWSSU", None, Some(Doubtful)),
            ("HP MO1600JVYPR", Some("HPD6"), Some(Affected)),
            ("HP MO1600JVYPR", Some("HPD7"), None),
            ("SanDisk LT0200WM", Some("P405"), Some(Affected)),
            ("SanDisk LT0200WM", Some("D417"), None),
            ("SanDisk LT0200WM", Some("C405"), Some(Doubtful)),
            ("INTEL SSDSC2KG019T8", Some("XCV10100"), Some(Affected)),
            ("INTEL SSDSC2KG960G8", Some("XCV10100"), None),
            ("M4-CT064M4SSD2", Some("000F"), Some(Affected)),
            ("M4-CT064M4SSD2", Some("0309"), None),
            ("Samsung_SSD_980_PRO_2TB", Some("3B2QGXA7"), Some(Affected)),
            ("Samsung SSD 980 PRO 2TB", Some("4B2QGXA7"), None),
            ("ST31000340AS", Some("SD15"), Some(Affected)),
            ("ST31000340AS", Some("SD1A"), None),
        ] {
            let exposure = fault_of_model(model).and_then(|fault| fault.exposure(firmware));
            assert_eq!(exposure, expected, "{model} {firmware:?}");
        }
    }

    #[test]
    fn every_fault_says_what_it_does_and_who_says_so() {
        assert!(
            FAULTS
                .fault
                .iter()
                .all(|fault| !fault.effect.is_empty() && !fault.source.is_empty())
        );
    }
}
