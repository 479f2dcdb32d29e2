//! A snapshot into words and bytes.
//!
//! Programs read `metrics`, `json` and `nagios`. People read the `page`, the `terminal` and each
//! `message`; `history`, `calc` and `doctor` show what those commands find.
//!
//! They share their words, so that they cannot disagree. `numbers` says a figure as people do, and
//! `wording` has the sentences and labels for what was judged. `overview` decides what the page and
//! the terminal put first.

pub mod calc;
mod chart;
pub mod doctor;
pub mod history;
pub mod json;
pub mod message;
pub mod metrics;
pub mod nagios;
pub mod numbers;
pub mod overview;
pub mod page;
pub mod terminal;
pub mod wording;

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
