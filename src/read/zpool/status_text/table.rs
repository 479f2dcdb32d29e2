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
//!
//! It is read in three steps: find the rows, split each into its fields, and nest them. A row in
//! the wrong vdev changes the redundancy, so a table that leaves this in doubt is refused, or gets
//! a note.

use super::{NumberedLine, entry_start};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Class, ErrorCounts, Kind, Node, Pool, ResilverMark, State};
use crate::read::zpool::fields::{group_kind, parse_amount};
use crate::read::zpool::shape::{self, MAX_DEPTH, MAX_NAME_BYTES, MAX_ROWS, Section};
use nom::bytes::complete::take_till1;
use nom::character::complete::space0;
use nom::combinator::verify;
use nom::sequence::preceded;
use nom::{IResult, Parser};
use std::iter::Peekable;

/// How far to look for more rows, after a line that seems to end the table.
const LINES_TO_LOOK_AHEAD: usize = 8;

/// The error counts are among the first few.
const MAX_COLUMNS: usize = 16;
/// ZFS's remarks have a dozen at most. The scripts of `zpool status -c` can add any number.
const MAX_REMARK_WORDS: usize = 64;

const INDENTATION_IS_LOST: &str = "The table has lost its indentation. Each device is taken to \
    be in the group above it; a bare disk among them would make the pool far riskier than shown.";

pub fn is_heading(line: &NumberedLine) -> bool {
    line.text.split_whitespace().take(2).eq(["NAME", "STATE"])
}

/// Reads the table under `heading` into `pool`, and gives the lines below it.
pub fn read<'a>(
    heading: &NumberedLine,
    lines: &'a [NumberedLine<'a>],
    state_is_stated: bool,
    pool: &mut Pool,
) -> Result<&'a [NumberedLine<'a>], ParseError> {
    let columns = CountColumns::from_heading(heading)?;
    let Some((root_line, lines)) = lines.split_first() else {
        return Err(heading.error("the table is cut short after its heading"));
    };

    let root = row_with_counts(root_line.text, &columns).ok_or_else(|| not_a_row(root_line))?;
    if pool.name.is_empty() {
        pool.name = root.name;
    }
    // Where the `state:` entry and the root row disagree, the one that says the pool is down is
    // believed.
    if !state_is_stated || (pool.state.is_working() && !root.state.is_working()) {
        pool.state = root.state;
    }

    let mut collector = RowCollector {
        columns,
        root_indent: root_line.indent(),
        section: Section::Vdevs(Class::Data),
        rows: Vec::with_capacity(lines.len().min(MAX_ROWS)),
    };
    let below_table = collector.read(lines, pool)?;

    nest_into_pool(collector.rows, pool)?;
    shape::check_pool(pool).map_err(|cause| root_line.error(cause))?;
    Ok(below_table)
}

fn not_a_row(line: &NumberedLine) -> ParseError {
    line.error(format!(
        "the table is cut short or damaged: \
        expected a name, a state and three error counts, found {}",
        quoted(line.text)
    ))
}

/// Gathers the rows below the root.
struct RowCollector {
    columns: CountColumns,
    root_indent: usize,
    section: Section,
    rows: Vec<TableRow>,
}

