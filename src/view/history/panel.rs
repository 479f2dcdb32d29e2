//! One pool's history on the status page: a chart of its risk, its latest events, and its defects.
//!
//! `templates/history.html` draws it. All is laid out here, so the chart needs no script.

use super::axes::{AxisLabel, RiskAxis, TimeAxis, risk_path, start_of};
use super::defects::DefectRows;
use super::{Excerpt, minute, worst_of};
use crate::assess::history::{DayRisk, Event, EventKind, History, day_of};
use crate::assess::report::PoolReport;
use crate::facts::units::Probability;
use crate::view::numbers::{count, odds};
use askama::Template;
use jiff::Timestamp;

/// These keep the page small. The `history` command has the rest.
const LATEST_EVENTS: usize = 5;
const LATEST_MOVES: usize = 2;
const LISTED_EVENTS: usize = 60;
/// Fewer days show neither a course nor that the risk is steady.
const FEWEST_DAYS_CHARTED: usize = 3;
/// More would hide the line.
const MOST_DOTS: usize = 40;
/// Markers of one sort that are closer than this, in percent, are drawn as one.
const MARKER_WIDTH: f64 = 1.5;

#[derive(Template)]
#[template(path = "history.html")]
pub struct Panel<'a> {
    pool: &'a str,
    timeline: Option<Timeline>,
    /// What stands in for a timeline that would say nothing.
    steady: Option<String>,
    /// Both lists have the newest first.
    latest: Vec<&'a Event>,
    all: Vec<&'a Event>,
    defects: DefectRows<'a>,
}

impl<'a> Panel<'a> {
    /// `None` if nothing is recorded of the pool.
    pub fn new(history: &'a History, pool: &'a PoolReport, now: Timestamp) -> Option<Self> {
        let recorded = history.pools.get(&pool.name)?.days.days();
        let days: Vec<_> = recorded.filter(|day| day.date <= day_of(now)).collect();
        let excerpt = Excerpt {
            pool: Some(&pool.name),
            ..Excerpt::whole(history, false)
        };

        let mut panel = Self {
            pool: &pool.name,
            timeline: None,
            steady: None,
            latest: latest(excerpt),
            all: excerpt.events().rev().take(LISTED_EVENTS).collect(),
            defects: DefectRows::new(excerpt, pool, now),
        };
        if days.len() >= FEWEST_DAYS_CHARTED {
            match Timeline::new(excerpt, &days, now) {
                Some(timeline) => panel.timeline = Some(timeline),
                None => panel.steady = steady_sentence(&days),
            }
        }
        Some(panel)
    }
}

/// The latest events of note, and the latest moves of the risk however old, since a phone cannot
/// point at a dot.
fn latest(excerpt: Excerpt<'_>) -> Vec<&Event> {
    let of_note = excerpt.events().filter(|event| !event.kind.is_routine());

    let mut chosen = Vec::new();
    let mut moves = 0;
    for event in of_note.rev() {
        let is_move = event.risk.is_some();
        if chosen.len() < LATEST_EVENTS || (is_move && moves < LATEST_MOVES) {
            chosen.push(event);
            moves += usize::from(is_move);
        }
    }
    chosen
}

fn steady_sentence(days: &[DayRisk]) -> Option<String> {
    let first_day = days.first()?.date;
    let days_read = count(days.len() as f64, "day");
    let worst = odds(worst_of(days));
    Some(format!(
        "On the {days_read} read since {first_day}, the 30-day risk was steady, and at worst {worst}."
    ))
}

/// The chart of the daily risk, with the events on and under its line.
struct Timeline {
    path: String,
    risk_labels: Vec<AxisLabel>,
    time_labels: Vec<AxisLabel>,
    /// Where the scale of the last days begins.
    split: Option<f64>,
    dots: Vec<Dot>,
    markers: Vec<Marker>,
}

/// A move of the risk, on the line.
struct Dot {
    x: f64,
    y: f64,
    icon: Icon,
    title: String,
}

