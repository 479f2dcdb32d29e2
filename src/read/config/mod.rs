//! The config file. Everything is optional, and an unknown key is an error: a misspelt threshold
//! that was passed over would be an alert that never fires.
//!
//! `tidy` turns what people type into TOML, and serde reads that into a [`Config`], whose parts are
//! in `tables` and `receiver`. Values such as `72h` and `2%` are parsed by [`quantity`], which
//! `field` joins to serde. [`redact`] keeps secrets out of the errors.

mod field;
pub mod quantity;
mod receiver;
pub mod redact;
mod tables;
mod tidy;

pub use receiver::{MailServer, MailTls, Receiver, ReceiverKind, Secret, WeeklyTime, is_address};
pub use tables::{DEFAULT_LISTEN, Drive, Model, Serve};

use crate::facts::alert::{Alert, Silence};
use crate::facts::coefficients::Coefficients;
use crate::facts::correlation::{AssumedCorrelation, FieldCorrelation};
use crate::facts::device_name::short;
use crate::facts::drive::Media;
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::printable;
use crate::facts::rate_table::RateTable;
use crate::facts::units::Hours;
use crate::read::text::larger_than;
use serde::Deserialize;
use std::collections::BTreeMap;
use tables::{Alerts, Capture, PoolSettings, Smart, Zpool};

/// Room for a table for each of 10,000 drives.
const MAX_BYTES: usize = 1 << 20;
/// Each bracket or dot can open one, which takes the parser over a kilobyte.
const MAX_TABLES: usize = 50_000;
/// Each is a smartctl process.
const MOST_PARALLEL_POLLS: usize = 64;

/// A label goes into messages and metrics, beside much else.
const LONGEST_LABEL: usize = 60;

/// The owner's settings. The default is what an empty file gives.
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
    /// Not a key of the file. The host adds the tables that `model.tables` names, since nothing
    /// here opens a file.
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
            return Err(ParseError::new(larger_than(MAX_BYTES)));
        }
        if text.matches(['[', '{', '.']).count() > MAX_TABLES {
            let cause = format!("more than the limit of {MAX_TABLES} brackets and dots");
            return Err(ParseError::new(cause));
        }

        let text = tidy::into_toml(text);
        let mut config: Self =
            toml::from_str(&text).map_err(|error| tidy::explain(&error, &text))?;

        receiver::check_and_name(&mut config.notify, &text)?;
        config.places = checked_places(config.places).map_err(ParseError::new)?;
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

    /// Why the alert is to send no message, mutes aside.
    pub fn silence_of(&self, alert: &Alert) -> Option<Silence> {
        let of_pool = alert.pool.as_ref().and_then(|pool| self.pools.get(pool));
        let is_disabled = self.alerts.disabled.contains(&alert.name)
            || of_pool.is_some_and(|pool| pool.disabled_alerts.contains(&alert.name));
        if is_disabled {
            Some(Silence::Disabled)
        } else {
            alert.silence.filter(|&silence| silence == Silence::Routine)
        }
    }
}

/// Checks the labels of `[places]`, and takes the directory from a key that was pasted as a path.
fn checked_places(places: BTreeMap<String, String>) -> Result<BTreeMap<String, String>, String> {
    let mut checked = BTreeMap::new();
    for (key, label) in places {
        let label = label.trim();
        if !is_one_short_line(label) {
            return Err(format!(
                "places.{key:?} needs a label of one line, in 1 to {LONGEST_LABEL} characters"
            ));
        }

        let earlier_label = checked.insert(short(&key).to_owned(), label.to_owned());
        if earlier_label.is_some() {
            return Err(format!(
                "places.{key:?} is labelled twice, with and without its folder"
            ));
        }
    }
    Ok(checked)
}

fn is_one_short_line(label: &str) -> bool {
    (1..=LONGEST_LABEL).contains(&label.chars().count()) && printable(label) == label
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::facts::units::Probability;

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
    fn errors_never_quote_a_secret_and_name_its_line() {
        let mistakes = [
            "command = '/bin/true --token SECRET'",
            "command = [['SECRET']]",
            "thread_id = SECRET/",
            "url = 'SECRET",
            "url = ['SECRET']",
            "urll = 'SECRET'",
            "'SECRET' = 1",
            "SECRET=",
            "SECRET",
            "tls = 'SECRET'",
            "tls = 'x`, expected `SECRET'",
            "thread_id = 'SECRET'",
            "gather = 'x\", expected SECRET'",
            "timeout = 'SECRET'",
            "timeout = 10s token = SECRET",
            "min_severity = { 'SECRET' = 1 }",
        ];
        for secret in [
            "73519246",
            "tk_Zq81x",
            "https://ntfy.example/Zq81x",
            "Zq81 x",
        ] {
            for mistake in mistakes.map(|mistake| mistake.replace("SECRET", secret)) {
                let error = error(&format!("[[notify]]\nkind = 'ntfy'\n{mistake}"));
                assert!(error.starts_with("line 3: "), "{mistake}: {error}");
                assert!(
                    !error.contains("Zq81") && !error.contains("7351"),
                    "{error}"
                );
            }
        }
        assert_eq!(
            error("[[notify]]\nkind = 'email'\npassword = 73519246"),
            "line 3: password: expected a string, found a number"
        );
    }

    #[test]
    fn a_small_file_of_countless_tables_is_refused() {
        assert!(error(&format!("a = [{}]", "{a.b=1},".repeat(30_000))).contains("limit"));
    }

    #[test]
    fn a_misspelt_choice_is_quoted() {
        assert!(error("[[notify]]\nkind = 'telegramm'").contains("`telegramm`"));
        assert!(error("[alerts]\ndisabled = ['ZpoolDegradd']").contains("ZpoolDegradd"));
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

    #[test]
    fn a_port_may_be_pasted_with_its_directory() {
        let config =
            Config::parse("[places]\n\"/dev/disk/by-path/pci-0000:00:17.0-ata-1\" = \"top left\"")
                .unwrap();
        assert_eq!(config.places["pci-0000:00:17.0-ata-1"], "top left");
    }

    #[test]
    fn a_label_is_one_short_line() {
        for label in ["", "a\\nb", &"x".repeat(61)] {
            let error = Config::parse(&format!("[places]\nZ30A = \"{label}\""))
                .unwrap_err()
                .to_string();
            assert!(error.contains("places.\"Z30A\" needs a label"), "{error}");
        }
    }
}
