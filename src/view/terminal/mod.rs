//! The report for a terminal. It always has colour, which the output stream strips when piped.
//!
//! It opens with each pool's verdict. Then comes a section for each `pool`, which ends in the `table` of its drives.

mod drive;
mod pool;
pub mod screen;
mod table;

use super::phrases::{self, Level, RankedPool};
use super::wording::{notes, verdict};
use crate::assess::pools::Drive;
use crate::assess::report::Report;
use screen::{BOLD, GREEN, PLAIN, RED, Screen, YELLOW};

pub fn report(report: &Report, explain: bool) -> String {
    let mut screen = Screen::default();
    for banner in phrases::banners(report) {
        screen.line(if banner.is_alarming { RED } else { BOLD }, &banner.text);
    }
    if report.pools.is_empty() && report.collectors.zpool.success {
        screen.line(BOLD, "No pools are imported.");
        return screen.0;
    }

    let pools = phrases::worst_first(report);
    write_verdicts(&mut screen, report, &pools);
    for ranked in &pools {
        pool::write(&mut screen, report, ranked.pool, explain);
    }

    screen.blank();
    for alert in phrases::alerts_of_no_assessed_pool(report) {
        screen.labelled(RED, "Alert: ", &alert.summary);
    }
    for note in notes::of_report(report) {
        screen.labelled(YELLOW, "Note: ", &note);
    }
    screen.labelled(PLAIN, "", phrases::CAVEAT);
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

pub fn drives(drives: &[Drive]) -> String {
    let mut screen = Screen::default();
    for (index, rated) in drives.iter().enumerate() {
        if index > 0 {
            screen.blank();
        }
        drive::write(&mut screen, rated);
    }
    screen.0
}

pub fn paragraph(text: &str) -> String {
    let mut screen = Screen::default();
    screen.labelled(PLAIN, "", text);
    screen.0
}