impl RowCollector {
    /// Gives the entries below the table, if there are any.
    fn read<'a>(
        &mut self,
        lines: &'a [NumberedLine<'a>],
        pool: &mut Pool,
    ) -> Result<&'a [NumberedLine<'a>], ParseError> {
        for (index, line) in lines.iter().enumerate() {
            if index >= MAX_ROWS {
                return Err(line.error(format!("more than the limit of {MAX_ROWS} rows")));
            }

            if entry_start(line.text.trim()).is_some() {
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
    fn take_line(
        &mut self,
        line: &NumberedLine,
        next_line: Option<&NumberedLine>,
        pool: &mut Pool,
    ) -> bool {
        let text = line.text.trim();

        if let Some(node) = self.parse_row(text) {
            self.take_row(line, node);
        } else if let Some(section) = section_labelled(text) {
            self.section = section;
        } else if is_wrapped_remark(text)
            && let Some(last) = self.rows.last_mut()
        {
            read_remarks(text, &mut last.node);
        } else if self.looks_like_a_label(line, next_line) {
            self.section = Section::Vdevs(shape::unknown_class(pool, text));
        } else {
            return false;
        }
        true
    }

    fn parse_row(&self, text: &str) -> Option<Node> {
        match row_with_counts(text, &self.columns) {
            None if !self.section.holds_vdevs() => row_without_counts(text),
            node => node,
        }
    }

    fn take_row(&mut self, line: &NumberedLine, node: Node) {
        let indent = line.indent();

        // Solaris gives `logs` a state, like any row.
        if indent <= self.root_indent
            && let Some(section) = section_labelled(&node.name)
        {
            self.section = section;
            return;
        }

        self.rows.push(TableRow {
            line_number: line.number,
            indent,
            section: self.section,
            node,
        });
    }

    /// Whether `line` is one word, in line with the root, that has something beneath it.
    ///
    /// That is how a class from a later release would show, as `special` and `dedup` did in 0.8.
    fn looks_like_a_label(&self, line: &NumberedLine, next_line: Option<&NumberedLine>) -> bool {
        line.indent() == self.root_indent
            && next_line.is_some_and(|next| next.indent() > self.root_indent)
            && !line.text.trim().contains([' ', '.'])
    }

    fn is_row(&self, line: &NumberedLine) -> bool {
        row_with_counts(line.text, &self.columns).is_some()
    }

    /// It stops at a list of damaged files, whose names can look like anything.
    fn has_a_row_soon(&self, lines: &[NumberedLine]) -> bool {
        lines
            .iter()
            .take(LINES_TO_LOOK_AHEAD)
            .take_while(|line| !line.text.contains("detected"))
            .any(|line| self.is_row(line))
    }

    /// Whether more of the status follows, in which case a stray line is not its end. Stopping
    /// there would drop the vdevs below without a word.
    fn output_goes_on(&self, lines: &[NumberedLine]) -> bool {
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

/// Where each error count stands among the columns after the state. The heading decides, since `-s`
/// and `-c` add columns.
struct CountColumns {
    read: usize,
    write: usize,
    checksum: usize,
}

impl CountColumns {
    fn from_heading(heading: &NumberedLine) -> Result<Self, ParseError> {
        let after_state = heading.text.split_whitespace().skip(2).take(MAX_COLUMNS);
        let index_of = |title| {
            let index = after_state.clone().position(|word| word == title);
            index.ok_or_else(|| {
                heading.error("the heading is cut short: expected READ, WRITE and CKSUM")
            })
        };

        Ok(Self {
            read: index_of("READ")?,
            write: index_of("WRITE")?,
            checksum: index_of("CKSUM")?,
        })
    }

    /// `None` unless each of the three columns holds a count, or the `-` of an unknown one.
    fn counts(&self, after_state: &str) -> Option<ErrorCounts> {
        let count = |index| match after_state.split_ascii_whitespace().nth(index)? {
            "-" => Some(None),
            word => parse_amount(word).map(Some),
        };

        Some(ErrorCounts {
            read: count(self.read)?,
            write: count(self.write)?,
            checksum: count(self.checksum)?,
        })
    }
}

/// Reads a row that has a name, a state, the error counts, and any remarks. The last of these rows
/// has no counts, and is left to [`row_without_counts`]:
///
/// ```text
/// NAME                STATE     READ WRITE CKSUM
/// sdb                 ONLINE       0     0 4.11K  (resilvering)
/// 586739952371249     UNAVAIL      0     0     0  was /dev/sdc1
/// sdf                 AVAIL
/// ```
///
/// The state is the first word that the counts follow.
fn row_with_counts(text: &str, columns: &CountColumns) -> Option<Node> {
    possible_splits(text).find_map(|split| {
        let errors = columns.counts(split.after_state)?;
        let mut node = Node::new(split.name, split.state);
        node.errors = errors;
        read_remarks(split.after_state, &mut node);
        Some(node)
    })
}

/// A row like a spare's, which has no counts. Its state is the first word in capitals.
fn row_without_counts(text: &str) -> Option<Node> {
    let is_in_capitals = |word: &str| word.bytes().all(|byte| byte.is_ascii_uppercase());
    let split = possible_splits(text).find(|split| is_in_capitals(split.state.word()))?;
    Some(Node::new(split.name, split.state))
}

/// One way to read a row.
struct RowSplit<'a> {
    name: &'a str,
    state: State,
    after_state: &'a str,
}

/// A name can hold spaces, so any word after the first may be the state.
fn possible_splits(text: &str) -> impl Iterator<Item = RowSplit<'_>> {
    let text = text.trim();
    let skip_word = |input| word(input).ok().map(|(rest, _)| rest);

    std::iter::successors(skip_word(text), move |&rest| skip_word(rest))
        .map(|rest| text.split_at(text.len() - rest.len()))
        .take_while(|(name, _)| name.len() <= MAX_NAME_BYTES)
        .filter_map(|(name, rest)| {
            let (after_state, state) = state_word(rest).ok()?;
            Some(RowSplit {
                name,
                state,
                after_state,
            })
        })
}

fn word(input: &str) -> IResult<&str, &str> {
    let is_blank = |character| matches!(character, ' ' | '\t');
    preceded(space0, take_till1(is_blank)).parse(input)
}

/// `ONLINE`, or any word that starts with a letter: a later release may have more states.
fn state_word(input: &str) -> IResult<&str, State> {
    verify(word, |word: &str| word.starts_with(char::is_alphabetic))
        .map(State::from_word)
        .parse(input)
}

/// Whether `text` is a remark that a narrow terminal has put on a line of its own.
fn is_wrapped_remark(text: &str) -> bool {
    text.starts_with('(') || text.starts_with("was ")
}

/// `(resilvering)`, `(awaiting resilver)`, `was /dev/sdc1`, `corrupted data`, `invalid label`
/// and `external device fault`.
///
/// `(awaiting resilver)` came with 0.8, from when a second resilver waits for the first to end.
fn read_remarks(remarks: &str, node: &mut Node) {
    // Most rows end at their counts.
    if !remarks.bytes().any(|byte| byte.is_ascii_lowercase()) {
        return;
    }
    let words = remarks.split_whitespace().take(MAX_REMARK_WORDS);
    let says = |wanted| words.clone().any(|word| word == wanted);

    if says("(resilvering)") {
        node.mark = Some(ResilverMark::Resilvering);
    } else if says("(awaiting") {
        node.mark = Some(ResilverMark::AwaitingResilver);
    }
    if let Some(path) = words.clone().skip_while(|&word| word != "was").nth(1) {
        node.was = Some(path.chars().take(MAX_NAME_BYTES).collect());
    }
    node.label_is_wrong |= says("corrupted") || says("label");
    node.faulted_by_hand |= says("external");
}

/// A row whose node has no children yet.
struct TableRow {
    line_number: usize,
    indent: usize,
    section: Section,
    node: Node,
}

/// What tells which rows are inside which.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    ByIndentation,
    /// Forums strip the indentation from what is pasted into them.
    ByNames,
}

impl Nesting {
    fn of(rows: &[TableRow]) -> Self {
        let in_vdevs = || rows.iter().filter(|row| row.section.holds_vdevs());
        let is_flat = in_vdevs().all(|row| row.indent == rows[0].indent)
            && in_vdevs().any(|row| group_kind(&row.node.name).is_some())
            && in_vdevs().count() > 2;

        if is_flat {
            Self::ByNames
        } else {
            Self::ByIndentation
        }
    }

    fn is_child(self, parent: &TableRow, row: &TableRow) -> bool {
        let is_inside = match self {
            Self::ByIndentation => row.indent > parent.indent,
            Self::ByNames => may_hold(&parent.node, &row.node),
        };
        is_inside && row.section == parent.section
    }
}

/// A vdev takes any number of slots, and a `replacing` or `spare` group takes two.
fn may_hold(parent: &Node, child: &Node) -> bool {
    let fits_a_slot = matches!(
        group_kind(&child.name),
        None | Some(Kind::Replacing | Kind::Spare)
    );
    match group_kind(&parent.name) {
        None => false,
        Some(Kind::Replacing | Kind::Spare) => fits_a_slot && parent.children.len() < 2,
        Some(_) => fits_a_slot,
    }
}

/// Nests the table's rows into vdevs. A row is the child of the nearest less indented one above:
///
/// ```text
/// raidz1-0
///   sda
///   replacing-1
///     sdb
///     sdd
///   sdc
/// ```
fn nest_into_pool(rows: Vec<TableRow>, pool: &mut Pool) -> Result<(), ParseError> {
    let nesting = Nesting::of(&rows);
    if nesting == Nesting::ByNames {
        pool.notes.push(INDENTATION_IS_LOST.to_owned());
    }

    let mut rows = rows.into_iter().peekable();
    while let Some(row) = rows.next() {
        match row.section {
            Section::Cache => pool.cache.push(row.node),
            Section::Spares => pool.spares.push(row.node),
            Section::Vdevs(class) => {
                let line_number = row.line_number;
                let node = with_children(row, &mut rows, nesting, 1)?;
                shape::add_vdev(pool, class, node)
                    .map_err(|cause| ParseError::at(line_number, cause))?;
            }
        }
    }
    Ok(())
}

/// The node of `parent`, with all that is beneath it taken from the start of `rows`.
fn with_children(
    mut parent: TableRow,
    rows: &mut Peekable<impl Iterator<Item = TableRow>>,
    nesting: Nesting,
    depth: usize,
) -> Result<Node, ParseError> {
    if depth > MAX_DEPTH {
        let cause = format!("nested deeper than the limit of {MAX_DEPTH}");
        return Err(ParseError::at(parent.line_number, cause));
    }

    let mut indent_of_first_child = None;
    while let Some(child) = rows.next_if(|row| nesting.is_child(&parent, row)) {
        if child.indent != *indent_of_first_child.get_or_insert(child.indent) {
            let name = quoted(&child.node.name);
            let cause =
                format!("{name} is out of line with the rows above, so its vdev is unclear");
            return Err(ParseError::at(child.line_number, cause));
        }

        let node = with_children(child, rows, nesting, depth + 1)?;
        parent.node.children.push(node);
    }
    Ok(parent.node)
}
