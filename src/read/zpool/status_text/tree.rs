//! Nesting the table's rows into vdevs. A row is the child of the nearest less indented one above:
//!
//! ```text
//! raidz1-0
//!   sda
//!   replacing-1
//!     sdb
//!     sdd
//!   sdc
//! ```

use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{Kind, Node, Pool};
use crate::read::zpool::fields::group_kind;
use crate::read::zpool::limits::MAX_DEPTH;
use crate::read::zpool::shape::{self, Section};
use std::iter::Peekable;

const INDENTATION_IS_LOST: &str = "The table has lost its indentation. Each device is taken to \
    be in the group above it; a bare disk among them would make the pool far riskier than shown.";

/// A row whose node has no children yet.
pub struct Row {
    pub line_number: usize,
    pub indent: usize,
    pub section: Section,
    pub node: Node,
}

/// What tells which rows are inside which.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    ByIndentation,
    /// Forums strip the indentation from what is pasted into them.
    ByNames,
}

impl Nesting {
    fn of(rows: &[Row]) -> Self {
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

    fn is_child(self, parent: &Row, row: &Row) -> bool {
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

pub fn add_to_pool(rows: Vec<Row>, pool: &mut Pool) -> Result<(), ParseError> {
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
    mut parent: Row,
    rows: &mut Peekable<impl Iterator<Item = Row>>,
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
