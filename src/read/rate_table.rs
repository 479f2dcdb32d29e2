//! Tables of failure rates, as CSV.

use crate::facts::drive::Media;
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::rate_table::{Observed, RateTable};
use crate::facts::units::HOURS_PER_YEAR;
use crate::read::spreadsheet::{Sheet, mark_as_text, without_text_mark};
use std::io::Read;

/// Backblaze has run under 200 models.
const MAX_MODELS: usize = 100_000;
const SHIPPED: &str = include_str!("../../data/field-rates.csv");

impl RateTable {
    pub fn shipped() -> Self {
        let mut table = Self::default();
        table
            .read(SHIPPED.as_bytes())
            .expect("the shipped table is valid");
        table
    }

    fn add_row(
        &mut self,
        sheet: &Sheet,
        model: &str,
        observed: &Observed,
    ) -> Result<(), ParseError> {
        if model.is_empty() || model.len() > 128 {
            return Err(sheet.error(format!("{} is not a model's name", quoted(model))));
        }
        if self.0.len() >= MAX_MODELS {
            return Err(sheet.error(format!("more than the limit of {MAX_MODELS} models")));
        }
        self.add(model, observed);
        Ok(())
    }

    /// Adds a table with the columns `model`, `drive_days` and `failures`.
    pub fn read(&mut self, source: impl Read) -> Result<(), ParseError> {
        let mut sheet = Sheet::open(source, &["model", "drive_days", "failures"])?;
        let [days, failures, age, media] =
            ["drive_days", "failures", "mean_age_years", "media"].map(|name| sheet.column(name));
        while sheet.advance()? {
            let age = sheet.text(age).replace(',', ".");
            let years = age
                .parse()
                .ok()
                .filter(|years| (0.0..=30.0).contains(years));
            if years.is_none() && !age.is_empty() {
                return Err(sheet.error(format!(
                    "mean_age_years is {}, not a number from 0 to 30",
                    quoted(&age)
                )));
            }
            let media = sheet.text(media);
            let observed = Observed {
                drive_days: sheet.count(days)?,
                failures: sheet.count(failures)?,
                mean_age_years: years,
                media: [Media::Hdd, Media::Ssd, Media::Nvme]
                    .into_iter()
                    .find(|it| media.eq_ignore_ascii_case(it.word())),
            };
            if observed.failures > observed.drive_days {
                return Err(sheet.error("more failures than drive-days; are the columns swapped?"));
            }
            self.add_row(
                &sheet,
                without_text_mark(&sheet.text(sheet.column("model"))),
                &observed,
            )?;
        }
        Ok(())
    }

    /// Adds a Backblaze-format file, with a row for each drive and day. Gives the number of rows.
    pub fn read_daily(&mut self, source: impl Read) -> Result<u64, ParseError> {
        let mut sheet = Sheet::open(source, &["model", "failure"])?;
        let [failure, hours] = ["failure", "smart_9_raw"].map(|name| sheet.column(name));
        let mut rows = 0;
        while sheet.advance()? {
            let failures = match sheet.text(failure).to_ascii_lowercase().as_str() {
                "0" | "false" => 0.0,
                "1" | "true" => 1.0,
                _ => sheet.count(failure)?,
            };
            if failures != 0.0 && failures != 1.0 {
                return Err(sheet.error(format!("failure is {failures}, not 0 or 1")));
            }
            // A blank, `NA` or -1 is "not reported".
            let is_reported = sheet.text(hours).starts_with(|c: char| c.is_ascii_digit());
            let years = is_reported
                .then(|| sheet.count(hours))
                .transpose()?
                .map(|hours| hours / HOURS_PER_YEAR);
            let mean_age_years = years.filter(|&years| years < 23.0);
            let observed = Observed {
                drive_days: 1.0,
                failures,
                mean_age_years,
                media: None,
            };
            self.add_row(&sheet, &sheet.text(sheet.column("model")), &observed)?;
            rows += 1;
        }
        Ok(rows)
    }

    pub fn to_csv(&self) -> Result<Vec<u8>, csv::Error> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["model", "drive_days", "failures", "mean_age_years", "media"])?;
        for (model, seen) in &self.0 {
            let age = seen
                .mean_age_years
                .map(|years| format!("{years:.2}"))
                .unwrap_or_default();
            let (days, failures) = (seen.drive_days.to_string(), seen.failures.to_string());
            writer.write_record([
                mark_as_text(model).as_str(),
                &days,
                &failures,
                &age,
                seen.media.map_or("", Media::word),
            ])?;
        }
        writer
            .into_inner()
            .map_err(|error| error.into_error().into())
    }
}
