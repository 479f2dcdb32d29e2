//! A comparison for programs, as JSON or as CSV. The fields' names and order are an interface.

use crate::model::calc::{LayoutComparison, LayoutFigures};
use crate::view::json::pretty;
use serde_json::{Map, Value, json};

const SCHEMA: u32 = 1;

pub fn json(comparison: &LayoutComparison) -> String {
    let layouts: Vec<_> = comparison.layouts.iter().map(fields).collect();
    pretty(&json!({
        "schema": SCHEMA,
        "assumptions": comparison.assumptions,
        "layouts": layouts,
    }))
}

pub fn csv(comparison: &LayoutComparison) -> anyhow::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, row) in comparison.layouts.iter().enumerate() {
        let columns = flattened(fields(row));
        if index == 0 {
            writer.write_record(columns.keys())?;
        }
        writer.write_record(columns.values().map(cell))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn fields(row: &LayoutFigures) -> Map<String, Value> {
    let unreadable = row.rebuild_unreadable_probability.map(|chance| chance.0);
    let fields: [(&str, Value); 15] = [
        ("layout", row.layout.name.as_str().into()),
        ("drives", row.layout.drives().into()),
        ("data_drives", whole_if_possible(row.data_drives)),
        ("parity_drives", whole_if_possible(row.parity_drives)),
        ("usable_bytes", row.usable_bytes.into()),
        (
            "unrepaired_loss_probability",
            row.unrepaired_loss_probability.0.into(),
        ),
        ("textbook_mttdl_hours", row.textbook_mttdl_hours.0.into()),
        ("mttdl_hours", row.mttdl_hours.0.into()),
        ("loss_probability", loss_by_horizon(row)),
        ("rebuild_unreadable_probability", unreadable.into()),
        ("loss_given_failures", loss_by_failures(row)),
        ("unbeaten", row.unbeaten.into()),
        ("spare_drives", row.layout.spare_drives().into()),
        (
            "usable_after_padding_bytes",
            row.usable_after_padding_bytes.into(),
        ),
        ("mttr_hours", row.mttr_hours.0.into()),
    ];
    fields
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

fn whole_if_possible(number: f64) -> Value {
    if number.fract() == 0.0 {
        Value::from(number as u64)
    } else {
        Value::from(number)
    }
}

fn loss_by_horizon(row: &LayoutFigures) -> Value {
    let mut losses = Map::new();
    losses.insert("1d".into(), row.loss_in_a_day.0.into());
    losses.insert("30d".into(), row.loss_in_a_month.0.into());
    for (years, loss) in (1..).zip(row.loss_by_year) {
        losses.insert(format!("{years}y"), loss.0.into());
    }
    Value::Object(losses)
}

fn loss_by_failures(row: &LayoutFigures) -> Value {
    let mut losses = Map::new();
    for (failures, loss) in (1..).zip(&row.loss_given_failures) {
        losses.insert(failures.to_string(), loss.0.into());
    }
    Value::Object(losses)
}

/// `loss_probability.1y` becomes `loss_probability_1y`.
fn flattened(fields: Map<String, Value>) -> Map<String, Value> {
    let mut columns = Map::new();
    for (name, value) in fields {
        let Value::Object(parts) = value else {
            columns.insert(name, value);
            continue;
        };
        for (part, value) in parts {
            columns.insert(format!("{name}_{part}"), value);
        }
    }
    columns
}

fn cell(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}
