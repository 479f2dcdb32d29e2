//! The public JSON of `report` and `drive`.
//!
//! Scripts rely on it, so it is spelled out here and not derived from the report's own types. Each
//! struct is one object of the JSON, with its keys in their order, and borrows from the report.
//! The values of enums are spelled out too, so that a variant can be renamed and no script break.

mod drive;
mod pool;

use crate::assess::inventory::CollectorStatus;
use crate::assess::pools::{Drive, Figures};
use crate::assess::report::{PoolEntry, Report};
use crate::facts::alert::{Alert, AlertName, Severity, Silence};
use crate::facts::mute::Mute;
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use crate::view::wording::notes::{self, collector_error};
use drive::DriveJson;
use jiff::Timestamp;
use pool::{FiguresJson, PoolJson, UnknownPoolJson};
use serde::Serialize;

/// The version of the format, for scripts to check.
const SCHEMA: u32 = 1;

/// Indented, with a final newline.
pub fn pretty(value: &impl Serialize) -> String {
    // Only a map with keys that are not text can fail, and ours have none.
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

pub fn report(report: &Report) -> String {
    pretty(&ReportJson::of(report))
}

pub fn drives(drives: &[Drive]) -> String {
    pretty(&DrivesJson {
        schema: SCHEMA,
        drives: drives.iter().map(DriveJson::of).collect(),
    })
}

/// One pool's figures alone, as they stand in the report.
pub fn figures(figures: &Figures) -> String {
    pretty(&FiguresJson::of(figures))
}

#[derive(Serialize)]
struct DrivesJson<'a> {
    schema: u32,
    drives: Vec<DriveJson<'a>>,
}

#[derive(Serialize)]
struct ReportJson<'a> {
    schema: u32,
    source: Origin,
    generated_at: Timestamp,
    collected_at: Option<Timestamp>,
    age_hours: Option<Hours>,
    stale: bool,
    collectors: CollectorsJson,
    what_if_failed: &'a [String],
    notes: Vec<String>,
    pools: Vec<EntryJson<'a>>,
    alerts: Vec<AlertJson<'a>>,
    mutes: Vec<MuteJson<'a>>,
}

impl<'a> ReportJson<'a> {
    fn of(report: &'a Report) -> Self {
        Self {
            schema: SCHEMA,
            source: report.source,
            generated_at: report.generated_at,
            collected_at: report.collected_at,
            age_hours: report.age,
            stale: report.stale,
            collectors: CollectorsJson {
                zpool: CollectorJson::of(&report.collectors.zpool),
                smart: CollectorJson::of(&report.collectors.smart),
            },
            what_if_failed: &report.what_if_failed,
            notes: notes::of_report(report),
            pools: report.pools.iter().map(EntryJson::of).collect(),
            alerts: report.alerts.iter().map(AlertJson::of).collect(),
            mutes: report.mutes.iter().map(MuteJson::of).collect(),
        }
    }
}

#[derive(Serialize)]
struct CollectorsJson {
    zpool: CollectorJson,
    smart: CollectorJson,
}

#[derive(Serialize)]
struct CollectorJson {
    success: bool,
    last_success: Option<Timestamp>,
    error: Option<String>,
}

impl CollectorJson {
    fn of(status: &CollectorStatus) -> Self {
        Self {
            success: status.success,
            last_success: status.last_success,
            error: status.error.as_ref().map(collector_error),
        }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum EntryJson<'a> {
    Assessed(Box<PoolJson<'a>>),
    Unknown(UnknownPoolJson<'a>),
}

impl<'a> EntryJson<'a> {
    fn of(entry: &'a PoolEntry) -> Self {
        match entry {
            PoolEntry::Assessed(pool) => Self::Assessed(Box::new(PoolJson::of(pool))),
            PoolEntry::Unknown(pool) => Self::Unknown(UnknownPoolJson::of(pool)),
        }
    }
}

#[derive(Serialize)]
struct AlertJson<'a> {
    name: AlertName,
    pool: Option<&'a str>,
    severity: Severity,
    summary: &'a str,
    description: &'a str,
    value: f64,
    muted: bool,
}

impl<'a> AlertJson<'a> {
    fn of(alert: &'a Alert) -> Self {
        Self {
            name: alert.name,
            pool: alert.pool.as_deref(),
            severity: alert.severity,
            summary: &alert.summary,
            description: &alert.description,
            value: alert.value,
            muted: alert.silence == Some(Silence::Muted),
        }
    }
}

#[derive(Serialize)]
struct MuteJson<'a> {
    pool: &'a str,
    drive: Option<&'a str>,
    since: Timestamp,
    until: Timestamp,
    reason: Option<&'a str>,
}

impl<'a> MuteJson<'a> {
    fn of(mute: &'a Mute) -> Self {
        Self {
            pool: &mute.pool,
            drive: mute.drive.as_deref(),
            since: mute.since,
            until: mute.until,
            reason: mute.reason.as_deref(),
        }
    }
}
