//! Tables of failure rates, as CSV: ours, with a row for each model, and Backblaze's daily files.
//!
//! ```text
//! model,drive_days,failures,mean_age_years,media      date,model,failure,smart_9_raw,…
//! ST4000DM000,81000,6,4.25,hdd                        2024-02-04,ST4000DM000,0,37230,…
//! ```

use crate::facts::drive::Media;
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::rate_table::{Observed, RateTable};
use crate::facts::units::HOURS_PER_YEAR;
use crate::read::spreadsheet::{Sheet, mark_as_text, without_text_mark};
use std::io::Read;

/// Backblaze has run under 200 models.
const MAX_MODELS: usize = 100_000;
/// ATA allows 40.
const MAX_MODEL_BYTES: usize = 128;
/// A greater mean age is in some other unit.
const MAX_MEAN_AGE_YEARS: f64 = 30.0;
/// About 200,000 hours. A drive that claims more has packed something else into its count.
const MAX_DRIVE_AGE_YEARS: f64 = 23.0;

const SHIPPED: &str = include_str!("../../data/field-rates.csv");

impl RateTable {
    pub fn shipped() -> Self {
        let mut table = Self::default();
        table
            .read(SHIPPED.as_bytes())
            .expect("the shipped table is valid");
        table
    }

    /// Adds a table with the columns `model`, `drive_days` and `failures`.
    pub fn read(&mut self, source: impl Read) -> Result<(), ParseError> {
        let mut sheet = Sheet::open(source, &["model", "drive_days", "failures"])?;
        let model_column = sheet.column("model");
        let days_column = sheet.column("drive_days");
        let failures_column = sheet.column("failures");
        let age_column = sheet.column("mean_age_years");
        let media_column = sheet.column("media");

        while sheet.advance()? {
            let observed = Observed {
                mean_age_years: mean_age_years(&sheet, age_column)?,
                drive_days: sheet.count(days_column)?,
                failures: sheet.count(failures_column)?,
                media: media_named(&sheet.text(media_column)),
            };
            if observed.failures > observed.drive_days {
                return Err(sheet.error("more failures than drive-days; are the columns swapped?"));
            }

            let model = sheet.text(model_column);
            self.add_row(&sheet, without_text_mark(&model), &observed)?;
        }
        Ok(())
    }

    /// Adds a Backblaze-format file, with a row for each drive and day. Gives the number of rows.
    pub fn read_daily(&mut self, source: impl Read) -> Result<u64, ParseError> {
        let mut sheet = Sheet::open(source, &["model", "failure"])?;
        let model_column = sheet.column("model");
        let failure_column = sheet.column("failure");
        let hours_column = sheet.column("smart_9_raw");

        let mut rows = 0;
        while sheet.advance()? {
            let observed = Observed {
                drive_days: 1.0,
                failures: failures_that_day(&sheet, failure_column)?,
                mean_age_years: drive_age_years(&sheet, hours_column)?,
                media: None,
            };
            self.add_row(&sheet, &sheet.text(model_column), &observed)?;
            rows += 1;
        }
        Ok(rows)
    }

    fn add_row(
        &mut self,
        sheet: &Sheet,
        model: &str,
        observed: &Observed,
    ) -> Result<(), ParseError> {
        if model.is_empty() || model.len() > MAX_MODEL_BYTES {
            return Err(sheet.error(format!("{} is not a model's name", quoted(model))));
        }
        if self.0.len() >= MAX_MODELS {
            return Err(sheet.error(format!("more than the limit of {MAX_MODELS} models")));
        }
        self.add(model, observed);
        Ok(())
    }

    /// The table as [`Self::read`] takes it.
    pub fn to_csv(&self) -> Result<Vec<u8>, csv::Error> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["model", "drive_days", "failures", "mean_age_years", "media"])?;

        for (model, observed) in &self.0 {
            let age = observed.mean_age_years.map(|years| format!("{years:.2}"));
            writer.write_record([
                mark_as_text(model).as_str(),
                &observed.drive_days.to_string(),
                &observed.failures.to_string(),
                &age.unwrap_or_default(),
                observed.media.map_or("", Media::word),
            ])?;
        }
        writer
            .into_inner()
            .map_err(|error| error.into_error().into())
    }
}

fn mean_age_years(sheet: &Sheet, column: Option<usize>) -> Result<Option<f64>, ParseError> {
    let text = sheet.text(column).replace(',', ".");
    if text.is_empty() {
        return Ok(None);
    }
    match text.parse() {
        Ok(years @ 0.0..=MAX_MEAN_AGE_YEARS) => Ok(Some(years)),
        _ => Err(sheet.error(format!(
            "mean_age_years is {}, not a number from 0 to {MAX_MEAN_AGE_YEARS}",
            quoted(&text)
        ))),
    }
}

fn media_named(word: &str) -> Option<Media> {
    [Media::Hdd, Media::Ssd, Media::Nvme]
        .into_iter()
        .find(|media| word.eq_ignore_ascii_case(media.word()))
}

/// 0 or 1.
fn failures_that_day(sheet: &Sheet, column: Option<usize>) -> Result<f64, ParseError> {
    let failures = match sheet.text(column).to_ascii_lowercase().as_str() {
        "0" | "false" => 0.0,
        "1" | "true" => 1.0,
        _ => sheet.count(column)?,
    };
    if failures != 0.0 && failures != 1.0 {
        return Err(sheet.error(format!("failure is {failures}, not 0 or 1")));
    }
    Ok(failures)
}

fn drive_age_years(sheet: &Sheet, hours_column: Option<usize>) -> Result<Option<f64>, ParseError> {
    // A blank, `NA` or -1 is "not reported".
    let text = sheet.text(hours_column);
    if !text.starts_with(|first: char| first.is_ascii_digit()) {
        return Ok(None);
    }
    let years = sheet.count(hours_column)? / HOURS_PER_YEAR;
    Ok((years < MAX_DRIVE_AGE_YEARS).then_some(years))
}
