//! The config file. Everything is optional, and an unknown key is an error.

mod places;
pub mod quantity;
mod receiver;
mod tidy;

pub use receiver::{MailServer, MailTls, Receiver, ReceiverKind, Secret, is_address};

use crate::facts::alert::AlertName;
use crate::facts::coefficients::Coefficients;
use crate::facts::correlation::{AssumedCorrelation, FieldCorrelation};
use crate::facts::drive::{Defects, Media};
use crate::facts::factor_name::FactorName;
use crate::facts::parse_error::ParseError;
use crate::facts::rate_table::RateTable;
use crate::facts::units::{Afr, Hours, Probability};
use quantity::{TypedAfr, field};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::PathBuf;

pub const DEFAULT_LISTEN: &str = "127.0.0.1:19134";
const MAX_BYTES: usize = 4 << 20;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub model: Model,
    pub drives: BTreeMap<String, Drive>,
    /// Labels, by port, alias, slot, enclosure or serial.
    pub places: BTreeMap<String, String>,
    pub alerts: Alerts,
    pub pools: BTreeMap<String, PoolSettings>,
    pub notify: Vec<Receiver>,
    pub zpool: Zpool,
    pub smart: Smart,
    pub capture: Capture,
    pub serve: Serve,
    #[serde(skip)]
    pub rates: Rates,
}

/// The shipped field data, with the user's tables added.
#[derive(Debug)]
pub struct Rates {
    pub coefficients: Coefficients,
    pub table: RateTable,
    correlation: FieldCorrelation,
}

impl Default for Rates {
    fn default() -> Self {
        Self {
            coefficients: Coefficients::shipped(),
            table: RateTable::shipped(),
            correlation: FieldCorrelation::shipped(),
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Model {
    #[serde(deserialize_with = "field::afr")]
    pub afr: Option<TypedAfr>,
    #[serde(deserialize_with = "field::duration")]
    pub replace_time: Hours,
    #[serde(deserialize_with = "field::duration")]
    pub resilver_time: Option<Hours>,
    #[serde(deserialize_with = "field::correlation")]
    pub correlation: Option<f64>,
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
    pub acknowledged: Defects,
}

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
        // Under what one pending sector gives, and well over a few reallocated ones.
        self.drive_afr.map_or(Afr(0.15), |typed| typed.afr)
    }
}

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

impl Config {
    pub fn parse(text: &str) -> Result<Self, ParseError> {
        if text.len() > MAX_BYTES {
            return Err(ParseError::new(format!(
                "larger than the limit of {} MiB",
                MAX_BYTES >> 20
            )));
        }
        let text = tidy::into_toml(text);
        let mut config: Self =
            toml::from_str(&text).map_err(|error| tidy::explain(&error, &text))?;
        receiver::check_and_name(&mut config.notify).map_err(ParseError::new)?;
        config.places = places::tidy(config.places).map_err(ParseError::new)?;
        if !(1..=64).contains(&config.smart.parallel) {
            return Err(ParseError::new("smart.parallel must be from 1 to 64"));
        }
        let is_flag =
            |text: &Option<String>| text.as_ref().is_some_and(|text| text.starts_with('-'));
        if let Some((name, _)) = config
            .drives
            .iter()
            .find(|(_, drive)| is_flag(&drive.smart_device))
        {
            return Err(ParseError::new(format!(
                "drives.{name}.smart_device must be a path, such as /dev/bus/0"
            )));
        }
        Ok(config)
    }

    /// What is valid but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let of_drives = self
            .drives
            .iter()
            .filter_map(|(name, drive)| drive.afr?.warning(&format!("drives.{name}.afr")));
        let others = [
            ("model.afr", self.model.afr),
            ("alerts.drive_afr", self.alerts.drive_afr),
        ];
        others
            .into_iter()
            .filter_map(|(name, afr)| afr?.warning(name))
            .chain(of_drives)
            .collect()
    }

    /// How drives of this medium are taken to fail together.
    pub fn correlation(&self, media: Media) -> AssumedCorrelation {
        self.model.correlation.map_or(
            self.rates.correlation.of(media),
            AssumedCorrelation::set_by_user,
        )
    }

    pub fn scrub_overdue(&self, pool: &str) -> Hours {
        self.pools
            .get(pool)
            .and_then(|settings| settings.scrub_overdue)
            .unwrap_or(self.alerts.scrub_overdue)
    }

    pub fn is_alert_enabled(&self, alert: AlertName, pool: Option<&str>) -> bool {
        let of_pool = pool.and_then(|pool| self.pools.get(pool));
        !self.alerts.disabled.contains(&alert)
            && of_pool.is_none_or(|pool| !pool.disabled_alerts.contains(&alert))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(text: &str) -> String {
        Config::parse(text).unwrap_err().to_string()
    }

    #[test]
    fn values_need_no_quotes_and_may_have_decimal_commas() {
        let text = "root@nas:~# cat config.toml\n[model]\nafr = 0,02 # it's two\nreplace_time = 3 days\nresilver_time = “20h”\n[alerts]\nwarning = 0.01%\n$ ";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.model.afr.unwrap().afr.0, 0.02);
        assert_eq!(
            (config.model.replace_time, config.model.resilver_time),
            (Hours(72.0), Some(Hours(20.0)))
        );
        assert_eq!(config.alerts.warning, Some(Probability(1e-4)));
        assert!(config.warnings().is_empty());
    }

    #[test]
    fn an_afr_of_two_stands_with_a_warning() {
        let config = Config::parse("[model]\nafr = 2\n[drives.a]\nafr = '200%'").unwrap();
        assert_eq!(config.model.afr.unwrap().afr.0, 2.0);
        assert_eq!(config.warnings().len(), 1);
        assert!(config.warnings()[0].contains("means 200% a year"));
    }

    #[test]
    fn errors_name_the_line_the_key_and_the_cause() {
        assert!(error("[model]\n\nafrr = 1").starts_with("line 3: afrr: unknown field `afrr`"));
        assert!(
            error("[model]\nreplace_time = 72")
                .starts_with("line 2: replace_time: \"72\" is not a duration")
        );
        assert!(error("[model]\nafr = 0").contains("no drive's is zero"));
    }

    #[test]
    fn errors_never_quote_a_secret() {
        for text in [
            "notify = 'https://ntfy.example/s3cret'",
            "[[notify]]\nkind = 'ntfy'\nurl = https://ntfy.example/s3cret",
            "[[notify]]\nkind = 'ntfy'\nurll = 'https://ntfy.example/s3cret'",
            "[[notify]]\nkind = 'https://ntfy.example/s3cret'",
        ] {
            assert!(!error(text).contains("s3cret"), "{}", error(text));
        }
    }

    #[test]
    fn every_key_in_the_shipped_config_is_valid() {
        let shipped = include_str!("../../../deploy/config.toml");
        let settings = shipped
            .lines()
            .filter(|line| !line.starts_with("# ") && *line != "#");
        let uncommented: Vec<&str> = settings.map(|line| line.trim_start_matches('#')).collect();
        assert_eq!(
            Config::parse(&uncommented.join("\n")).unwrap().notify.len(),
            6
        );
        assert!(Config::parse(shipped).unwrap().notify.is_empty());
    }
}
