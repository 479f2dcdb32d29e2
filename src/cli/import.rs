//! The `import` command, which sums a fleet's daily records into a table of rates.
//!
//! The daily files run to gigabytes, so they are streamed once here, and the config names only the
//! small table.

use super::args::ImportArgs;
use super::io::{open_file, print_or_save};
use crate::facts::rate_table::RateTable;
use crate::view::numbers::{count, percent};
use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use tracing::{info, warn};

/// No real fleet comes near it; a file of failures alone does.
const IMPLAUSIBLE_AFR: f64 = 2.0;

pub fn run(arguments: &ImportArgs) -> Result<()> {
    let files = daily_files(&arguments.files)?;
    let progress = progress_bar(&files)?;

    let mut table = RateTable::default();
    let mut rows = 0;
    for path in &files {
        let name = || path.display().to_string();
        let file = progress.wrap_read(open_file(path).with_context(name)?);
        rows += table.read_daily(file).with_context(name)?;
    }
    progress.finish_and_clear();
    ensure!(rows > 0, "the files hold no rows");

    log_totals(&table, rows as f64);
    let csv = String::from_utf8(table.to_csv()?)?;
    print_or_save(&csv, arguments.output.as_deref())
}

/// The files, each once, with each directory replaced by the CSVs in it.
///
/// A file that was counted twice would leave the rates as they are, but make them seem surer.
fn daily_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(csv_files_in(path)?);
        } else {
            files.push(path.clone());
        }
    }

    let mut seen = HashSet::new();
    files.retain(|path| {
        let is_first = seen.insert(path.canonicalize().unwrap_or(path.clone()));
        if !is_first {
            warn!("{} is given twice, and counted once", path.display());
        }
        is_first
    });
    Ok(files)
}

fn csv_files_in(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(directory).with_context(|| directory.display().to_string())?;
    let mut files: Vec<PathBuf> = entries
        .flatten()
        .filter(|entry| is_csv(&entry.file_name().to_string_lossy()))
        .map(|entry| entry.path())
        .collect();
    ensure!(
        !files.is_empty(),
        "{}: it holds no CSV files",
        directory.display()
    );

    files.sort();
    Ok(files)
}

fn is_csv(name: &str) -> bool {
    !name.starts_with('.') && (name.ends_with(".csv") || name.ends_with(".csv.gz"))
}

fn progress_bar(files: &[PathBuf]) -> Result<ProgressBar> {
    let total_bytes = files
        .iter()
        .filter_map(|path| path.metadata().ok())
        .map(|file| file.len())
        .sum();
    let style = ProgressStyle::with_template("{wide_bar} {bytes} of {total_bytes}, {eta} left")?;
    Ok(ProgressBar::new(total_bytes).with_style(style))
}

fn log_totals(table: &RateTable, drive_days: f64) {
    let failures: f64 = table.0.values().map(|observed| observed.failures).sum();
    let afr = failures / (drive_days / 365.0);
    info!(
        "{}, {}, {}; AFR {}",
        count(drive_days, "drive-day"),
        count(table.0.len() as f64, "model"),
        count(failures, "failure"),
        percent(afr)
    );

    if afr > IMPLAUSIBLE_AFR {
        warn!(
            "that AFR is not a fleet's: the rows of the drives that did not fail seem to be missing"
        );
    }
}
