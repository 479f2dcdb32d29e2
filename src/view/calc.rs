//! A comparison of layouts as a table, as CSV, or as a chart.

use super::chart::{Chart, Plot, Series};
use super::{column_widths, phrases};
use crate::facts::units::{Hours, Probability};
use crate::model::calc::{Comparison, Row};
use crate::view::words::{self, duration, percent, precise_odds, rough};
use serde_json::Value;

/// What the horizontal axis shows.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Axis {
    /// Each drive's chance of failing, with no repair
    DriveLoss,
    /// Time, with repair
    Years,
}

pub const UNBEATEN: &str = "* No other layout here beats it on both capacity and five-year risk.";
pub const BAD_SECTORS: &str =
    "A bad sector in a rebuild costs data only when no redundancy is left.";

pub fn assumptions(comparison: &Comparison) -> String {
    let given = &comparison.assumptions;
    format!(
        "Drives of {} TB with an AFR of {}, repaired in {}; {:e} unreadable sectors for each bit read; padding for blocks of {} at ashift {}. {}",
        given.drive_bytes / 1e12,
        words::afr(given.afr),
        duration(given.mttr_hours),
        given.ure.0,
        words::bytes(given.blocks.record_bytes).replace(".0", ""),
        given.blocks.ashift,
        super::together::sentence(&given.failing_together),
    )
}

fn terabytes(bytes: f64) -> String {
    format!("{} TB", (bytes / 1e11).round() / 10.0)
}

fn space(row: &Row) -> Vec<String> {
    const TEBIBYTE: f64 = (1u64 << 40) as f64;
    let drives = [
        row.drives as f64,
        row.data_drives,
        row.parity_drives,
        row.spare_drives as f64,
    ];
    let after_padding = match row.usable_after_padding_bytes {
        Some(bytes) => [terabytes(bytes), format!("{:.1} TiB", bytes / TEBIBYTE)],
        None => ["-".into(), "-".into()],
    };
    drives
        .map(|drives| ((drives * 100.0).round() / 100.0).to_string())
        .into_iter()
        .chain(after_padding)
        .collect()
}

/// Tables with a row for each layout: each has a title, then its heading and rows.
pub fn tables(comparison: &Comparison) -> [(String, Vec<Vec<String>>); 4] {
    let table = |heading: &[&str], cells: &dyn Fn(&Row) -> Vec<String>| {
        let is_marked = |row: &Row| row.unbeaten && comparison.layouts.len() > 1;
        let name = |row: &Row| format!("{}{}", row.layout, if is_marked(row) { " *" } else { "" });
        let heading = ["Layout"]
            .iter()
            .chain(heading)
            .map(|&title| title.to_owned())
            .collect();
        let rows = comparison
            .layouts
            .iter()
            .map(|row| [vec![name(row)], cells(row)].concat());
        [heading].into_iter().chain(rows).collect()
    };
    let repaired = |row: &Row| {
        let odds = [1, 5, 10].map(|years| precise_odds(row.loss_in(years)));
        [terabytes(row.usable_bytes), duration(row.mttr_hours)]
            .into_iter()
            .chain(odds)
            .collect()
    };
    let textbook = |row: &Row| {
        let unreadable = row
            .rebuild_unreadable_probability
            .map_or("-".to_owned(), |chance| percent(chance.0));
        vec![
            duration(row.mttdl_hours),
            duration(row.textbook_mttdl_hours),
            precise_odds(row.unrepaired_loss_probability),
            unreadable,
        ]
    };
    let destroyed = |row: &Row| {
        row.loss_given_failures
            .values()
            .take(6)
            .map(|chance| percent(chance.0))
            .collect()
    };
    let no_repair = format!(
        "No repair, p = {}",
        percent(comparison.assumptions.drive_loss.0)
    );
    [
        (
            "Capacity, and the chance of loss with repair".into(),
            table(
                &["Usable", "Repair", "1 year", "5 years", "10 years"],
                &repaired,
            ),
        ),
        (
            "Where the space goes".into(),
            table(
                &[
                    "Drives",
                    "Data",
                    "Parity",
                    "Spares",
                    "After padding",
                    "In TiB",
                ],
                &space,
            ),
        ),
        (
            "Beside the textbook figures".into(),
            table(
                &[
                    "MTTDL",
                    "Elling's MTTDL",
                    &no_repair,
                    "Bad sector in a rebuild",
                ],
                &textbook,
            ),
        ),
        (
            "The chance of loss when this many drives are destroyed at random".into(),
            table(&["1", "2", "3", "4", "5", "6"], &destroyed),
        ),
    ]
}

