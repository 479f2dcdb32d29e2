//! The `capture` command, which saves the tools' output as a directory.
//!
//! A capture lets a daemon without privileges, such as one in a container, watch the pools. With
//! `--anonymize` it is what a bug report needs to reproduce a figure.

use super::args::CaptureArgs;
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::assess;
use crate::host::hostname;
use crate::host::source::{Capture, Source, anonymize};
use crate::read::config::Config;
use crate::read::raw::{Failure, Raw};
use crate::view::json;
use anyhow::Result;
use jiff::Timestamp;
use std::path::Path;
use tracing::{info, warn};

pub fn run(arguments: &CaptureArgs, config: &Config) -> Result<()> {
    let mut source = Source::open(arguments.from.as_deref(), config, None)?;
    let capture = Capture::open(&arguments.directory)?;
    if !arguments.anonymize
        && let Some(live) = source.as_live()
    {
        capture.resume(live);
    }

    let raw = match source.read(config) {
        Ok(raw) => raw,
        Err(failure) => {
            let anonymous = Failure::new("the pools could not be read");
            capture.record_failure(if arguments.anonymize {
                &anonymous
            } else {
                &failure
            })?;
            return Err(failure.into());
        }
    };
    for note in &raw.notes {
        warn!("{note}");
    }

    if arguments.anonymize {
        capture.write(&fit_to_share(&raw, &arguments.directory), None)
    } else {
        capture.write(&raw, source.as_live())
    }
}

/// Anonymizing rewrites the names by which leaves are tied to drives. If that changed a figure, the
/// capture would not show the bug that it is sent for, so the figures are compared.
fn fit_to_share(raw: &Raw, directory: &Path) -> Raw {
    let clean = anonymize(raw, &hostname());
    if figures(&clean, raw.taken_at) != figures(raw, raw.taken_at) {
        warn!(
            "the anonymized capture gives other figures than the original; \
             please say so in your report"
        );
    }
    info!(
        "Pool names and drive models are kept. Look through {} before you share it.",
        directory.display()
    );
    clean
}

/// Each pool's figures under the default config, to compare.
fn figures(raw: &Raw, now: Timestamp) -> Option<Vec<String>> {
    let config = Config::default();
    let memory = Memory::default();
    let inventory = Inventory::read(raw, &config, &memory, now).ok()?;

    let report = assess(&inventory, &config, &memory, now);
    let figures = report.assessed().map(|pool| json::figures(&pool.figures));
    Some(figures.collect())
}
