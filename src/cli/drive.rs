//! The `drive` command, which rates drives from saved smartctl output, with no pool around them.

use super::args::{DriveArgs, TextOrJson};
use super::io::{open_file, print};
use crate::assess::pools::Drive;
use crate::assess::report::assess_drive;
use crate::facts::drive::Identity;
use crate::facts::drive::SmartReading;
use crate::read::config::Config;
use crate::read::{smart, text};
use crate::view::{json, numbers, terminal};
use anyhow::{Result, ensure};
use jiff::Timestamp;
use std::path::Path;
use tracing::error;

pub fn run(arguments: &DriveArgs, config: &Config) -> Result<()> {
    let mut drives = Vec::new();
    let mut unread = 0;
    for path in &arguments.files {
        // A file that cannot be read keeps its place, so that the answers stay in order.
        let reading = read(path).unwrap_or_else(|fault| {
            error!("{}: {fault}", path.display());
            unread += 1;
            SmartReading {
                notes: vec![format!("The file cannot be read: {fault}.").into()],
                ..SmartReading::default()
            }
        });
        drives.push(rate(reading, path, config));
    }

    if unread < drives.len() {
        print(&match arguments.format {
            TextOrJson::Text => terminal::drives(&drives),
            TextOrJson::Json => json::drives(&drives),
        })?;
    }
    ensure!(
        unread == 0,
        "{} could not be read",
        numbers::count(unread as f64, "file")
    );
    Ok(())
}

fn read(path: &Path) -> Result<SmartReading> {
    let output = text::read(open_file(path)?)?;
    Ok(smart::parse(&output)?)
}

fn rate(mut reading: SmartReading, file: &Path, config: &Config) -> Drive {
    // The drive is rated as it was when it was read.
    reading.taken_at = None;
    let name = match &reading.device {
        Some(device) => device.clone(),
        None => file.display().to_string(),
    };
    let identity = Identity::of_reading(reading.into());
    assess_drive(&name, &identity, config, Timestamp::now())
}
