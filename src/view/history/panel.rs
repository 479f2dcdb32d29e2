//! One pool's history on the status page.

use super::chart::{Label, RiskAxis, TimeAxis, risk_path, start_of, step_path};
use super::{Excerpt, minute};
use crate::assess::history::{Event, EventKind, History, Trend, TrendPoint, day_of};
use crate::assess::report::PoolReport;
use crate::facts::units::Probability;
use crate::view::words::{count, grouped, odds};
use askama::Template;
use jiff::Timestamp;
use jiff::civil::Date;
use std::collections::HashSet;

/// These keep the page small. The `history` command has the rest.
const LATEST_EVENTS: usize = 5;
const LATEST_MOVES: usize = 2;
const LISTED_EVENTS: usize = 60;
const MOST_DOTS: usize = 40;
const MOST_TRENDS: usize = 24;
const FEWEST_DAYS_CHARTED: usize = 3;
/// Marks of one sort that are closer than this, in percent, are drawn as one.
const MARK_WIDTH: f64 = 1.5;

#[derive(Template)]
#[template(path = "history.html")]
pub struct Panel<'a> {
    pool: &'a str,
    chart: Option<RiskChart>,
    /// What stands in for a chart that would say nothing.
    steady: Option<String>,
    latest: Vec<&'a Event>,
    all: Vec<&'a Event>,
    trends: Vec<DriveRow<'a>>,
    other_drives: Option<String>,
}

struct RiskChart {
    path: String,
    risk_labels: Vec<Label>,
    time_labels: Vec<Label>,
    split: Option<f64>,
    dots: Vec<Dot>,
    marks: Vec<Mark>,
}

/// A move of the risk, on the line.
struct Dot {
    x: f64,
    y: f64,
    sign: Sign,
    title: String,
}

/// Any other event, under the line.
struct Mark {
    x: f64,
    sign: Sign,
    title: String,
}

/// How an event is drawn, on the chart and in the list.
#[derive(Clone, Copy, PartialEq)]
struct Sign {
    glyph: char,
    class: &'static str,
    /// Its row under the chart.
    lane: u8,
}

struct DriveRow<'a> {
    id: &'a str,
    remark: String,
    sparks: Vec<Spark>,
    split: Option<f64>,
}

/// One count over time, from zero to its highest.
struct Spark {
    /// `None` if the count has never changed.
    path: Option<String>,
    count: String,
    label: &'static str,
}

fn sign(event: &Event) -> Sign {
    let (glyph, class, lane) = match event.kind {
        EventKind::DriveLost | EventKind::DataErrors => ('✖', "critical", 0),
        EventKind::DriveBack | EventKind::DriveReplaced | EventKind::DriveAdded => ('✚', "ok", 1),
        EventKind::DriveRemoved => ('−', "unknown", 1),
        EventKind::CountsGrew | EventKind::ScrubFoundErrors => ('▲', "warning", 0),
        EventKind::ResilverBegan | EventKind::ResilverFinished => ('↻', "work", 2),
        EventKind::AlertFired => ('!', "warning", 1),
        EventKind::ScrubFinished | EventKind::AlertResolved => ('✓', "unknown", 2),
        EventKind::ScrubCanceled | EventKind::Began | EventKind::PoolState => ('·', "unknown", 1),
        EventKind::RiskRose => ('●', "critical", 0),
        EventKind::RiskFell => ('○', "ok", 0),
    };
    Sign { glyph, class, lane }
}

fn title(event: &Event) -> String {
    format!("{} UTC: {}", minute(event.time), event.text)
}

impl<'a> Panel<'a> {
    /// `None` if nothing is recorded of the pool.
    pub fn new(history: &'a History, pool: &'a PoolReport, now: Timestamp) -> Option<Self> {
        let excerpt = Excerpt {
            pool: Some(&pool.name),
            ..Excerpt::whole(history, false)
        };
        let recorded = history.pools.get(&pool.name)?.days.days();
        let days: Vec<_> = recorded.filter(|&(day, _)| day <= day_of(now)).collect();
        let chart = RiskChart::new(excerpt, &days, now);

        let newest_first = || excerpt.events().rev();
        let (trends, other_drives) = drive_rows(excerpt, pool, now);
        Some(Self {
            pool: &pool.name,
            steady: steady_sentence(&days).filter(|_| chart.is_none()),
            chart,
            latest: latest(newest_first()),
            all: newest_first().take(LISTED_EVENTS).collect(),
            trends,
            other_drives,
        })
    }
}

/// The latest events of note, and the latest moves of the risk however old, since a phone cannot point at a dot.
fn latest<'a>(newest_first: impl Iterator<Item = &'a Event>) -> Vec<&'a Event> {
    let mut chosen: Vec<&Event> = Vec::new();
    for event in newest_first.filter(|event| !event.kind.is_routine()) {
        let moves = chosen.iter().filter(|chosen| chosen.risk.is_some()).count();
        if chosen.len() < LATEST_EVENTS || (event.risk.is_some() && moves < LATEST_MOVES) {
            chosen.push(event);
        }
    }
    chosen
}

fn steady_sentence(days: &[(Date, Probability)]) -> Option<String> {
    let (first_day, _) = days.first().filter(|_| days.len() >= FEWEST_DAYS_CHARTED)?;
    let worst = Probability(days.iter().map(|(_, risk)| risk.0).fold(0.0, f64::max));
    let read = count(days.len() as f64, "day");
    Some(format!(
        "On the {read} read since {first_day}, the 30-day risk was steady, and at worst {}.",
        odds(worst)
    ))
}

