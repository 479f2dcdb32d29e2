//! The commands that need no pool.

use super::args::{self, CalcFormat, DriveFormat};
use super::{print, print_or_save};
use crate::assess::inventory::Identity;
use crate::assess::report::assess_drive;
use crate::facts::drive::SmartReading;
use crate::facts::rate_table::RateTable;
use crate::host::delivery::send_test;
use crate::model::calc::{Layout, compare};
use crate::read::config::{Config, ReceiverKind};
use crate::read::smart;
use crate::read::text;
use crate::view::words;
use crate::view::{self, terminal};
use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use jiff::Timestamp;
use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use tracing::{error, info, warn};

/// No real fleet comes near it; a file of failures alone does.
const IMPLAUSIBLE_AFR: f64 = 2.0;

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    })
}

pub fn drive(it: &args::Drive, config: &Config) -> Result<()> {
    let read =
        |path: &Path| -> Result<SmartReading> { Ok(smart::parse(&text::read(open(path)?)?)?) };
    let (mut drives, mut unread) = (Vec::new(), 0);
    for path in &it.files {
        // A file that cannot be read keeps its place, so that the answers stay in order.
        let mut reading = read(path).unwrap_or_else(|fault| {
            error!("{}: {fault}", path.display());
            unread += 1;
            SmartReading {
                notes: vec![format!("The file cannot be read: {fault}.")],
                ..SmartReading::default()
            }
        });
        // The drive is rated as it was when it was read.
        reading.taken_at = None;
        let name = reading
            .device
            .clone()
            .unwrap_or_else(|| path.display().to_string());
        drives.push(assess_drive(
            &name,
            &Identity::of_reading(reading.into()),
            config,
            Timestamp::now(),
        ));
    }
    if unread < drives.len() {
        print(&match it.format {
            DriveFormat::Text => terminal::drives(&drives),
            DriveFormat::Json => view::json::drives(&drives),
        })?;
    }
    ensure!(
        unread == 0,
        "{} could not be read",
        words::count(unread as f64, "file")
    );
    Ok(())
}

pub fn calc(mut it: args::Calc, config: &Config) -> Result<()> {
    it.inputs
        .afr
        .and_then(|afr| afr.warning("--afr"))
        .iter()
        .for_each(|warning| warn!("{warning}"));
    it.layouts.extend(
        it.drives
            .map(|drives| Layout::all_of(drives.into()))
            .unwrap_or_default(),
    );
    let comparison = compare(&it.layouts, it.inputs.assumptions(config));
    if let Some(path) = &it.plot {
        print_or_save(
            &format!("{}\n", view::calc::chart(&comparison, it.plot_by)),
            Some(path),
        )?;
    }
    print(&match it.format {
        CalcFormat::Text => view::calc::text(&comparison),
        CalcFormat::Json => view::json::pretty(&comparison),
        CalcFormat::Csv => view::calc::csv(&comparison)?,
    })
}

/// The files, with each folder replaced by the CSVs in it.
fn daily_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let is_daily = |name: &str| {
            !name.starts_with('.') && (name.ends_with(".csv") || name.ends_with(".csv.gz"))
        };
        let entries = fs::read_dir(path)
            .with_context(|| path.display().to_string())?
            .flatten();
        let mut found: Vec<_> = entries
            .filter(|it| is_daily(&it.file_name().to_string_lossy()))
            .map(|it| it.path())
            .collect();
        ensure!(
            !found.is_empty(),
            "{}: it holds no CSV files",
            path.display()
        );
        found.sort();
        files.append(&mut found);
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

pub fn import(it: &args::Import) -> Result<()> {
    let files = daily_files(&it.files)?;
    let total = files
        .iter()
        .filter_map(|path| path.metadata().ok())
        .map(|file| file.len())
        .sum();
    let progress = ProgressBar::new(total).with_style(ProgressStyle::with_template(
        "{wide_bar} {bytes} of {total_bytes}, {eta} left",
    )?);
    let (mut table, mut rows) = (RateTable::default(), 0);
    for path in &files {
        let name = || path.display().to_string();
        rows += table
            .read_daily(progress.wrap_read(open(path).with_context(name)?))
            .with_context(name)?;
    }
    progress.finish_and_clear();
    ensure!(rows > 0, "the files hold no rows");
    let failures: f64 = table.0.values().map(|seen| seen.failures).sum();
    let afr = failures / (rows as f64 / 365.0);
    let counts = [
        (rows as f64, "drive-day"),
        (table.0.len() as f64, "model"),
        (failures, "failure"),
    ]
    .map(|(count, noun)| words::count(count, noun));
    info!("{}; AFR {}", counts.join(", "), words::percent(afr));
    if afr > IMPLAUSIBLE_AFR {
        warn!(
            "that AFR is not a fleet's: the rows of the drives that did not fail seem to be missing"
        );
    }
    print_or_save(&String::from_utf8(table.to_csv()?)?, it.output.as_deref())
}

pub fn test_notify(only: Option<&str>, config: &Config) -> Result<()> {
    let receivers: Vec<_> = config
        .notify
        .iter()
        .filter(|it| only.is_none_or(|name| it.name == name))
        .collect();
    ensure!(
        !receivers.is_empty(),
        "the config has no [[notify]] receiver{}",
        only.map(|name| format!(" called {name:?}"))
            .unwrap_or_default()
    );
    let mut failed = 0;
    for receiver in receivers {
        match send_test(receiver) {
            Ok(()) if receiver.kind == ReceiverKind::Alertmanager => print(&format!(
                "{}: sent; it ends by itself in ten minutes\n",
                crate::facts::quoting::printable(&receiver.name)
            ))?,
            Ok(()) => print(&format!(
                "{}: sent\n",
                crate::facts::quoting::printable(&receiver.name)
            ))?,
            Err(fault) => {
                error!("{}: {fault}", receiver.name);
                failed += 1;
            }
        }
    }
    ensure!(
        failed == 0,
        "{} did not get the test",
        words::count(failed as f64, "receiver")
    );
    Ok(())
}
