//! The table of vdevs in `zpool status`, whose indentation makes it a tree.

use super::fields::{group_kind, parse_amount};
use super::shape::{self, MAX_DEPTH, MAX_NAME_BYTES, MAX_ROWS};
use super::status_text::{Line, header};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Class, ErrorCounts, Kind, Mark, Node, Pool, State};
use nom::bytes::complete::take_till1;
use nom::character::complete::space0;
use nom::combinator::verify;
use nom::sequence::preceded;
use nom::{IResult, Parser};
use std::iter::Peekable;

/// The error counts are among the first few.
const MAX_COLUMNS: usize = 16;

pub fn is_heading(line: &str) -> bool {
    line.split_whitespace().take(2).eq(["NAME", "STATE"])
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Vdevs(Class),
    Cache,
    Spares,
}

fn section_named(label: &str) -> Option<Section> {
    Some(match label {
        "logs" | "log" => Section::Vdevs(Class::Log),
        "special" => Section::Vdevs(Class::Special),
        "dedup" => Section::Vdevs(Class::Dedup),
        "cache" => Section::Cache,
        "spares" => Section::Spares,
        _ => return None,
    })
}

struct Row {
    line: usize,
    indent: usize,
    section: Section,
    node: Node,
}

/// Where the read, write and checksum counts stand among the columns after the state.
struct Columns([usize; 3]);

impl Columns {
    fn from_heading(heading: &Line) -> Result<Self, ParseError> {
        let place = |name| {
            heading
                .text
                .split_whitespace()
                .skip(2)
                .take(MAX_COLUMNS)
                .position(|word| word == name)
        };
        match ["READ", "WRITE", "CKSUM"].map(place) {
            [Some(read), Some(write), Some(checksum)] => Ok(Self([read, write, checksum])),
            _ => Err(ParseError::at(
                heading.number,
                "the heading is cut short: expected READ, WRITE and CKSUM",
            )),
        }
    }

    fn counts(&self, after_state: &str) -> Option<ErrorCounts> {
        let count = |place| match after_state.split_ascii_whitespace().nth(place)? {
            "-" => Some(None),
            word => parse_amount(word).map(Some),
        };
        let [read, write, checksum] = self.0;
        Some(ErrorCounts {
            read: count(read)?,
            write: count(write)?,
            checksum: count(checksum)?,
        })
    }
}

fn word(input: &str) -> IResult<&str, &str> {
    preceded(space0, take_till1(|c| c == ' ' || c == '\t')).parse(input)
}

fn state_word(input: &str) -> IResult<&str, State> {
    let is_word = |word: &str| word.starts_with(char::is_alphabetic);
    verify(word, is_word).map(State::from_word).parse(input)
}

/// `NAME STATE [COUNTS] [REMARKS]`. A name can hold spaces, so the state is the first word
/// that the counts follow; where there are none, the first that is in capitals.
fn parse_row(text: &str, columns: &Columns, needs_counts: bool) -> Option<Node> {
    let text = text.trim();
    let (mut rest, _) = word(text).ok()?;
    let mut in_capitals = None;
    while text.len() - rest.len() <= MAX_NAME_BYTES {
        let name = &text[..text.len() - rest.len()];
        if let Ok((after, state)) = state_word(rest) {
            if let Some(errors) = columns.counts(after) {
                let mut node = Node {
                    errors,
                    ..Node::new(name, state)
                };
                read_remarks(after, &mut node);
                return Some(node);
            }
            if in_capitals.is_none() && state.word().bytes().all(|byte| byte.is_ascii_uppercase()) {
                in_capitals = Some(Node::new(name, state));
            }
        }
        let Ok((after, _)) = word(rest) else { break };
        rest = after;
    }
    in_capitals.filter(|_| !needs_counts)
}

fn read_remarks(remarks: &str, node: &mut Node) {
    if !remarks.bytes().any(|byte| byte.is_ascii_lowercase()) {
        return;
    }
    let words: Vec<&str> = remarks.split_whitespace().take(64).collect();
    if words.contains(&"(resilvering)") {
        node.mark = Some(Mark::Resilvering);
    } else if words.contains(&"(awaiting") {
        node.mark = Some(Mark::AwaitingResilver);
    }
    if let Some(pair) = words.windows(2).find(|pair| pair[0] == "was") {
        node.was = Some(pair[1].chars().take(MAX_NAME_BYTES).collect());
    }
    node.label_is_wrong |= words.contains(&"corrupted") || words.contains(&"label");
    node.faulted_by_hand |= words.contains(&"external");
}

fn indent_of(text: &str) -> usize {
    let blanks = text
        .bytes()
        .take_while(|&byte| byte == b' ' || byte == b'\t');
    blanks.fold(0, |column, byte| {
        if byte == b'\t' {
            column / 8 * 8 + 8
        } else {
            column + 1
        }
    })
}

/// Reads the table that begins at `lines[0]` into `pool`, and gives the lines below it.
pub fn read<'a, 'b>(
    lines: &'a [Line<'b>],
    state_is_stated: bool,
    pool: &mut Pool,
) -> Result<&'a [Line<'b>], ParseError> {
    let (heading, lines) = (&lines[0], &lines[1..]);
    let columns = Columns::from_heading(heading)?;
    let Some((first, lines)) = lines.split_first() else {
        return Err(ParseError::at(
            heading.number,
            "the table is cut short after its heading",
        ));
    };
    let root = parse_row(first.text, &columns, true).ok_or_else(|| not_a_row(first))?;
    if pool.name.is_empty() {
        pool.name = root.name;
    }
    if !state_is_stated || (pool.state.is_working() && !root.state.is_working()) {
        pool.state = root.state;
    }
    let (rows, below) = read_rows(lines, &columns, indent_of(first.text), pool)?;
    build(rows, pool)?;
    shape::check_pool(pool).map_err(|cause| ParseError::at(first.number, cause))?;
    Ok(below)
}

