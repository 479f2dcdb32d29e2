//! A snapshot into bytes.

pub mod calc;
pub mod calc_page;
mod chart;
pub mod doctor;
pub mod history;
pub mod json;
pub mod message;
pub mod metrics;
pub mod nagios;
pub mod page;
pub mod phrases;
pub mod terminal;
mod together;
pub mod wording;
pub mod words;

/// Outside text can be of any length, and every row is padded to the longest.
const WIDEST_COLUMN: usize = 200;

/// The width of each column of `rows`, in characters.
fn column_widths<'a>(rows: impl IntoIterator<Item = &'a Vec<String>>) -> Vec<usize> {
    let mut widths: Vec<usize> = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().clamp(*width, WIDEST_COLUMN);
        }
    }
    widths
}
