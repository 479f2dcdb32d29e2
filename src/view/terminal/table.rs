//! A pool's drives as a table, with a section for each vdev.
//!
//! A spare or a replacement is set under the drive whose slot it shares, with `↳`, so that it is
//! not taken for one more copy.

use super::screen::{BOLD, DIM, PLAIN, RED, Screen, YELLOW};
use crate::assess::pools::{Drive, ErrorCause, Leaf, SmartStatus};
use crate::assess::report::PoolReport;
use crate::facts::coefficients::FactorName;
use crate::facts::device_name::short;
use crate::facts::units::{Afr, Hours};
use crate::view::column_widths;
use crate::view::numbers::{self, duration};
use crate::view::wording::{drives, figures, known_bad, rate};
use anstyle::Style;

/// The first column is the drive's name, and the last the remarks on it.
const HEADING: [&str; 6] = ["", "STATE", "AGE", "AFR", "RISK", ""];
const RIGHT_ALIGNED: [&str; 3] = ["AGE", "AFR", "RISK"];
const YELLOW_FROM: Afr = Afr(0.1);
/// A factor that raises a rate by less is not worth a remark.
const REMARKABLE_FACTOR: f64 = 1.2;

struct DriveSection {
    title: String,
    rows: Vec<Row>,
}

struct Row {
    style: Style,
    cells: Vec<String>,
}

pub fn write(screen: &mut Screen, pool: &PoolReport) {
    let sections = sections(pool);
    let heading = HEADING.map(str::to_owned).to_vec();
    let rows = sections.iter().flat_map(|section| &section.rows);
    let widths = column_widths(rows.map(|row| &row.cells).chain([&heading]));

    screen.line(DIM, &aligned(&heading, &widths));
    for section in &sections {
        screen.line(BOLD, &format!("  {}", section.title));
        for row in &section.rows {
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

fn sections(pool: &PoolReport) -> Vec<DriveSection> {
    let mut sections = Vec::new();
    for vdev in &pool.vdevs {
        let title = figures::vdev_title(vdev);
        let condition = figures::vdev_condition(pool, vdev);
        sections.push(DriveSection::new(
            format!("{title}: {condition}"),
            vdev.leaves(),
        ));
    }
    sections.push(DriveSection::new("cache".to_owned(), &pool.cache));
    sections.push(DriveSection::new("spares".to_owned(), &pool.spares));

    sections.retain(|section| !section.rows.is_empty());
    sections
}

impl DriveSection {
    fn new<'a>(title: String, members: impl IntoIterator<Item = &'a Leaf>) -> Self {
        let mut rows = Vec::new();
        let mut slot_above = None;
        for member in members {
            let slot = member.slot;
            rows.push(Row::new(member, slot.is_some() && slot == slot_above));
            slot_above = slot;
        }
        Self { title, rows }
    }
}

impl Row {
    fn new(member: &Leaf, shares_slot_with_row_above: bool) -> Self {
        let Leaf { node, drive, .. } = member;
        let lead = if shares_slot_with_row_above {
            "  ↳"
        } else {
            " "
        };
        let name = short(node.printed_name.as_ref().unwrap_or(&drive.name));
        let afr = if node.state.is_present() {
            numbers::afr(drive.rating.afr)
        } else {
            "-".to_owned()
        };
        let risk_share = member.risk_share.map(figures::share_of_risk);

        Self {
            style: style(member),
            cells: vec![
                format!("{lead} {name}"),
                drives::leaf_state(member).to_owned(),
                drives::age(drive),
                afr,
                risk_share.unwrap_or_default(),
                remarks(member).join("; "),
            ],
        }
    }
}

fn style(member: &Leaf) -> Style {
    if !member.node.state.is_present() {
        RED
    } else if member.drive.rating.afr >= YELLOW_FROM {
        YELLOW
    } else {
        PLAIN
    }
}

/// How to find the drive, and then what is wrong with it.
fn remarks(member: &Leaf) -> Vec<String> {
    let Leaf { node, drive, .. } = member;
    let mut remarks = Vec::new();

    if let Some(place) = &drive.place {
        remarks.push(format!(
            "{}{}",
            drives::place_caveat(place),
            drives::brief_place(place)
        ));
    }
    if let Some(serial) = &drive.serial
        && !drive.name.contains(serial)
    {
        remarks.push(format!("serial {serial}"));
    }

    if node.state.is_present() {
        remarks.extend(weaknesses(drive));
    }
    if member.error_cause == Some(ErrorCause::Shared) {
        remarks.push("ZFS errors like other drives'".to_owned());
    }
    if let Some(path) = &node.was {
        remarks.push(format!("was {}", short(path)));
    }
    remarks
}

/// What sets the drive apart from a sound one, if anything does.
fn weaknesses(drive: &Drive) -> Vec<String> {
    let mut remarks = Vec::new();
    for factor in &drive.rating.factors {
        let is_of_every_drive = matches!(factor.name, FactorName::Base | FactorName::Age);
        if !is_of_every_drive && factor.value > REMARKABLE_FACTOR {
            remarks.push(rate::reason(factor));
        }
    }

    if drive.rating.is_acknowledged() {
        remarks.push("acknowledged".to_owned());
    }
    if drive.smr {
        remarks.push("SMR".to_owned());
    }
    remarks.extend(firmware_remark(drive));
    remarks.extend(smart_remark(drive));
    remarks
}

fn firmware_remark(drive: &Drive) -> Option<String> {
    let fault = drive.firmware_fault.as_ref()?;
    fault.is_affected.then(|| match known_bad::due_date(fault) {
        Some(date) => format!("its firmware stops it on {date}"),
        None => "bad firmware".to_owned(),
    })
}

fn smart_remark(drive: &Drive) -> Option<String> {
    if drive.smart == SmartStatus::None {
        return Some("no SMART".to_owned());
    }
    let age = drive.smart_age.filter(|&age| age > Hours::DAY)?;
    Some(format!("SMART is {} old", duration(age)))
}