fn not_a_row(line: &Line) -> ParseError {
    let expected = "expected a name, a state and three error counts";
    let cause = format!(
        "the table is cut short or damaged: {expected}, found {}",
        quoted(line.text)
    );
    ParseError::at(line.number, cause)
}

fn read_rows<'a, 'b>(
    lines: &'a [Line<'b>],
    columns: &Columns,
    root_indent: usize,
    pool: &mut Pool,
) -> Result<(Vec<Row>, &'a [Line<'b>]), ParseError> {
    let mut rows: Vec<Row> = Vec::new();
    let mut section = Section::Vdevs(Class::Data);
    for (index, line) in lines.iter().enumerate() {
        if index >= MAX_ROWS {
            return Err(ParseError::at(
                line.number,
                format!("more than the limit of {MAX_ROWS} rows"),
            ));
        }
        let (text, indent) = (line.text.trim(), indent_of(line.text));
        if header(text).is_some() {
            // A message on standard error can land in the middle of the table.
            let mut next = lines[index..]
                .iter()
                .take(8)
                .take_while(|line| !line.text.contains("detected"));
            if next.any(|line| parse_row(line.text, columns, true).is_some()) {
                continue;
            }
            return Ok((rows, &lines[index..]));
        }
        let row = parse_row(text, columns, matches!(section, Section::Vdevs(_)));
        // Solaris gives `logs` a state, like any row.
        let label = match &row {
            Some(node) => (indent <= root_indent).then_some(node.name.as_str()),
            None => Some(text),
        };
        let next_is_deeper = lines
            .get(index + 1)
            .is_some_and(|next| indent_of(next.text) > indent);
        let is_wrapped_remark = text.starts_with('(') || text.starts_with("was ");
        if let Some(named) = label.and_then(section_named) {
            section = named;
        } else if let Some(node) = row {
            rows.push(Row {
                line: line.number,
                indent,
                section,
                node,
            });
        } else if let Some(last) = rows.last_mut().filter(|_| is_wrapped_remark) {
            read_remarks(text, &mut last.node);
        } else if indent == root_indent && next_is_deeper && !text.contains([' ', '.']) {
            section = Section::Vdevs(shape::unknown_class(pool, text));
        } else if indent > root_indent || table_goes_on(&lines[index + 1..], columns) {
            return Err(not_a_row(line));
        } else {
            break;
        }
    }
    Ok((rows, &[]))
}

/// Whether an unreadable line above `lines` is inside the output, unlike a prompt below it.
fn table_goes_on(lines: &[Line], columns: &Columns) -> bool {
    lines.iter().take(MAX_ROWS).any(|line| {
        matches!(header(line.text), Some(("errors", _)))
            || parse_row(line.text, columns, true).is_some()
    })
}

fn build(rows: Vec<Row>, pool: &mut Pool) -> Result<(), ParseError> {
    let in_vdevs = || {
        rows.iter()
            .filter(|row| matches!(row.section, Section::Vdevs(_)))
    };
    let is_flat = in_vdevs().all(|row| row.indent == rows[0].indent)
        && in_vdevs().any(|row| group_kind(&row.node.name).is_some())
        && in_vdevs().count() > 2;
    if is_flat {
        pool.notes.push("The table has lost its indentation. Each device is taken to be in the group above it; a bare disk among them would make the pool far riskier than shown.".into());
    }
    let mut rows = rows.into_iter().peekable();
    while let Some(row) = rows.next() {
        let line = row.line;
        match row.section {
            Section::Cache => pool.cache.push(row.node),
            Section::Spares => pool.spares.push(row.node),
            Section::Vdevs(class) => {
                let node = with_children(row, &mut rows, is_flat, 1)?;
                shape::add_vdev(pool, class, node).map_err(|cause| ParseError::at(line, cause))?;
            }
        }
    }
    Ok(())
}

fn with_children(
    mut parent: Row,
    rows: &mut Peekable<impl Iterator<Item = Row>>,
    is_flat: bool,
    depth: usize,
) -> Result<Node, ParseError> {
    if depth > MAX_DEPTH {
        return Err(ParseError::at(
            parent.line,
            format!("nested deeper than the limit of {MAX_DEPTH}"),
        ));
    }
    let mut child_indent = None;
    while let Some(child) = rows.next_if(|row| {
        let is_below = if is_flat {
            may_hold(&parent.node, &row.node)
        } else {
            row.indent > parent.indent
        };
        row.section == parent.section && is_below
    }) {
        if *child_indent.get_or_insert(child.indent) != child.indent {
            let cause = format!(
                "{} is out of line with the rows above, so its vdev is unclear",
                quoted(&child.node.name)
            );
            return Err(ParseError::at(child.line, cause));
        }
        parent
            .node
            .children
            .push(with_children(child, rows, is_flat, depth + 1)?);
    }
    Ok(parent.node)
}

/// Without indentation, only the names tell what is inside what.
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
