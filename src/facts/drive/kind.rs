//! What a drive stores its data on, and how it is attached.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Media {
    Hdd,
    Ssd,
    Nvme,
}

impl Media {
    pub fn word(self) -> &'static str {
        match self {
            Self::Hdd => "hdd",
            Self::Ssd => "ssd",
            Self::Nvme => "nvme",
        }
    }
}

/// How a drive is attached.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Bus {
    Sata,
    Usb,
    /// SAS, NVMe or a hypervisor's. A SATA drive can be behind it.
    Other,
    /// lsblk does not list the disk.
    #[default]
    Unknown,
}
