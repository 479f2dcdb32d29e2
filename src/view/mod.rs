//! A snapshot into words and bytes.
//!
//! Programs read `metrics`, `json` and `nagios`. People read the `page`, the `terminal` and each
//! `message`; `history`, `calc` and `doctor` show what those commands find.
//!
//! Their words come from three places. `numbers` says a figure as people do. `wording` has the
//! sentences for what was judged, which the JSON and the messages carry too. `phrases` has the short
//! labels that only the page and the terminal share.

pub mod calc;
mod chart;
pub mod doctor;
pub mod history;
pub mod json;
pub mod message;
pub mod metrics;
pub mod nagios;
pub mod numbers;
pub mod page;
pub mod phrases;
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
