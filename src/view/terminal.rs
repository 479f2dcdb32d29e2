//! The report for a terminal. It always has colour, which the output stream strips when piped.

use super::column_widths;
use super::phrases::{self, Level};
use crate::assess::pools::{Drive, DriveReport, ErrorCause};
use crate::assess::report::{PoolReport, Report};
use crate::facts::device_name::short;
use crate::facts::quoting::printable;
use crate::view::wording;
use crate::view::words;
use anstyle::{AnsiColor, Style};
use std::fmt::Write;

const WIDTH: usize = 100;
const PLAIN: Style = Style::new();
pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dimmed();
pub(super) const GREEN: Style = AnsiColor::Green.on_default().bold();
pub(super) const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub(super) const RED: Style = AnsiColor::Red.on_default().bold();

/// Every piece of text goes through here, and so through [`printable`].
#[derive(Default)]
pub(super) struct Screen(pub String);

impl Screen {
    pub(super) fn line(&mut self, style: Style, text: &str) {
        let _ = writeln!(self.0, "{style}{}{style:#}", printable(text.trim_end()));
    }

    pub(super) fn blank(&mut self) {
        self.0.push('\n');
    }

    /// `text` wrapped to the right of `label`.
    pub(super) fn labelled(&mut self, label_style: Style, label: &str, text: &str) {
        let indent = label.chars().count();
        let _ = write!(self.0, "{label_style}{}{label_style:#}", printable(label));
        let mut column = indent;
        for word in printable(text).split(' ') {
            let length = word.chars().count();
            if column > indent && column + 1 + length > WIDTH {
                let _ = write!(self.0, "\n{:indent$}", "");
                column = indent;
            }
            let gap = usize::from(column > indent);
            let _ = write!(self.0, "{:gap$}{word}", "");
            column += gap + length;
        }
        self.blank();
    }

    fn fact(&mut self, label: &str, text: &str) {
        self.labelled(DIM, &format!("  {label:18}"), text);
    }
}

pub fn report(report: &Report, explain: bool) -> String {
    let mut screen = Screen::default();
    for (is_alarming, banner) in phrases::banners(report) {
        screen.line(if is_alarming { RED } else { BOLD }, &banner);
    }
    if report.pools.is_empty() && report.collectors.zpool.success {
        screen.line(BOLD, "No pools are imported.");
        return screen.0;
    }
    for pool in report.unknown() {
        screen.labelled(
            YELLOW,
            "UNKNOWN   ",
            &format!(
                "{} ({})",
                wording::verdict::of_unknown_pool(pool),
                pool.error
            ),
        );
    }
    let pools = phrases::worst_first(report);
    for (level, pool) in &pools {
        let (style, label) = match level {
            Level::Critical => (RED, "CRITICAL  "),
            Level::Warning => (YELLOW, "WARNING   "),
            Level::Unknown => (YELLOW, "UNKNOWN   "),
            Level::Ok => (GREEN, "OK        "),
        };
        screen.labelled(style, label, &wording::verdict::of_pool(pool));
    }
    pools
        .iter()
        .for_each(|(_, it)| pool(&mut screen, report, it, explain));
    screen.blank();
    let is_elsewhere = |pool: &String| !report.assessed().any(|it| it.name == *pool);
    for alert in report
        .alerts
        .iter()
        .filter(|alert| alert.pool.as_ref().is_none_or(is_elsewhere))
    {
        screen.labelled(RED, "Alert: ", &alert.summary);
    }
    wording::notes::of_report(report)
        .iter()
        .for_each(|note| screen.labelled(YELLOW, "Note: ", note));
    screen.labelled(PLAIN, "", phrases::CAVEAT);
    screen.0
}

fn pool(screen: &mut Screen, report: &Report, pool: &PoolReport, explain: bool) {
    screen.blank();
    screen.line(BOLD, &format!("{}  {}", pool.name, pool.state.word()));
    let more_advice = pool.more_advice.iter().filter(|_| explain);
    for (number, advice) in pool.advice.iter().chain(more_advice).enumerate() {
        screen.fact(
            if number == 0 {
                phrases::advice_title(pool)
            } else {
                ""
            },
            &format!("{}. {}", number + 1, wording::advice::summary(advice)),
        );
        screen.line(
            DIM,
            &format!("{:23}{}", "", wording::advice::command(advice)),
        );
        if let Some(command) = advice.locate_command() {
            screen.line(DIM, &format!("{:23}{command}  # lights its slot", ""));
        }
    }
    for (number, (horizon, odds, range)) in phrases::horizons(pool).into_iter().enumerate() {
        let range = range
            .map(|range| format!(" (90%: {range})"))
            .unwrap_or_default();
        screen.fact(
            if number == 0 { "Chance of loss" } else { "" },
            &format!("{odds} within {horizon}{range}"),
        );
    }
    phrases::scan(pool)
        .into_iter()
        .chain(phrases::facts(pool))
        .for_each(|(label, text)| screen.fact(label, &text));
    let alerts = report
        .alerts
        .iter()
        .filter(|alert| alert.pool.as_ref() == Some(&pool.name));
    for (number, alert) in alerts.enumerate() {
        screen.fact(
            if number == 0 { "Alerts" } else { "" },
            &format!("{}: {}", alert.severity.word(), alert.summary),
        );
    }
    wording::notes::of_pool(pool)
        .iter()
        .for_each(|note| screen.fact("Note", note));
    screen.blank();
    tree(screen, pool);
    for (_, it) in pool.drives().filter(|_| explain) {
        screen.blank();
        drive(screen, &it.drive);
    }
}

