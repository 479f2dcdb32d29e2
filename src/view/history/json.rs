//! The public JSON of the history. Its fields keep their names, whatever the stored file does.

use super::Excerpt;
use crate::assess::history::{self, DayRisk, EventKind, TrendPoint};
use crate::facts::drive::Defects;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    demo: bool,
    pools: Vec<Pool<'a>>,
    events: Vec<Event<'a>>,
    drives: Vec<Drive<'a>>,
}

#[derive(Serialize)]
struct Pool<'a> {
    name: &'a str,
    days: Vec<Day>,
}

#[derive(Serialize)]
struct Day {
    date: Date,
    loss_probability_30d: f32,
}

#[derive(Serialize)]
struct Event<'a> {
    time: Timestamp,
    kind: EventKind,
    pool: Option<&'a str>,
    drive: Option<&'a str>,
    text: &'a str,
    loss_probability_30d: Option<f32>,
}

#[derive(Serialize)]
struct Drive<'a> {
    id: &'a str,
    pool: &'a str,
    counts: Vec<Counts>,
}

#[derive(Serialize)]
struct Counts {
    time: Timestamp,
    #[serde(flatten)]
    defects: Defects,
}

impl Day {
    fn new(DayRisk { date, risk }: DayRisk) -> Self {
        Self {
            date,
            loss_probability_30d: risk.0 as f32,
        }
    }
}

impl<'a> Event<'a> {
    fn new(event: &'a history::Event) -> Self {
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

impl Counts {
    fn new(point: &TrendPoint) -> Self {
        Self {
            time: point.time(),
            defects: point.defects(),
        }
    }
}

/// On one line, since five years are thousands of small objects.
pub fn json(excerpt: Excerpt) -> String {
    let pools = excerpt.pools().map(|(name, risks)| Pool {
        name,
        days: excerpt.days(risks).map(Day::new).collect(),
    });
    let drives = excerpt.trends().map(|(id, trend)| Drive {
        id,
        pool: &trend.pool,
        counts: excerpt.points(trend).iter().map(Counts::new).collect(),
    });

    let document = Document {
        schema: 1,
        demo: excerpt.is_demo,
        pools: pools.collect(),
        events: excerpt.events().map(Event::new).collect(),
        drives: drives.collect(),
    };
    // Only a map with keys that are not text can fail, and there is none.
    serde_json::to_string(&document).unwrap_or_default() + "\n"
}
