//! A comparison for the terminal.

use super::tables::{BAD_SECTORS, Table, UNBEATEN, assumptions, tables};
use crate::facts::quoting::printable;
use crate::model::calc::Comparison;
use crate::view::terminal::paragraph;
use crate::view::{column_widths, phrases};
use std::iter::once;

pub fn text(comparison: &Comparison) -> String {
    let mut out = paragraph(&assumptions(comparison));
    for table in tables(comparison) {
        write_table(&mut out, &table);
    }

    out.push('\n');
    if comparison.layouts.len() > 1 {
        out += &format!("{UNBEATEN}\n");
    }
    out += &format!("{BAD_SECTORS}\n");
    out + &paragraph(phrases::CAVEAT)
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
