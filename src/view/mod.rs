//! A snapshot into bytes.

pub mod calc;
pub mod calc_page;
mod chart;
pub mod doctor;
pub mod history;
pub mod message;
pub mod metrics;
pub mod nagios;
pub mod page;
pub mod phrases;
pub mod terminal;
mod together;
pub mod wording;
pub mod words;

/// Indented, with a final newline.
pub fn json(value: &impl serde::Serialize) -> String {
    // Only a map with keys that are not text can fail, and ours have none.
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

/// The width of each column of `rows`, in characters.
fn column_widths<'a>(rows: impl IntoIterator<Item = &'a Vec<String>>) -> Vec<usize> {
    let mut widths: Vec<usize> = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        widths
            .iter_mut()
            .zip(row)
            .for_each(|(width, cell)| *width = cell.chars().count().clamp(*width, 200));
    }
    widths
}
