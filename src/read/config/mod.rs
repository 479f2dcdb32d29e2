//! The config file. Everything is optional, and an unknown key is an error.
//!
//! `tidy` turns what people type into TOML, and serde reads that into a [`Config`]. Its tables are
//! in `model`, `alerts`, `running`, `places` and `receiver`. Values such as `72h` and `2%` are
//! parsed by [`quantity`], which `field` joins to serde.

mod alerts;
mod field;
mod model;
mod places;
pub mod quantity;
mod receiver;
mod running;
mod tidy;

pub use model::{Drive, Model};
pub use receiver::{MailServer, MailTls, Receiver, ReceiverKind, Secret, is_address};
pub use running::{DEFAULT_LISTEN, Serve};

use crate::facts::alert::AlertName;
use crate::facts::coefficients::Coefficients;
use crate::facts::correlation::{AssumedCorrelation, FieldCorrelation};
use crate::facts::drive::Media;
use crate::facts::parse_error::ParseError;
use crate::facts::rate_table::RateTable;
use crate::facts::units::Hours;
use alerts::{Alerts, PoolSettings};
use running::{Capture, Smart, Zpool};
use serde::Deserialize;
use std::collections::BTreeMap;

/// Room for a table for each of 10,000 drives.
const MAX_BYTES: usize = 4 << 20;
/// Each is a smartctl process.
const MOST_PARALLEL_POLLS: usize = 64;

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

impl Config {
    pub fn parse(text: &str) -> Result<Self, ParseError> {
        if text.len() > MAX_BYTES {
            let cause = format!("larger than the limit of {} MiB", MAX_BYTES >> 20);
            return Err(ParseError::new(cause));
        }

        let text = tidy::into_toml(text);
        let mut config: Self =
            toml::from_str(&text).map_err(|error| tidy::explain(&error, &text))?;

        receiver::check_and_name(&mut config.notify).map_err(ParseError::new)?;
        config.places = places::tidy(config.places).map_err(ParseError::new)?;
        config.check_smart_settings().map_err(ParseError::new)?;
        Ok(config)
    }

    fn check_smart_settings(&self) -> Result<(), String> {
        if !(1..=MOST_PARALLEL_POLLS).contains(&self.smart.parallel) {
            return Err(format!(
                "smart.parallel must be from 1 to {MOST_PARALLEL_POLLS}"
            ));
        }

        for (name, drive) in &self.drives {
            // smartctl would take it for an option.
            if drive
                .smart_device
                .as_ref()
                .is_some_and(|device| device.starts_with('-'))
            {
                return Err(format!(
                    "drives.{name}.smart_device must be a path, such as /dev/bus/0"
                ));
            }
        }
        Ok(())
    }

    /// What is valid but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(afr) = self.model.afr {
            warnings.extend(afr.warning("model.afr"));
        }
        if let Some(afr) = self.alerts.drive_afr {
            warnings.extend(afr.warning("alerts.drive_afr"));
        }
        for (name, drive) in &self.drives {
            if let Some(afr) = drive.afr {
                warnings.extend(afr.warning(&format!("drives.{name}.afr")));
            }
        }
        warnings
    }

    /// How drives of this medium are taken to fail together.
    pub fn correlation(&self, media: Media) -> AssumedCorrelation {
        match self.model.correlation {
            Some(multiplier) => AssumedCorrelation::set_by_user(multiplier),
            None => self.rates.correlation.of(media),
        }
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
mod tests;
