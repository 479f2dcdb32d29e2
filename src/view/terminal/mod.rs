//! The report for a terminal. It always has colour, which the output stream strips when piped.
//!
//! It opens with each pool's verdict, so that the first lines answer the question. Then comes a
//! section for each pool, which ends in the `table` of its drives.

pub mod screen;
mod table;

use super::numbers;
use super::overview::{self, Level, RankedPool};
use super::wording::drives::full_place;
use super::wording::figures::{self, Chance};
use super::wording::{advice, mute, notes, rate, verdict};
use crate::assess::pools::Drive;
use crate::assess::report::{PoolReport, Report};
use crate::facts::drive::Media;
use screen::{BOLD, DIM, GREEN, PLAIN, RED, Screen, YELLOW};

/// A command stands under the words of its step, past the step's number.
const COMMAND_INDENT: usize = 23;

/// With `explain`, it has the whole plan and every factor of every drive's rate.
pub fn report(report: &Report, explain: bool) -> String {
    let mut screen = Screen::default();
    for banner in overview::banners(report) {
        screen.line(if banner.is_alarming { RED } else { BOLD }, &banner.text);
    }
    if report.pools.is_empty() && report.collectors.zpool.success {
        screen.line(BOLD, "No pools are imported.");
        return screen.0;
    }

    let pools = overview::worst_first(report);
    write_verdicts(&mut screen, report, &pools);
    for ranked in &pools {
        write_pool(&mut screen, report, ranked.pool, explain);
    }

    screen.blank();
    for alert in overview::alerts_of_no_assessed_pool(report) {
        screen.labelled(
            RED,
            "Alert: ",
            &format!("{}{}", alert.summary, mute::mark(alert)),
        );
    }
    for note in notes::of_report(report) {
        screen.labelled(YELLOW, "Note: ", &note);
    }
    screen.labelled(PLAIN, "", overview::CAVEAT);
    screen.0
}

fn write_verdicts(screen: &mut Screen, report: &Report, pools: &[RankedPool]) {
    for pool in report.unknown() {
        let text = format!("{} ({})", verdict::of_unknown_pool(pool), pool.error);
        write_verdict(screen, Level::Unknown, &text);
    }
    for ranked in pools {
        write_verdict(screen, ranked.level, &verdict::of_pool(ranked.pool));
    }
}

fn write_verdict(screen: &mut Screen, level: Level, text: &str) {
    let (style, label) = match level {
        Level::Critical => (RED, "CRITICAL  "),
        Level::Warning => (YELLOW, "WARNING   "),
        Level::Unknown => (YELLOW, "UNKNOWN   "),
        Level::Ok => (GREEN, "OK        "),
    };
    screen.labelled(style, label, text);
}

/// What to do comes before the figures, since it is what most readers came for.
fn write_pool(screen: &mut Screen, report: &Report, pool: &PoolReport, explain: bool) {
    screen.blank();
    screen.line(BOLD, &format!("{}  {}", pool.name, pool.state.word()));
    write_plan(screen, pool, explain);

    screen.facts(
        "Chance of loss",
        figures::chances(pool).map(chance_in_a_line),
    );
    for fact in figures::scan(pool).into_iter().chain(figures::facts(pool)) {
        screen.fact(fact.label, &fact.text);
    }

    let alerts = overview::alerts_of(pool, report).map(|alert| {
        let severity = alert.severity.word();
        format!("{severity}{}: {}", mute::mark(alert), alert.summary)
    });
    screen.facts("Alerts", alerts);
    for note in notes::of_pool(pool) {
        screen.fact("Note", &note);
    }

    screen.blank();
    table::write(screen, pool);
    if explain {
        for (_, member) in pool.drives() {
            screen.blank();
            write_drive(screen, &member.drive);
        }
    }
}

fn write_plan(screen: &mut Screen, pool: &PoolReport, explain: bool) {
    let more_advice = if explain { &pool.more_advice[..] } else { &[] };
    let indent = " ".repeat(COMMAND_INDENT);

    for (number, step) in (1..).zip(pool.advice.iter().chain(more_advice)) {
        let label = if number == 1 {
            figures::advice_title(pool)
        } else {
            ""
        };
        screen.fact(label, &format!("{number}. {}", advice::summary(step)));
        screen.line(DIM, &format!("{indent}{}", advice::command(step)));
        if let Some(command) = step.locate_command() {
            screen.line(DIM, &format!("{indent}{command}  # lights its slot"));
        }
    }
}

fn chance_in_a_line(chance: Chance) -> String {
    let line = format!("{} within {}", chance.odds, chance.horizon);
    match chance.range {
        Some(range) => format!("{line} (90%: {range})"),
        None => line,
    }
}

/// The answer of the `drive` command.
pub fn drives(drives: &[Drive]) -> String {
    let mut screen = Screen::default();
    for (index, rated) in drives.iter().enumerate() {
        if index > 0 {
            screen.blank();
        }
        write_drive(&mut screen, rated);
    }
    screen.0
}

/// One drive, with every factor of its rate.
fn write_drive(screen: &mut Screen, drive: &Drive) {
    let afr = numbers::afr(drive.rating.afr);
    let range = rate::afr_range(&drive.rating);
    screen.line(BOLD, &format!("{}: AFR {afr} (90%: {range})", drive.name));

    let mut known = Vec::new();
    known.extend(drive.model.as_deref());
    known.extend(drive.serial.as_deref());
    known.extend(drive.media.map(Media::word));
    if !known.is_empty() {
        screen.line(PLAIN, &format!("  {}", known.join(", ")));
    }

    if let Some(place) = &drive.place {
        screen.labelled(PLAIN, "  Place: ", &full_place(place));
        if let Some(command) = &place.locate_command {
            screen.line(DIM, &format!("         {command}  # lights its slot"));
        }
    }

    for factor in &drive.rating.factors {
        let label = format!("  {:>8}  ", rate::factor_value(factor));
        screen.labelled(PLAIN, &label, &rate::reason_and_basis(factor));
    }
    for note in notes::of_drive(drive) {
        screen.labelled(YELLOW, "  Note: ", &note);
    }
}

/// Wrapped to the width of the report.
pub fn paragraph(text: &str) -> String {
    let mut screen = Screen::default();
    screen.labelled(PLAIN, "", text);
    screen.0
}
