//! The page's chart of a pool's daily risk, with its events on and under the line.

use super::chart::{Label, RiskAxis, TimeAxis, risk_path, start_of};
use super::sign::Sign;
use super::{Excerpt, minute};
use crate::assess::history::{DayRisk, Event, EventKind};
use crate::facts::units::Probability;
use jiff::Timestamp;

/// More would hide the line.
const MOST_DOTS: usize = 40;
/// Marks of one sort that are closer than this, in percent, are drawn as one.
const MARK_WIDTH: f64 = 1.5;

pub struct Timeline {
    pub path: String,
    pub risk_labels: Vec<Label>,
    pub time_labels: Vec<Label>,
    /// Where the scale of the last days begins.
    pub split: Option<f64>,
    pub dots: Vec<Dot>,
    pub marks: Vec<Mark>,
}

/// A move of the risk, on the line.
pub struct Dot {
    pub x: f64,
    pub y: f64,
    pub sign: Sign,
    pub title: String,
}

/// Any other event, under the line.
pub struct Mark {
    pub x: f64,
    pub sign: Sign,
    pub title: String,
}

struct Move<'a> {
    event: &'a Event,
    to: Probability,
}

impl Timeline {
    /// `None` if the risk has been too steady to draw.
    pub fn new(excerpt: Excerpt, days: &[DayRisk], now: Timestamp) -> Option<Self> {
        let first_day = days.first()?.date;
        let time_axis = TimeAxis::new(start_of(first_day), now);
        let events: Vec<&Event> = excerpt
            .events()
            .filter(|event| time_axis.holds(event.time))
            .collect();

        let moves = latest_moves(&events);
        let daily_risks = days.iter().map(|day| day.risk);
        let risk_axis = RiskAxis::around(daily_risks.chain(moves.iter().map(|moved| moved.to)))?;
        let dots = moves.iter().map(|moved| Dot {
            x: time_axis.position(moved.event.time),
            y: risk_axis.position(moved.to),
            sign: Sign::of(moved.event),
            title: title(moved.event),
        });

        Some(Self {
            path: risk_path(days, time_axis, risk_axis),
            risk_labels: risk_axis.labels(),
            time_labels: time_axis.labels(),
            split: time_axis.split_position(),
            dots: dots.collect(),
            marks: marks(&events, time_axis),
        })
    }
}

fn latest_moves<'a>(events: &[&'a Event]) -> Vec<Move<'a>> {
    let moves = events.iter().filter_map(|&event| {
        let to = Probability(event.risk?.into());
        Some(Move { event, to })
    });
    moves.rev().take(MOST_DOTS).collect()
}

fn marks(events: &[&Event], time_axis: TimeAxis) -> Vec<Mark> {
    let mut marks: Vec<Mark> = Vec::new();
    for event in events.iter().filter(|event| is_marked(event)) {
        let x = time_axis.position(event.time);
        let sign = Sign::of(event);

        let last_alike = marks.iter().rfind(|mark| mark.sign == sign);
        if last_alike.is_none_or(|mark| x - mark.x >= MARK_WIDTH) {
            let title = title(event);
            marks.push(Mark { x, sign, title });
        }
    }
    marks
}

fn is_marked(event: &Event) -> bool {
    let says_little = matches!(
        event.kind,
        EventKind::Began | EventKind::PoolState | EventKind::AlertResolved
    );
    event.risk.is_none() && !says_little
}

fn title(event: &Event) -> String {
    format!("{} UTC: {}", minute(event.time), event.text)
}
