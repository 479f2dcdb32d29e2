//! The table of a pool's devices: which lines are its rows, in which section, and where it ends.
//!
//! ```text
//! NAME        STATE     READ WRITE CKSUM      the heading
//! tank        ONLINE       0     0     0      the root row
//!   mirror-0  ONLINE       0     0     0      the data vdevs, which have no label
//!     sda     ONLINE       0     0     0
//!     sdb     ONLINE       0     0     0
//! logs                                        a label, which begins another section
//!   sdc       ONLINE       0     0     0
//! spares
//!   sdd       AVAIL
//! ```

use super::line::{Line, header};
use super::row::{self, Columns};
use super::tree::{self, Row};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Class, Node, Pool};
use crate::read::zpool::limits::MAX_ROWS;
use crate::read::zpool::shape::{self, Section};

/// How far to look for more rows, after a line that seems to end the table.
const LINES_TO_LOOK_AHEAD: usize = 8;

pub fn is_heading(line: &Line) -> bool {
    line.text.split_whitespace().take(2).eq(["NAME", "STATE"])
}

/// Reads the table under `heading` into `pool`, and gives the lines below it.
pub fn read<'a>(
    heading: &Line,
    lines: &'a [Line<'a>],
    state_is_stated: bool,
    pool: &mut Pool,
) -> Result<&'a [Line<'a>], ParseError> {
    let columns = Columns::from_heading(heading)?;
    let Some((root_line, lines)) = lines.split_first() else {
        return Err(heading.error("the table is cut short after its heading"));
    };

    let root = row::with_counts(root_line.text, &columns).ok_or_else(|| not_a_row(root_line))?;
    if pool.name.is_empty() {
        pool.name = root.name;
    }
    if !state_is_stated || (pool.state.is_working() && !root.state.is_working()) {
        pool.state = root.state;
    }

    let mut reader = RowReader {
        columns,
        root_indent: root_line.indent(),
        section: Section::Vdevs(Class::Data),
        rows: Vec::with_capacity(lines.len().min(MAX_ROWS)),
    };
    let below_table = reader.read(lines, pool)?;

    tree::add_to_pool(reader.rows, pool)?;
    shape::check_pool(pool).map_err(|cause| root_line.error(cause))?;
    Ok(below_table)
}

fn not_a_row(line: &Line) -> ParseError {
    line.error(format!(
        "the table is cut short or damaged: \
        expected a name, a state and three error counts, found {}",
        quoted(line.text)
    ))
}

/// Gathers the rows below the root.
struct RowReader {
    columns: Columns,
    root_indent: usize,
    section: Section,
    rows: Vec<Row>,
}

impl RowReader {
    /// Gives the entries below the table, if there are any.
    fn read<'a>(
        &mut self,
        lines: &'a [Line<'a>],
        pool: &mut Pool,
    ) -> Result<&'a [Line<'a>], ParseError> {
        for (index, line) in lines.iter().enumerate() {
            if index >= MAX_ROWS {
                return Err(line.error(format!("more than the limit of {MAX_ROWS} rows")));
            }

            if header(line.text.trim()).is_some() {
                // A message on standard error can land in the middle of the table.
                if self.has_a_row_soon(&lines[index..]) {
                    continue;
                }
                return Ok(&lines[index..]);
            }

            let later_lines = &lines[index + 1..];
            if self.take_line(line, later_lines.first(), pool) {
                continue;
            }

            // A prompt may follow output that is cut short. Anything else is damage.
            if line.indent() > self.root_indent || self.output_goes_on(later_lines) {
                return Err(not_a_row(line));
            }
            break;
        }
        Ok(&[])
    }

    /// Takes a row, a section's label or a wrapped remark. `false` if `line` is none of those.
    fn take_line(&mut self, line: &Line, next_line: Option<&Line>, pool: &mut Pool) -> bool {
        let text = line.text.trim();

        if let Some(node) = self.parse_row(text) {
            self.take_row(line, node);
        } else if let Some(section) = section_labelled(text) {
            self.section = section;
        } else if row::is_wrapped_remark(text)
            && let Some(last) = self.rows.last_mut()
        {
            row::read_remarks(text, &mut last.node);
        } else if self.looks_like_a_label(line, next_line) {
            self.section = Section::Vdevs(shape::unknown_class(pool, text));
        } else {
            return false;
        }
        true
    }

    fn parse_row(&self, text: &str) -> Option<Node> {
        match row::with_counts(text, &self.columns) {
            None if !self.section.holds_vdevs() => row::without_counts(text),
            node => node,
        }
    }

    fn take_row(&mut self, line: &Line, node: Node) {
        let indent = line.indent();

        // Solaris gives `logs` a state, like any row.
        if indent <= self.root_indent
            && let Some(section) = section_labelled(&node.name)
        {
            self.section = section;
            return;
        }

        self.rows.push(Row {
            line_number: line.number,
            indent,
            section: self.section,
            node,
        });
    }

    /// Whether `line` is one word, in line with the root, that has something beneath it.
    fn looks_like_a_label(&self, line: &Line, next_line: Option<&Line>) -> bool {
        line.indent() == self.root_indent
            && next_line.is_some_and(|next| next.indent() > self.root_indent)
            && !line.text.trim().contains([' ', '.'])
    }

    fn is_row(&self, line: &Line) -> bool {
        row::with_counts(line.text, &self.columns).is_some()
    }

    /// It stops at a list of damaged files, whose names can look like anything.
    fn has_a_row_soon(&self, lines: &[Line]) -> bool {
        lines
            .iter()
            .take(LINES_TO_LOOK_AHEAD)
            .take_while(|line| !line.text.contains("detected"))
            .any(|line| self.is_row(line))
    }

    fn output_goes_on(&self, lines: &[Line]) -> bool {
        lines
            .iter()
            .take(MAX_ROWS)
            .any(|line| line.value_of("errors").is_some() || self.is_row(line))
    }
}

fn section_labelled(label: &str) -> Option<Section> {
    match label {
        "logs" | "log" => Some(Section::Vdevs(Class::Log)),
        "special" => Some(Section::Vdevs(Class::Special)),
        "dedup" => Some(Section::Vdevs(Class::Dedup)),
        "cache" => Some(Section::Cache),
        "spares" => Some(Section::Spares),
        _ => None,
    }
}
