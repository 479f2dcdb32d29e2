//! The public JSON of the history. Its fields keep their names, whatever the stored file does.

use super::Excerpt;
use crate::assess::history::{DayRisk, Event, EventKind, TrendPoint};
use crate::facts::drive::Defects;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

#[derive(Serialize)]
struct HistoryJson<'a> {
    schema: u32,
    demo: bool,
    pools: Vec<PoolDaysJson<'a>>,
    events: Vec<EventJson<'a>>,
    drives: Vec<TrendJson<'a>>,
}

#[derive(Serialize)]
struct PoolDaysJson<'a> {
    name: &'a str,
    days: Vec<DayJson>,
}

#[derive(Serialize)]
struct DayJson {
    date: Date,
    loss_probability_30d: f32,
}

#[derive(Serialize)]
struct EventJson<'a> {
    time: Timestamp,
    kind: EventKind,
    pool: Option<&'a str>,
    drive: Option<&'a str>,
    text: &'a str,
    loss_probability_30d: Option<f32>,
}

#[derive(Serialize)]
struct TrendJson<'a> {
    id: &'a str,
    pool: &'a str,
    counts: Vec<CountsJson>,
}

#[derive(Serialize)]
struct CountsJson {
    time: Timestamp,
    #[serde(flatten)]
    defects: Defects,
}

impl DayJson {
    fn new(DayRisk { date, risk }: DayRisk) -> Self {
        Self {
            date,
            // Back to the `f32` that was stored, which prints as its three digits and no more.
            loss_probability_30d: risk.0 as f32,
        }
    }
}

impl<'a> EventJson<'a> {
    fn new(event: &'a Event) -> Self {
        Self {
            time: event.time,
            kind: event.kind,
            pool: event.pool.as_deref(),
            drive: event.drive.as_deref(),
            text: &event.text,
            loss_probability_30d: event.risk,
        }
    }
}

impl CountsJson {
    fn new(point: &TrendPoint) -> Self {
        Self {
            time: point.time(),
            defects: point.defects(),
        }
    }
}

/// On one line, since five years are thousands of small objects.
pub fn json(excerpt: Excerpt) -> String {
    let pools = excerpt.pools().map(|(name, risks)| PoolDaysJson {
        name,
        days: excerpt.days(risks).map(DayJson::new).collect(),
    });
    let drives = excerpt.trends().map(|(id, trend)| TrendJson {
        id,
        pool: &trend.pool,
        counts: excerpt.points(trend).iter().map(CountsJson::new).collect(),
    });

    let document = HistoryJson {
        schema: 1,
        demo: excerpt.is_demo,
        pools: pools.collect(),
        events: excerpt.events().map(EventJson::new).collect(),
        drives: drives.collect(),
    };
    // Only a map with keys that are not text can fail, and there is none.
    serde_json::to_string(&document).unwrap_or_default() + "\n"
}
