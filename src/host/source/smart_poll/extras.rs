//! Which logs a drive is asked for: those that it has, can bear, and this smartctl can read.

use crate::facts::drive::{Media, SmartReading, SmartctlVersion};
use crate::read::smart;
use serde::{Deserialize, Serialize};

/// From this release on, it reads Seagate's FARM log.
const KNOWS_FARM: SmartctlVersion = SmartctlVersion::new(7, 4);
/// This release asks for the self-test log of one namespace, which many drives refuse.
const NEEDS_ALL_NAMESPACES: SmartctlVersion = SmartctlVersion::new(7, 4);

/// What a drive is asked beyond its identity, health and attributes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Extras {
    pub logs: Vec<Log>,
    /// smartctl's warning is only in its text, which doubles the output.
    pub has_warning: bool,
    pub all_namespaces: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Log {
    Error,
    SelfTest,
    ExtendedSelfTest,
    Statistics,
    Background,
    Farm,
}

impl Log {
    /// For `-l`.
    pub fn argument(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::SelfTest => "selftest",
            Self::ExtendedSelfTest => "xselftest",
            Self::Statistics => "devstat",
            Self::Background => "background",
            Self::Farm => "farm",
        }
    }
}

impl Extras {
    pub fn for_drive(reading: &SmartReading) -> Self {
        let is_plain_nvme = reading
            .device_type
            .as_ref()
            .is_some_and(|kind| kind.starts_with("nvme"));
        Self {
            logs: logs_of(reading),
            has_warning: reading.warning.is_some(),
            all_namespaces: is_plain_nvme && reading.smartctl_version == Some(NEEDS_ALL_NAMESPACES),
        }
    }
}

fn logs_of(reading: &SmartReading) -> Vec<Log> {
    let version = reading.smartctl_version;
    let model = reading.model.as_deref();
    let mut logs = Vec::new();

    if reading.media == Some(Media::Nvme) {
        logs.push(Log::SelfTest);
    } else if reading.is_scsi {
        logs.extend([Log::Error, Log::SelfTest]);
        if version < Some(SmartctlVersion::KNOWS_SCSI_POWER) {
            logs.push(Log::Background);
        }
    } else {
        if !smart::has_fragile_self_test_log(model, reading.firmware.as_deref()) {
            logs.extend([Log::ExtendedSelfTest, Log::SelfTest]);
        }
        logs.push(Log::Statistics);
    }

    let is_seagate =
        model.is_some_and(|model| model.starts_with("ST") || model.starts_with("SEAGATE"));
    if is_seagate && reading.media == Some(Media::Hdd) && version >= Some(KNOWS_FARM) {
        logs.push(Log::Farm);
    }
    logs
}