fn tree(screen: &mut Screen, pool: &PoolReport) {
    let vdevs = pool.vdevs.iter().map(|vdev| {
        (
            format!(
                "{}: {}",
                phrases::vdev_title(vdev),
                phrases::vdev_condition(pool, vdev)
            ),
            &vdev.drives,
        )
    });
    let groups = vdevs.chain([
        ("cache".to_owned(), &pool.cache),
        ("spares".to_owned(), &pool.spares),
    ]);
    let groups: Vec<_> = groups
        .filter(|(_, drives)| !drives.is_empty())
        .map(|(title, drives)| (title, rows(drives)))
        .collect();
    let heading = ["", "STATE", "AGE", "AFR", "RISK", ""]
        .map(str::to_owned)
        .to_vec();
    let widths = column_widths(
        groups
            .iter()
            .flat_map(|(_, rows)| rows)
            .map(|(_, row)| row)
            .chain([&heading]),
    );
    let join = |row: &[String]| {
        let cell = |(at, (cell, &width)): (usize, (&String, &usize))| {
            if (2..=4).contains(&at) {
                format!("  {cell:>width$}")
            } else {
                format!("  {cell:width$}")
            }
        };
        row.iter()
            .zip(&widths)
            .enumerate()
            .map(cell)
            .collect::<String>()
    };
    screen.line(DIM, &join(&heading));
    for (title, rows) in &groups {
        screen.line(BOLD, &format!("  {title}"));
        rows.iter()
            .for_each(|(style, row)| screen.line(*style, &join(row)));
    }
}

fn rows(drives: &[DriveReport]) -> Vec<(Style, Vec<String>)> {
    let row = |(index, it): (usize, &DriveReport)| {
        let (drive, is_present) = (&it.drive, it.leaf.state.is_present());
        let name = short(it.leaf.printed_name.as_ref().unwrap_or(&drive.name));
        let shares_slot =
            index > 0 && it.leaf.slot.is_some() && drives[index - 1].leaf.slot == it.leaf.slot;
        let mut remarks = if is_present {
            phrases::remarks(drive)
        } else {
            Vec::new()
        };
        if it.leaf.error_cause == Some(ErrorCause::Shared) {
            remarks.push("ZFS errors like other drives'".into());
        }
        let hides_serial = |serial: &&String| !drive.name.contains(*serial);
        remarks.splice(
            0..0,
            drive
                .serial
                .iter()
                .filter(hides_serial)
                .map(|serial| format!("serial {serial}")),
        );
        remarks.splice(
            0..0,
            drive.place.iter().map(|place| {
                format!(
                    "{}{}",
                    wording::place::caveat(place),
                    wording::place::brief(place)
                )
            }),
        );
        remarks.extend(it.leaf.was.iter().map(|was| format!("was {}", short(was))));
        let style = match drive.rating.afr.0 {
            _ if !is_present => RED,
            0.1.. => YELLOW,
            _ => PLAIN,
        };
        let cells = vec![
            format!("{} {}", if shares_slot { "  ↳" } else { " " }, name),
            phrases::leaf_state(it).to_owned(),
            phrases::age(drive),
            if is_present {
                words::afr(drive.rating.afr)
            } else {
                "-".to_owned()
            },
            it.leaf
                .risk_share
                .map(phrases::share_of_risk)
                .unwrap_or_default(),
            remarks.join("; "),
        ];
        (style, cells)
    };
    drives.iter().enumerate().map(row).collect()
}

fn drive(screen: &mut Screen, drive: &Drive) {
    screen.line(
        BOLD,
        &format!(
            "{}: AFR {} (90%: {})",
            drive.name,
            words::afr(drive.rating.afr),
            phrases::afr_range(drive)
        ),
    );
    let known = [
        drive.model.as_deref(),
        drive.serial.as_deref(),
        drive.media.map(|media| media.word()),
    ];
    if known != [None; 3] {
        screen.line(
            PLAIN,
            &format!(
                "  {}",
                known.into_iter().flatten().collect::<Vec<_>>().join(", ")
            ),
        );
    }
    if let Some(place) = &drive.place {
        screen.labelled(PLAIN, "  Place: ", &wording::place::in_full(place));
        if let Some(command) = &place.locate_command {
            screen.line(DIM, &format!("         {command}  # lights its slot"));
        }
    }
    for (value, reason) in drive.rating.factors.iter().map(phrases::factor) {
        screen.labelled(PLAIN, &format!("  {value:>8}  "), &reason);
    }
    wording::notes::of_drive(drive)
        .iter()
        .for_each(|note| screen.labelled(YELLOW, "  Note: ", note));
}

pub fn drives(drives: &[Drive]) -> String {
    let mut screen = Screen::default();
    for (index, it) in drives.iter().enumerate() {
        if index > 0 {
            screen.blank();
        }
        drive(&mut screen, it);
    }
    screen.0
}

pub fn paragraph(text: &str) -> String {
    let mut screen = Screen::default();
    screen.labelled(PLAIN, "", text);
    screen.0
}
