//! Backblaze's failed data disks, from when their servers are named.

use crate::field::rows;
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
struct Row {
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

/// As the product reads them: 188 packs three counters, and a blank counts as none.
pub fn counts(raw: [Option<f64>; 5]) -> [u64; 5] {
    raw.map(|raw| raw.map_or(0, |raw| raw as u64 & 0xffff))
}

/// The three groups of `smart-groups-2023-2026.csv`, which take no notice of timeouts.
pub fn defect_level([reallocated, uncorrectable, _, pending, offline]: [u64; 5]) -> usize {
    let present = [reallocated, uncorrectable, pending, offline]
        .into_iter()
        .filter(|&count| count > 0)
        .count();
    let is_over_a_limit =
        reallocated >= 102 || uncorrectable >= 40 || pending >= 16 || offline >= 8;
    if is_over_a_limit { 2 } else { present.min(2) }
}

/// As `flagged-vs-clean-2025-2026.csv` spells it.
fn maker(model: &str) -> &'static str {
    let prefixes = [("ST", "Seagate"), ("HGST", "HGST"), ("TOSHIBA", "Toshiba")];
    prefixes
        .into_iter()
        .find(|(prefix, _)| model.starts_with(prefix))
        .map_or("WDC", |(_, maker)| maker)
}

pub fn recent(folder: &Path) -> Result<Vec<Failure>> {
    let failure = |row: Row| {
        let server = || {
            Some(Server {
                cluster: row.cluster_id? as u32,
                vault: row.vault_id? as u32,
                pod: row.pod_id? as u32,
            })
        };
        let raw = [
            row.smart_5_raw,
            row.smart_187_raw,
            row.smart_188_raw,
            row.smart_197_raw,
            row.smart_198_raw,
        ];
        Some(Failure {
            day: days_between(FIRST_DAY, row.date),
            model: model_key(&row.model),
            maker: maker(&row.model),
            capacity_tb: row
                .capacity_tb
                .filter(|&capacity| capacity >= SMALLEST_DATA_DISK_TB)?,
            server: server(),
            hours: row.smart_9_raw,
            counts: row.smart_5_raw.map(|_| counts(raw)),
        })
    };
    let rows: Vec<Row> = rows(folder, FILE)?;
    Ok(rows
        .into_iter()
        .filter(|row| row.date >= FIRST_DAY && row.repeat_serial == 0)
        .filter_map(failure)
        .collect())
}

/// When each drive failed, by serial, from 2020 on.
pub fn dates(folder: &Path) -> Result<BTreeMap<String, Date>> {
    let rows: Vec<Row> = rows(folder, FILE)?;
    Ok(rows
        .into_iter()
        .map(|row| (row.serial_number, row.date))
        .collect())
}
