//! One row of the table: a name, a state, the error counts, and any remarks.
//!
//! ```text
//! NAME                STATE     READ WRITE CKSUM
//! sdb                 ONLINE       0     0 4.11K  (resilvering)
//! 586739952371249     UNAVAIL      0     0     0  was /dev/sdc1
//! sdf                 AVAIL
//! ```

use super::line::Line;
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{ErrorCounts, Mark, Node, State};
use crate::read::zpool::fields::parse_amount;
use crate::read::zpool::limits::MAX_NAME_BYTES;
use nom::bytes::complete::take_till1;
use nom::character::complete::space0;
use nom::combinator::verify;
use nom::sequence::preceded;
use nom::{IResult, Parser};

/// The error counts are among the first few.
const MAX_COLUMNS: usize = 16;
/// ZFS's remarks have a dozen at most. The scripts of `zpool status -c` can add any number.
const MAX_REMARK_WORDS: usize = 64;

/// Where each error count stands among the columns after the state.
pub struct Columns {
    read: usize,
    write: usize,
    checksum: usize,
}

impl Columns {
    pub fn from_heading(heading: &Line) -> Result<Self, ParseError> {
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

/// A row that has its error counts. Its state is the first word that they follow.
pub fn with_counts(text: &str, columns: &Columns) -> Option<Node> {
    possible_splits(text).find_map(|split| {
        let errors = columns.counts(split.after_state)?;
        let mut node = Node::new(split.name, split.state);
        node.errors = errors;
        read_remarks(split.after_state, &mut node);
        Some(node)
    })
}

/// A row like a spare's, which has no counts. Its state is the first word in capitals.
pub fn without_counts(text: &str) -> Option<Node> {
    let is_in_capitals = |word: &str| word.bytes().all(|byte| byte.is_ascii_uppercase());
    let split = possible_splits(text).find(|split| is_in_capitals(split.state.word()))?;
    Some(Node::new(split.name, split.state))
}

/// One way to read a row.
struct Split<'a> {
    name: &'a str,
    state: State,
    after_state: &'a str,
}

/// A name can hold spaces, so any word after the first may be the state.
fn possible_splits(text: &str) -> impl Iterator<Item = Split<'_>> {
    let text = text.trim();
    let skip_word = |input| word(input).ok().map(|(rest, _)| rest);

    std::iter::successors(skip_word(text), move |&rest| skip_word(rest))
        .map(|rest| text.split_at(text.len() - rest.len()))
        .take_while(|(name, _)| name.len() <= MAX_NAME_BYTES)
        .filter_map(|(name, rest)| {
            let (after_state, state) = state_word(rest).ok()?;
            Some(Split {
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
pub fn is_wrapped_remark(text: &str) -> bool {
    text.starts_with('(') || text.starts_with("was ")
}

/// `(resilvering)`, `(awaiting resilver)`, `was /dev/sdc1`, `corrupted data`, `invalid label`
/// and `external device fault`.
pub fn read_remarks(remarks: &str, node: &mut Node) {
    // Most rows end at their counts.
    if !remarks.bytes().any(|byte| byte.is_ascii_lowercase()) {
        return;
    }
    let words = remarks.split_whitespace().take(MAX_REMARK_WORDS);
    let says = |wanted| words.clone().any(|word| word == wanted);

    if says("(resilvering)") {
        node.mark = Some(Mark::Resilvering);
    } else if says("(awaiting") {
        node.mark = Some(Mark::AwaitingResilver);
    }
    if let Some(path) = words.clone().skip_while(|&word| word != "was").nth(1) {
        node.was = Some(path.chars().take(MAX_NAME_BYTES).collect());
    }
    node.label_is_wrong |= says("corrupted") || says("label");
    node.faulted_by_hand |= says("external");
}
