//! The top of the JSON report.

use super::pool::{PoolJson, UnknownPoolJson};
use crate::assess::inventory::CollectorStatus;
use crate::assess::report::{PoolEntry, Report};
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use crate::view::wording::inventory::collector_error;
use crate::view::wording::notes;
use jiff::Timestamp;
use serde::Serialize;

#[derive(Serialize)]
pub struct ReportJson<'a> {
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
}

impl<'a> ReportJson<'a> {
    pub fn new(schema: u32, report: &'a Report) -> Self {
        Self {
            schema,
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
        }
    }
}
