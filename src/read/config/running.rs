//! The settings for how the machine is read, and how the daemon runs.

use super::field;
use crate::facts::units::Hours;
use serde::Deserialize;
use std::path::PathBuf;

pub const DEFAULT_LISTEN: &str = "127.0.0.1:19134";

/// `[zpool]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Zpool {
    pub path: Option<PathBuf>,
    #[serde(deserialize_with = "field::period")]
    pub timeout: Hours,
    pub kstat_dir: PathBuf,
    pub zed_pid_file: Option<PathBuf>,
    /// Where the machine's `/sys`, `/dev/disk` and `/etc` are.
    pub system_root: PathBuf,
}

impl Default for Zpool {
    fn default() -> Self {
        Self {
            path: None,
            timeout: Hours::from_seconds(10.0),
            kstat_dir: "/proc/spl/kstat/zfs".into(),
            zed_pid_file: None,
            system_root: "/".into(),
        }
    }
}

/// `[smart]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Smart {
    pub enabled: bool,
    pub path: Option<PathBuf>,
    #[serde(deserialize_with = "field::period")]
    pub interval: Hours,
    #[serde(deserialize_with = "field::period")]
    pub timeout: Hours,
    pub parallel: usize,
    #[serde(deserialize_with = "field::period")]
    pub max_age: Hours,
}

impl Default for Smart {
    fn default() -> Self {
        Self {
            enabled: true,
            path: None,
            // A poll can restart a spin-down timer, and ATA's longest is 5.5 hours.
            interval: Hours(6.0),
            timeout: Hours::from_seconds(30.0),
            parallel: 4,
            max_age: Hours::from_days(7.0),
        }
    }
}

/// `[capture]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Capture {
    #[serde(deserialize_with = "field::period")]
    pub max_age: Option<Hours>,
}

impl Capture {
    /// By default, three runs of a five-minute cron job.
    pub fn max_age(&self) -> Hours {
        self.max_age.unwrap_or(Hours(0.25))
    }
}

/// `[serve]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Serve {
    pub listen: Option<String>,
    #[serde(deserialize_with = "field::period")]
    pub interval: Option<Hours>,
    pub state_dir: Option<PathBuf>,
    pub web_config: Option<PathBuf>,
    pub from: Option<PathBuf>,
}
