//! The tables of the config file, with their defaults.
//!
//! Each field has the name of its key, which is released and cannot change. A field is an `Option`
//! where its default depends on something else, or where it matters whether the owner chose it.

use super::field;
use super::quantity::TypedAfr;
use crate::facts::alert::AlertName;
use crate::facts::coefficients::FactorName;
use crate::facts::drive::{Defects, Media};
use crate::facts::units::{Afr, Hours, Probability};
use serde::Deserialize;
use std::path::PathBuf;

/// Loopback, since the page and the metrics show serials and ask for no password by default.
pub const DEFAULT_LISTEN: &str = "127.0.0.1:19134";

/// `[model]`: what goes into the figures.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Model {
    #[serde(deserialize_with = "field::afr")]
    pub afr: Option<TypedAfr>,
    /// How long a person takes to put a new drive in.
    #[serde(deserialize_with = "field::duration")]
    pub replace_time: Hours,
    #[serde(deserialize_with = "field::duration")]
    pub resilver_time: Option<Hours>,
    #[serde(deserialize_with = "field::correlation")]
    pub correlation: Option<f64>,
    /// For each bit read.
    #[serde(deserialize_with = "field::probability")]
    pub unrecoverable_read_rate: Probability,
    pub tables: Vec<PathBuf>,
    pub shipped_table: bool,
    pub disabled_factors: Vec<FactorName>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            afr: None,
            replace_time: Hours(72.0),
            resilver_time: None,
            correlation: None,
            unrecoverable_read_rate: Probability(1e-15),
            tables: Vec::new(),
            shipped_table: true,
            disabled_factors: Vec::new(),
        }
    }
}

/// `[drives.NAME]`: what the owner knows of one drive.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Drive {
    #[serde(deserialize_with = "field::afr")]
    pub afr: Option<TypedAfr>,
    pub model: Option<String>,
    pub serial: Option<String>,
    pub media: Option<Media>,
    #[serde(deserialize_with = "field::duration")]
    pub age: Option<Hours>,
    pub smr: Option<bool>,
    pub smart_device: Option<String>,
    pub smart_type: Option<String>,
    /// The counts that are excused, for as long as they grow no higher.
    pub acknowledged: Defects,
}

/// `[alerts]`: when an alert fires.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Alerts {
    #[serde(deserialize_with = "field::probability")]
    pub warning: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub critical: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub yearly_risk: Option<Probability>,
    #[serde(deserialize_with = "field::afr")]
    pub drive_afr: Option<TypedAfr>,
    #[serde(deserialize_with = "field::duration")]
    pub scrub_overdue: Hours,
    /// A share of the pool's size.
    #[serde(deserialize_with = "field::probability")]
    pub full: Probability,
    #[serde(deserialize_with = "field::period")]
    pub resilver_stalled: Hours,
    #[serde(deserialize_with = "field::duration")]
    pub blind_after: Option<Hours>,
    pub disabled: Vec<AlertName>,
}

impl Default for Alerts {
    fn default() -> Self {
        Self {
            warning: None,
            critical: None,
            yearly_risk: None,
            drive_afr: None,
            // Debian scrubs up to 35 days apart, and TrueNAS up to 42.
            scrub_overdue: Hours::from_days(45.0),
            full: Probability(0.9),
            resilver_stalled: Hours(1.0),
            blind_after: None,
            disabled: Vec::new(),
        }
    }
}

impl Alerts {
    /// The rate from which a drive counts as likely to fail.
    pub fn likely_to_fail(&self) -> Afr {
        // Under what one new pending sector gives, and well over a few reallocated ones.
        self.drive_afr.map_or(Afr(0.15), |typed| typed.afr)
    }
}

/// `[pools.NAME]`: where one pool differs from `[alerts]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PoolSettings {
    #[serde(deserialize_with = "field::probability")]
    pub warning: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub critical: Option<Probability>,
    #[serde(deserialize_with = "field::probability")]
    pub yearly_risk: Option<Probability>,
    #[serde(deserialize_with = "field::duration")]
    pub scrub_overdue: Option<Hours>,
    #[serde(deserialize_with = "field::probability")]
    pub full: Option<Probability>,
    pub disabled_alerts: Vec<AlertName>,
    /// It is exported on purpose, and is forgotten whenever it is gone.
    pub removable: bool,
}

/// `[zpool]`: how the pools are read.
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

/// `[smart]`: how the drives are polled.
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

/// `[capture]`: how old saved output may be before it is stale.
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

/// `[serve]`: how the daemon runs. A flag of the same name takes the place of each.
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