/// Any other event, under the line.
struct Marker {
    x: f64,
    icon: Icon,
    title: String,
}

impl Timeline {
    /// `None` if the risk has been too steady to draw.
    fn new(excerpt: Excerpt, days: &[DayRisk], now: Timestamp) -> Option<Self> {
        let first_day = days.first()?.date;
        let time_axis = TimeAxis::new(start_of(first_day), now);
        let events: Vec<&Event> = excerpt
            .events()
            .filter(|event| time_axis.holds(event.time))
            .collect();

        let moves: Vec<(&Event, Probability)> = events
            .iter()
            .rev()
            .filter_map(|&event| Some((event, Probability(event.risk?.into()))))
            .take(MOST_DOTS)
            .collect();
        let daily_risks = days.iter().map(|day| day.risk);
        let risk_axis = RiskAxis::around(daily_risks.chain(moves.iter().map(|&(_, risk)| risk)))?;
        let dots = moves.iter().map(|&(event, risk)| Dot {
            x: time_axis.position(event.time),
            y: risk_axis.position(risk),
            icon: Icon::of(event),
            title: title(event),
        });

        Some(Self {
            path: risk_path(days, time_axis, risk_axis),
            risk_labels: risk_axis.labels(),
            time_labels: time_axis.labels(),
            split: time_axis.split_position(),
            dots: dots.collect(),
            markers: markers(&events, time_axis),
        })
    }
}

fn markers(events: &[&Event], time_axis: TimeAxis) -> Vec<Marker> {
    let mut markers: Vec<Marker> = Vec::new();
    for event in events.iter().filter(|event| is_marked(event)) {
        let x = time_axis.position(event.time);
        let icon = Icon::of(event);

        let last_alike = markers.iter().rfind(|marker| marker.icon == icon);
        if last_alike.is_none_or(|marker| x - marker.x >= MARKER_WIDTH) {
            let title = title(event);
            markers.push(Marker { x, icon, title });
        }
    }
    markers
}

fn is_marked(event: &Event) -> bool {
    let says_little = matches!(
        event.kind,
        EventKind::Began
            | EventKind::PoolState
            | EventKind::AlertResolved
            | EventKind::Muted
            | EventKind::MuteEnded
    );
    event.risk.is_none() && !says_little
}

fn title(event: &Event) -> String {
    format!("{} UTC: {}", minute(event.time), event.text)
}

/// How a kind of event is drawn, on the chart and in the list. Each has a shape as well as a colour.
#[derive(Clone, Copy, PartialEq)]
struct Icon {
    glyph: char,
    /// In `style.css`, which gives its colour.
    class: &'static str,
    /// Its row under the chart.
    lane: u8,
}

impl Icon {
    const fn new(glyph: char, class: &'static str, lane: u8) -> Self {
        Self { glyph, class, lane }
    }

    /// The legend in `history.html` shows the same icons.
    fn of(event: &Event) -> Self {
        use EventKind as Kind;
        match event.kind {
            Kind::DriveLost | Kind::DataErrors => Self::new('✖', "critical", 0),
            Kind::DriveBack | Kind::DriveReplaced | Kind::DriveAdded => Self::new('✚', "ok", 1),
            Kind::DriveRemoved => Self::new('−', "unknown", 1),
            Kind::CountsGrew | Kind::ScrubFoundErrors => Self::new('▲', "warning", 0),
            Kind::ResilverBegan | Kind::ResilverFinished => Self::new('↻', "work", 2),
            Kind::AlertFired => Self::new('!', "warning", 1),
            Kind::ScrubFinished | Kind::AlertResolved => Self::new('✓', "unknown", 2),
            Kind::ScrubCanceled | Kind::Began | Kind::PoolState => Self::new('·', "unknown", 1),
            Kind::Muted | Kind::MuteEnded => Self::new('·', "unknown", 1),
            Kind::RiskRose => Self::new('●', "critical", 0),
            Kind::RiskFell => Self::new('○', "ok", 0),
        }
    }
}
