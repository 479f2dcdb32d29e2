//! A pool's drives as a table, grouped by vdev.

use super::screen::{BOLD, DIM, PLAIN, RED, Screen, YELLOW};
use crate::assess::pools::{DriveReport, ErrorCause};
use crate::assess::report::PoolReport;
use crate::facts::device_name::short;
use crate::facts::units::Afr;
use crate::view::wording::place;
use crate::view::{column_widths, numbers, phrases};
use anstyle::Style;

/// The first column is the drive's name, and the last the remarks on it.
const HEADING: [&str; 6] = ["", "STATE", "AGE", "AFR", "RISK", ""];
const RIGHT_ALIGNED: [&str; 3] = ["AGE", "AFR", "RISK"];
const YELLOW_FROM: Afr = Afr(0.1);

struct Group {
    title: String,
    rows: Vec<Row>,
}

struct Row {
    style: Style,
    cells: Vec<String>,
}

pub fn write(screen: &mut Screen, pool: &PoolReport) {
    let groups = groups(pool);
    let heading = HEADING.map(str::to_owned).to_vec();
    let rows = groups.iter().flat_map(|group| &group.rows);
    let widths = column_widths(rows.map(|row| &row.cells).chain([&heading]));

    screen.line(DIM, &aligned(&heading, &widths));
    for group in &groups {
        screen.line(BOLD, &format!("  {}", group.title));
        for row in &group.rows {
            screen.line(row.style, &aligned(&row.cells, &widths));
        }
    }
}

fn aligned(cells: &[String], widths: &[usize]) -> String {
    let mut line = String::new();
    for (column, cell) in cells.iter().enumerate() {
        let width = widths[column];
        line += &if RIGHT_ALIGNED.contains(&HEADING[column]) {
            format!("  {cell:>width$}")
        } else {
            format!("  {cell:width$}")
        };
    }
    line
}

fn groups(pool: &PoolReport) -> Vec<Group> {
    let mut groups = Vec::new();
    for vdev in &pool.vdevs {
        let title = phrases::vdev_title(vdev);
        let condition = phrases::vdev_condition(pool, vdev);
        groups.push(Group::new(format!("{title}: {condition}"), &vdev.drives));
    }
    groups.push(Group::new("cache".to_owned(), &pool.cache));
    groups.push(Group::new("spares".to_owned(), &pool.spares));

    groups.retain(|group| !group.rows.is_empty());
    groups
}

impl Group {
    fn new(title: String, members: &[DriveReport]) -> Self {
        let mut rows = Vec::new();
        let mut slot_above = None;
        for member in members {
            let slot = member.leaf.slot;
            rows.push(Row::new(member, slot.is_some() && slot == slot_above));
            slot_above = slot;
        }
        Self { title, rows }
    }
}

impl Row {
    fn new(member: &DriveReport, shares_slot_with_row_above: bool) -> Self {
        let DriveReport { drive, leaf } = member;
        let lead = if shares_slot_with_row_above {
            "  ↳"
        } else {
            " "
        };
        let name = short(leaf.printed_name.as_ref().unwrap_or(&drive.name));
        let afr = if leaf.state.is_present() {
            numbers::afr(drive.rating.afr)
        } else {
            "-".to_owned()
        };
        let risk_share = leaf.risk_share.map(phrases::share_of_risk);

        Self {
            style: style(member),
            cells: vec![
                format!("{lead} {name}"),
                phrases::leaf_state(member).to_owned(),
                phrases::age(drive),
                afr,
                risk_share.unwrap_or_default(),
                remarks(member).join("; "),
            ],
        }
    }
}

fn style(member: &DriveReport) -> Style {
    if !member.leaf.state.is_present() {
        RED
    } else if member.drive.rating.afr >= YELLOW_FROM {
        YELLOW
    } else {
        PLAIN
    }
}

/// How to find the drive, and then what is wrong with it.
fn remarks(member: &DriveReport) -> Vec<String> {
    let DriveReport { drive, leaf } = member;
    let mut remarks = Vec::new();

    if let Some(place) = &drive.place {
        remarks.push(format!("{}{}", place::caveat(place), place::brief(place)));
    }
    if let Some(serial) = &drive.serial
        && !drive.name.contains(serial)
    {
        remarks.push(format!("serial {serial}"));
    }

    if leaf.state.is_present() {
        remarks.extend(phrases::remarks(drive));
    }
    if leaf.error_cause == Some(ErrorCause::Shared) {
        remarks.push("ZFS errors like other drives'".to_owned());
    }
    if let Some(path) = &leaf.was {
        remarks.push(format!("was {}", short(path)));
    }
    remarks
}
