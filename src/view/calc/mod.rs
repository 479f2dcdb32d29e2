//! A comparison of layouts, for people and for programs.
//!
//! The figures are worded once, as tables of text, so that the terminal and the calculator's `page`
//! cannot disagree. `plot` draws them, and `export` gives them unrounded, as JSON or CSV.

mod export;
pub mod page;
mod plot;

pub use export::{csv, json};
pub use plot::{Axis, chart};

use crate::facts::quoting::printable;
use crate::model::calc::{LayoutComparison, LayoutFigures};
use crate::view::numbers::{self, duration, percent, precise_odds};
use crate::view::terminal::paragraph;
use crate::view::wording::figures;
use crate::view::{column_widths, overview};
use std::iter::once;

const UNBEATEN: &str =
    "* No other layout here beats it on both space before padding and five-year risk.";
const BAD_SECTORS: &str = "A bad sector in a rebuild costs data only when no redundancy is left.";

/// The cell of a figure that a layout does not have.
const NO_FIGURE: &str = "-";
const TEBIBYTE: f64 = (1u64 << 40) as f64;

/// A comparison for the terminal.
pub fn text(comparison: &LayoutComparison) -> String {
    let mut out = paragraph(&assumptions(comparison));
    for table in tables(comparison) {
        write_table(&mut out, &table);
    }

    out.push('\n');
    if comparison.layouts.len() > 1 {
        out += &format!("{UNBEATEN}\n");
    }
    out += &format!("{BAD_SECTORS}\n");
    out + &paragraph(overview::CAVEAT)
}

/// The layouts' names go to the left, and the figures to the right.
fn write_table(out: &mut String, table: &Table) {
    *out += &format!("\n{}\n", table.title);

    let lines = once(&table.heading).chain(&table.rows);
    let widths = column_widths(lines.clone());
    for line in lines {
        for (column, (cell, &width)) in line.iter().zip(&widths).enumerate() {
            *out += &match column {
                0 => format!("  {:width$}", printable(cell)),
                _ => format!("  {cell:>width$}"),
            };
        }
        out.push('\n');
    }
}

/// A row for each layout, whose first cell is its name.
struct Table {
    title: &'static str,
    heading: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    fn new(
        comparison: &LayoutComparison,
        title: &'static str,
        columns: &[&str],
        cells: fn(&LayoutFigures) -> Vec<String>,
    ) -> Self {
        let mut heading = vec!["Layout".to_owned()];
        heading.extend(columns.iter().map(|&column| column.to_owned()));

        let has_rivals = comparison.layouts.len() > 1;
        let mut rows = Vec::new();
        for row in &comparison.layouts {
            let mark = if row.unbeaten && has_rivals { " *" } else { "" };
            let mut line = vec![format!("{}{mark}", row.layout.name)];
            line.extend(cells(row));
            rows.push(line);
        }
        Self {
            title,
            heading,
            rows,
        }
    }
}

fn assumptions(comparison: &LayoutComparison) -> String {
    let given = &comparison.assumptions;
    format!(
        "Drives of {} TB with an AFR of {}, repaired in {}; {:e} unreadable sectors for each bit \
         read; padding for blocks of {} at ashift {}. {}",
        given.drive_bytes / 1e12,
        numbers::afr(given.afr),
        duration(given.mttr_hours),
        given.ure.0,
        numbers::bytes(given.blocks.record_bytes).replace(".0", ""),
        given.blocks.ashift,
        figures::correlation(&given.failing_together),
    )
}

fn tables(comparison: &LayoutComparison) -> [Table; 4] {
    [
        with_repair(comparison),
        space(comparison),
        beside_the_textbook(comparison),
        destroyed_at_random(comparison),
    ]
}

fn with_repair(comparison: &LayoutComparison) -> Table {
    let title = "Capacity, and the chance of loss with repair";
    let columns = ["Usable", "Repair", "1 year", "5 years", "10 years"];
    Table::new(comparison, title, &columns, |row| {
        vec![
            terabytes(row.usable_bytes),
            duration(row.mttr_hours),
            precise_odds(row.loss_in(1)),
            precise_odds(row.loss_in(5)),
            precise_odds(row.loss_in(10)),
        ]
    })
}

fn space(comparison: &LayoutComparison) -> Table {
    let title = "Where the space goes";
    let columns = [
        "Drives",
        "Data",
        "Parity",
        "Spares",
        "After padding",
        "In TiB",
    ];
    Table::new(comparison, title, &columns, |row| {
        let after_padding = row.usable_after_padding_bytes;
        vec![
            row.layout.drives().to_string(),
            two_decimals(row.data_drives),
            two_decimals(row.parity_drives),
            row.layout.spare_drives().to_string(),
            after_padding.map_or(NO_FIGURE.into(), terabytes),
            after_padding.map_or(NO_FIGURE.into(), tebibytes),
        ]
    })
}

fn beside_the_textbook(comparison: &LayoutComparison) -> Table {
    let title = "Beside the textbook figures";
    let drive_loss = percent(comparison.assumptions.drive_loss.0);
    let no_repair = format!("No repair, p = {drive_loss}");
    let columns = [
        "MTTDL",
        "Elling's MTTDL",
        &no_repair,
        "Bad sector in a rebuild",
    ];
    Table::new(comparison, title, &columns, |row| {
        let unreadable = row.rebuild_unreadable_probability;
        vec![
            duration(row.mttdl_hours),
            duration(row.textbook_mttdl_hours),
            precise_odds(row.unrepaired_loss_probability),
            unreadable.map_or(NO_FIGURE.into(), |chance| percent(chance.0)),
        ]
    })
}

fn destroyed_at_random(comparison: &LayoutComparison) -> Table {
    const COLUMNS: [&str; 6] = ["1", "2", "3", "4", "5", "6"];
    let title = "The chance of loss when this many drives are destroyed at random";
    Table::new(comparison, title, &COLUMNS, |row| {
        let chances = row.loss_given_failures.iter().take(COLUMNS.len());
        chances.map(|chance| percent(chance.0)).collect()
    })
}

/// At most: a whole number has none.
fn two_decimals(number: f64) -> String {
    ((number * 100.0).round() / 100.0).to_string()
}

fn terabytes(bytes: f64) -> String {
    format!("{} TB", (bytes / 1e11).round() / 10.0)
}

fn tebibytes(bytes: f64) -> String {
    format!("{:.1} TiB", bytes / TEBIBYTE)
}
