//! One pool's history on the status page.

use super::defects::DefectRows;
use super::sign::Sign;
use super::timeline::Timeline;
use super::{Excerpt, minute, worst_of};
use crate::assess::history::{DayRisk, Event, History, day_of};
use crate::assess::report::PoolReport;
use crate::view::numbers::{count, odds};
use askama::Template;
use jiff::Timestamp;

/// These keep the page small. The `history` command has the rest.
const LATEST_EVENTS: usize = 5;
const LATEST_MOVES: usize = 2;
const LISTED_EVENTS: usize = 60;
/// Fewer days show neither a course nor that the risk is steady.
const FEWEST_DAYS_CHARTED: usize = 3;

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