impl RiskChart {
    fn new(excerpt: Excerpt, days: &[(Date, Probability)], now: Timestamp) -> Option<Self> {
        let &(first_day, _) = days.first().filter(|_| days.len() >= FEWEST_DAYS_CHARTED)?;
        let time = TimeAxis::new(start_of(first_day), now);
        let events = || excerpt.events().filter(move |event| time.holds(event.time));

        let moved_to = |event: &Event| event.risk.map(|risk| Probability(risk.into()));
        let moves: Vec<_> = events()
            .rev()
            .filter_map(|event| Some((event, moved_to(event)?)))
            .take(MOST_DOTS)
            .collect();
        let risks = RiskAxis::around(
            days.iter()
                .map(|&(_, risk)| risk)
                .chain(moves.iter().map(|&(_, risk)| risk)),
        )?;
        let dot = |&(event, risk): &(&Event, Probability)| Dot {
            x: time.place(event.time),
            y: risks.place(risk),
            sign: sign(event),
            title: title(event),
        };

        Some(Self {
            path: risk_path(days, time, risks),
            risk_labels: risks.labels(),
            time_labels: time.labels(),
            split: time.split_place(),
            dots: moves.iter().map(dot).collect(),
            marks: marks(events(), time),
        })
    }
}

fn marks<'a>(events: impl Iterator<Item = &'a Event>, time: TimeAxis) -> Vec<Mark> {
    let is_marked = |event: &&Event| {
        event.risk.is_none()
            && !matches!(
                event.kind,
                EventKind::Began | EventKind::PoolState | EventKind::AlertResolved
            )
    };

    let mut marks: Vec<Mark> = Vec::new();
    for event in events.filter(is_marked) {
        let (x, sign) = (time.place(event.time), sign(event));
        if !marks
            .iter()
            .rfind(|mark| mark.sign == sign)
            .is_some_and(|mark| x - mark.x < MARK_WIDTH)
        {
            marks.push(Mark {
                x,
                sign,
                title: title(event),
            });
        }
    }
    marks
}

/// The drives that have had defects, the latest change first, and a sentence about the others.
fn drive_rows<'a>(
    excerpt: Excerpt<'a>,
    pool: &PoolReport,
    now: Timestamp,
) -> (Vec<DriveRow<'a>>, Option<String>) {
    let present: HashSet<&str> = pool
        .drives()
        .map(|(_, drive)| drive.leaf.id.as_str())
        .collect();
    let (mut damaged, clean): (Vec<_>, Vec<_>) = excerpt
        .trends()
        .partition(|(_, trend)| trend.has_had_defects());
    damaged.sort_by_key(|(id, trend)| {
        std::cmp::Reverse((
            present.contains(id),
            trend.points.last().map(TrendPoint::time),
        ))
    });

    let clean = clean.iter().filter(|(id, _)| present.contains(id)).count();
    let tally = |drives: usize, lead: &str| {
        (drives > 0).then(|| format!("{lead} {}.", count(drives as f64, "drive")))
    };
    let sentences = [
        tally(
            damaged.len().saturating_sub(MOST_TRENDS),
            "The history command has the defects of another",
        ),
        tally(clean, "No defect has been seen on"),
        tally(
            present
                .iter()
                .filter(|id| !excerpt.history.drives.contains_key(**id))
                .count(),
            "No counts are known for",
        ),
    ];
    let others: Vec<String> = sentences.into_iter().flatten().collect();

    let start = damaged
        .iter()
        .filter_map(|(_, trend)| trend.points.first())
        .map(TrendPoint::time)
        .min();
    let time = TimeAxis::new(start.unwrap_or(now).min(now), now);
    let rows = damaged
        .into_iter()
        .take(MOST_TRENDS)
        .map(|(id, trend)| DriveRow::new(id, trend, present.contains(id), time));
    (
        rows.collect(),
        (!others.is_empty()).then(|| others.join(" ")),
    )
}

impl<'a> DriveRow<'a> {
    fn new(id: &'a str, trend: &Trend, is_present: bool, time: TimeAxis) -> Self {
        let changed = match &trend.points[..] {
            [first, .., last] => format!(
                "read since {}, last changed {}",
                day_of(first.time()),
                day_of(last.time())
            ),
            [only] => format!("unchanged since {}", day_of(only.time())),
            [] => String::new(),
        };
        let sparks = (0..Trend::LABELS.len()).filter_map(|count| Spark::new(trend, count, time));

        Self {
            id,
            remark: if is_present {
                changed
            } else {
                format!("has left; {changed}")
            },
            sparks: sparks.collect(),
            split: time.split_place(),
        }
    }
}

impl Spark {
    /// `None` if that count has never been above zero.
    fn new(trend: &Trend, count: usize, time: TimeAxis) -> Option<Self> {
        let known = |point: &TrendPoint| {
            Some((
                time.place(point.time()),
                point.defects().counts()[count]? as f64,
            ))
        };
        let values: Vec<(f64, f64)> = trend.points.iter().filter_map(known).collect();
        let highest = values
            .iter()
            .map(|&(_, value)| value)
            .reduce(f64::max)
            .filter(|&highest| highest > 0.0)?;

        let steps = values
            .iter()
            .map(|&(place, value)| (place, (100.0 - value / highest * 100.0).round()));
        let has_changed = values.iter().any(|&(_, value)| value < highest);
        Some(Self {
            path: has_changed.then(|| step_path(steps, 100.0)),
            count: grouped(values.last()?.1),
            label: Trend::LABELS[count],
        })
    }
}
