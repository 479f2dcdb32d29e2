//! Backblaze's failed data disks, from when their servers are named.

use super::rows;
use anyhow::Result;
use jiff::civil::{Date, date};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;
use zpool_risk::harness::model_key;

const FILE: &str = "failures-2020-2025.csv.gz";
const FIRST_DAY: Date = date(2023, 7, 1);
pub const LAST_DAY: Date = date(2025, 6, 30);
/// Smaller drives are boot drives.
const SMALLEST_DATA_DISK_TB: f64 = 4.0;

#[derive(Deserialize)]
struct FailureRow {
    date: Date,
    serial_number: String,
    model: String,
    capacity_tb: Option<f64>,
    repeat_serial: u8,
    cluster_id: Option<f64>,
    vault_id: Option<f64>,
    pod_id: Option<f64>,
    smart_5_raw: Option<f64>,
    smart_9_raw: Option<f64>,
    smart_187_raw: Option<f64>,
    smart_188_raw: Option<f64>,
    smart_197_raw: Option<f64>,
    smart_198_raw: Option<f64>,
}

impl FailureRow {
    /// `None` for a boot drive.
    fn failure(&self) -> Option<Failure> {
        let capacity_tb = self
            .capacity_tb
            .filter(|&size| size >= SMALLEST_DATA_DISK_TB)?;
        let raw = [
            self.smart_5_raw,
            self.smart_187_raw,
            self.smart_188_raw,
            self.smart_197_raw,
            self.smart_198_raw,
        ];
        Some(Failure {
            day: days_between(FIRST_DAY, self.date),
            model: model_key(&self.model),
            maker: maker(&self.model),
            capacity_tb,
            server: self.server(),
            hours: self.smart_9_raw,
            counts: self.smart_5_raw.map(|_| counts(raw)),
        })
    }

    fn server(&self) -> Option<Server> {
        Some(Server {
            cluster: self.cluster_id? as u32,
            vault: self.vault_id? as u32,
            pod: self.pod_id? as u32,
        })
    }
}

/// A vault is 20 servers, which were filled together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Server {
    pub cluster: u32,
    pub vault: u32,
    pub pod: u32,
}

pub struct Failure {
    /// Counted from the first day with servers.
    pub day: i32,
    pub model: String,
    pub maker: &'static str,
    pub capacity_tb: f64,
    pub server: Option<Server>,
    pub hours: Option<f64>,
    /// `None` if the drive gave no SMART data on its last day.
    pub counts: Option<[u64; 5]>,
}

pub fn days_between(earlier: Date, later: Date) -> i32 {
    (later - earlier).get_days()
}

pub fn last_day() -> i32 {
    days_between(FIRST_DAY, LAST_DAY)
}

/// As the product reads it: 188 packs three counters, of which the lowest word is the total.
pub fn count(raw: f64) -> u64 {
    raw as u64 & 0xffff
}

/// A blank counts as none.
pub fn counts(raw: [Option<f64>; 5]) -> [u64; 5] {
    raw.map(|raw| raw.map_or(0, count))
}

/// The three groups of `smart-groups-2023-2026.csv`, which take no notice of timeouts: 0 for no
/// count, 1 for one small one, and 2 for two counts or a large one.
pub fn defect_level([reallocated, uncorrectable, _, pending, offline]: [u64; 5]) -> usize {
    if reallocated >= 102 || uncorrectable >= 40 || pending >= 16 || offline >= 8 {
        return 2;
    }
    let counts = [reallocated, uncorrectable, pending, offline];
    counts.iter().filter(|&&count| count > 0).count().min(2)
}

/// As `flagged-vs-clean-2025-2026.csv` spells it.
fn maker(model: &str) -> &'static str {
    let prefixes = [("ST", "Seagate"), ("HGST", "HGST"), ("TOSHIBA", "Toshiba")];
    prefixes
        .into_iter()
        .find(|(prefix, _)| model.starts_with(prefix))
        .map_or("WDC", |(_, maker)| maker)
}

/// Each drive's first failure, since servers are named.
pub fn recent(directory: &Path) -> Result<Vec<Failure>> {
    let mut rows: Vec<FailureRow> = rows(directory, FILE)?;
    rows.retain(|row| row.date >= FIRST_DAY && row.repeat_serial == 0);
    Ok(rows.iter().filter_map(FailureRow::failure).collect())
}

/// When each drive failed, by serial, from 2020 on.
pub fn dates(directory: &Path) -> Result<BTreeMap<String, Date>> {
    let rows: Vec<FailureRow> = rows(directory, FILE)?;
    let dates = rows.into_iter().map(|row| (row.serial_number, row.date));
    Ok(dates.collect())
}
