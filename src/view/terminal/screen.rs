//! Lines of coloured text, wrapped to a terminal's width.

use crate::facts::quoting::printable;
use anstyle::{AnsiColor, Style};
use std::fmt::Write;

const WIDTH: usize = 100;
pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GREEN: Style = AnsiColor::Green.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const RED: Style = AnsiColor::Red.on_default().bold();

/// Every piece of text goes through here, and so through [`printable`]. Names and models come from
/// outside, and an escape sequence in one could otherwise rewrite what the terminal shows.
#[derive(Default)]
pub struct Screen(pub String);

impl Screen {
    /// One line, never wrapped, as a command or a table's row must be.
    pub fn line(&mut self, style: Style, text: &str) {
        let _ = writeln!(self.0, "{style}{}{style:#}", printable(text.trim_end()));
    }

    pub fn blank(&mut self) {
        self.0.push('\n');
    }

    /// `text` wrapped to the right of `label`.
    pub fn labelled(&mut self, label_style: Style, label: &str, text: &str) {
        let indent = label.chars().count();
        let _ = write!(self.0, "{label_style}{}{label_style:#}", printable(label));

        let mut column = indent;
        for word in printable(text).split(' ') {
            let length = word.chars().count();
            if column > indent && column + 1 + length > WIDTH {
                let _ = write!(self.0, "\n{:indent$}", "");
                column = indent;
            }
            let gap = usize::from(column > indent);
            let _ = write!(self.0, "{:gap$}{word}", "");
            column += gap + length;
        }
        self.blank();
    }

    /// One or more entries beside a label, which is given once.
    pub fn facts(&mut self, mut label: &str, texts: impl IntoIterator<Item = String>) {
        for text in texts {
            self.fact(std::mem::take(&mut label), &text);
        }
    }

    /// A row of a pool's section, with its label in a column of its own.
    pub fn fact(&mut self, label: &str, text: &str) {
        self.labelled(DIM, &format!("  {label:18}"), text);
    }
}
