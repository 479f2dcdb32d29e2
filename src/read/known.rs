//! What is known of a drive from its model and firmware alone.
//!
//! Some faults give no warning in SMART: firmware that stops at a fixed power-on hour, and shingled
//! recording that most disks do not admit to. The lists in `data/` are the only way to know.

use serde::Deserialize;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// What the tables hold against a model.
#[derive(Clone, Copy, Default)]
pub struct KnownModel {
    pub is_smr: bool,
    /// What some of its firmware does.
    pub fault: Option<&'static FirmwareFault>,
}

/// Looks each model up once, since a large pool has many drives of few models.
#[derive(Default)]
pub struct Catalogue(RefCell<BTreeMap<String, KnownModel>>);

impl Catalogue {
    pub fn look_up(&self, model: &str) -> KnownModel {
        if let Some(&known) = self.0.borrow().get(model) {
            return known;
        }
        let known = KnownModel {
            is_smr: is_smr_model(model),
            fault: fault_of_model(model),
        };
        self.0.borrow_mut().insert(model.to_owned(), known);
        known
    }
}

static FIRMWARE_FAULTS: LazyLock<Faults> = LazyLock::new(|| {
    toml::from_str(include_str!("../../data/firmware-faults.toml"))
        .expect("the shipped firmware faults are valid")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Faults {
    fault: Vec<FirmwareFault>,
}

/// An entry of `data/firmware-faults.toml`, which explains each field.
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

fn fault_of_model(model: &str) -> Option<&'static FirmwareFault> {
    let model = Name::new(model);
    FIRMWARE_FAULTS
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

static SMR_PART_NUMBERS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let lines = include_str!("../../data/smr-models.txt").lines();
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect()
});

/// Whether it is a drive-managed SMR disk, which takes a resilver at a fraction of its speed.
/// `model` can be as smartctl, lsblk or a by-id name spells it.
fn is_smr_model(model: &str) -> bool {
    let is_listed = |word: &str| {
        SMR_PART_NUMBERS
            .iter()
            .any(|number| number.eq_ignore_ascii_case(word))
    };
    model.split([' ', '_', '-']).any(is_listed)
}

/// A model, family or firmware in the one spelling that the data files' patterns are written for.
#[derive(Debug, Default)]
pub struct Name(String);

impl Name {
    pub fn new(text: &str) -> Self {
        let words: Vec<&str> = text
            .split([' ', '_', '/'])
            .filter(|word| !word.is_empty())
            .collect();
        Self(words.join(" ").to_ascii_uppercase())
    }
}

/// Glob patterns, of which any may match.
#[derive(Debug, Default, Deserialize)]
pub struct Patterns(Vec<String>);

impl Patterns {
    pub fn matches(&self, name: &Name) -> bool {
        self.matches_text(&name.0)
    }

    pub fn matches_text(&self, text: &str) -> bool {
        self.0
            .iter()
            .any(|pattern| fast_glob::glob_match(pattern, text))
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
            FIRMWARE_FAULTS
                .fault
                .iter()
                .all(|fault| !fault.effect.is_empty() && !fault.source.is_empty())
        );
    }

    #[test]
    fn smr_models_are_known_in_any_spelling_and_their_cmr_siblings_are_not() {
        for model in [
            "WDC WD40EFAX-68JH4N1",
            "WDC_WD60EFAX-68S",
            "st8000dm004",
            "TOSHIBA MQ04ABF100",
        ] {
            assert!(is_smr_model(model), "{model}");
        }
        for model in [
            "WDC WD80EFAX-68KNBN0",
            "WDC WD40EFRX-68N32N0",
            "ST4000DM000-1F2168",
            "",
        ] {
            assert!(!is_smr_model(model), "{model}");
        }
    }
}