pub fn text(comparison: &Comparison) -> String {
    let mut out = super::terminal::paragraph(&assumptions(comparison));
    for (title, rows) in tables(comparison) {
        out += &format!("\n{title}\n");
        let widths = column_widths(&rows);
        for row in &rows {
            let cells = row
                .iter()
                .zip(&widths)
                .skip(1)
                .map(|(cell, &width)| format!("  {cell:>width$}"));
            out += &format!(
                "  {:1$}",
                crate::facts::quoting::printable(&row[0]),
                widths[0]
            );
            out.extend(cells.chain(["\n".to_owned()]));
        }
    }
    let footnote = if comparison.layouts.len() > 1 {
        format!("{UNBEATEN}\n")
    } else {
        String::new()
    };
    format!(
        "{out}\n{footnote}{BAD_SECTORS}\n{}",
        super::terminal::paragraph(phrases::CAVEAT)
    )
}

/// The JSON's fields as columns, with `loss_probability.1y` as `loss_probability_1y`.
pub fn csv(comparison: &Comparison) -> anyhow::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, row) in comparison.layouts.iter().enumerate() {
        let mut columns: Vec<(String, Value)> = Vec::new();
        for (name, value) in
            serde_json::from_value::<serde_json::Map<_, _>>(serde_json::to_value(row)?)?
        {
            match value {
                Value::Object(parts) => columns.extend(
                    parts
                        .into_iter()
                        .map(|(part, value)| (format!("{name}_{part}"), value)),
                ),
                value => columns.push((name, value)),
            }
        }
        if index == 0 {
            writer.write_record(columns.iter().map(|(name, _)| name))?;
        }
        writer.write_record(columns.into_iter().map(|(_, value)| match value {
            Value::String(text) => text,
            Value::Null => String::new(),
            other => other.to_string(),
        }))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

pub fn chart(comparison: &Comparison, axis: Axis) -> Chart {
    const POINTS: u32 = 20;
    const MOST_DRIVE_LOSS: f64 = 0.1;
    let loss = |row: &Row, share: f64| match axis {
        Axis::Years => row
            .shape
            .loss_within(Hours::YEAR * 10.0 * share, &comparison.assumptions),
        Axis::DriveLoss => row
            .shape
            .unrepaired_loss(Probability(MOST_DRIVE_LOSS * share)),
    };
    let shares = || (1..=POINTS).map(|point| f64::from(point) / f64::from(POINTS));
    let series = |row: &Row| Series {
        name: row.layout.clone(),
        points: shares().map(|share| (share, loss(row, share))).collect(),
    };
    let (title, x_title, unit) = match axis {
        Axis::Years => (
            "The chance of loss over the years, with repair",
            "years",
            "",
        ),
        Axis::DriveLoss => (
            "The chance of loss with no repair",
            "each drive's chance of failing",
            "%",
        ),
    };
    Plot {
        title: title.into(),
        x_title,
        x_ticks: (0..=5)
            .map(|tick| {
                (
                    f64::from(tick) / 5.0,
                    format!("{}{unit}", rough(f64::from(tick * 2))),
                )
            })
            .collect(),
        series: comparison.layouts.iter().map(series).collect(),
    }
    .chart()
}
