//! The vdevs in one section of a pool's JSON. Children are nested in their parent, or with
//! `--json-flat-vdevs` stand beside it and name it:
//!
//! ```text
//! "mirror-0": {"vdev_type": "mirror", "vdevs": {"sda": {"state": "ONLINE", …}, …}}
//!
//! "mirror-0": {"vdev_type": "mirror"}, "sda": {"parent": "mirror-0", "state": "ONLINE", …}
//! ```

use crate::facts::quoting::quoted;
use crate::facts::topology::{Activity, ErrorCounts, Kind, Mark, Node, Phase, Pool, Space, State};
use crate::read::zpool::fields::{group_kind, is_rounded, json_amount};
use crate::read::zpool::limits::{MAX_DEPTH, MAX_NAME_BYTES, MAX_ROWS};
use serde_json::{Map, Value};
use std::collections::HashMap;

/// A vdev's object, and the key that it stands under.
#[derive(Clone, Copy)]
struct Member<'a> {
    key: &'a str,
    fields: &'a Value,
}

impl<'a> Member<'a> {
    fn all_in(object: &'a Map<String, Value>) -> impl Iterator<Item = Self> {
        object.iter().map(|(key, fields)| Self { key, fields })
    }

    fn name(self) -> &'a str {
        self.fields["name"].as_str().unwrap_or(self.key)
    }

    fn parent(self) -> Option<&'a str> {
        self.fields["parent"].as_str()
    }

    fn children(self, flat: &ByParent<'a>) -> Vec<Self> {
        let Some(nested) = self.fields["vdevs"].as_object() else {
            return flat.get(self.key).cloned().unwrap_or_default();
        };
        let name = self.name();
        Self::all_in(nested)
            .filter(|child| child.parent().is_none_or(|parent| parent == name))
            .collect()
    }
}

/// The members of a flat section, by their parent's key.
type ByParent<'a> = HashMap<&'a str, Vec<Member<'a>>>;

/// Reads all the sections of one pool.
pub struct NodeReader {
    /// Whether a resilver is running, other than a sequential rebuild.
    is_healing: bool,
    nodes_read: usize,
}

impl NodeReader {
    /// `pool` must have its scans.
    pub fn new(pool: &Pool) -> Self {
        let mut resilvers = pool.scans_of(Activity::Resilver, Phase::Running);
        Self {
            is_healing: resilvers.any(|scan| scan.rebuilding.is_none()),
            nodes_read: 0,
        }
    }

    /// The topmost nodes of `section`, each with all that is beneath it.
    pub fn read_section(&mut self, section: &Map<String, Value>) -> Result<Vec<Node>, String> {
        let mut flat = ByParent::new();
        let mut topmost = Vec::new();
        for member in Member::all_in(section) {
            match member.parent() {
                Some(parent) if section.contains_key(parent) => {
                    flat.entry(parent).or_default().push(member);
                }
                _ => topmost.push(member),
            }
        }

        topmost
            .into_iter()
            .map(|member| self.read_tree(member, &flat, 0))
            .collect()
    }

    fn read_tree<'a>(
        &mut self,
        member: Member<'a>,
        flat: &ByParent<'a>,
        depth: usize,
    ) -> Result<Node, String> {
        let name = member.name();
        self.nodes_read += 1;
        if depth > MAX_DEPTH || self.nodes_read > MAX_ROWS || name.len() > MAX_NAME_BYTES {
            return Err(format!(
                "past the limits of {MAX_DEPTH} levels, {MAX_ROWS} vdevs \
                or {MAX_NAME_BYTES} bytes in a name"
            ));
        }
        if !member.fields.is_object() {
            return Err(format!("the vdev {} is not a JSON object", quoted(name)));
        }

        let mut node = childless_node(name, member.fields);
        for child in member.children(flat) {
            node.children.push(self.read_tree(child, flat, depth + 1)?);
        }
        node.mark = self.mark(&node, member.fields);
        Ok(node)
    }

    fn mark(&self, node: &Node, fields: &Value) -> Option<Mark> {
        let is_set = |key| json_amount(&fields[key]) > Some(0);

        // `scan_processed` outlasts the scan, and a scrub's repairs set it too.
        if node.children.is_empty() && self.is_healing && is_set("scan_processed") {
            Some(Mark::Resilvering)
        } else if is_set("resilver_deferred") {
            Some(Mark::AwaitingResilver)
        } else {
            None
        }
    }
}

fn childless_node(name: &str, fields: &Value) -> Node {
    let text = |key| fields[key].as_str();
    let state = State::from_word(text("state").unwrap_or("UNKNOWN"));
    let cause_of_state = text("aux");
    let other_names = [text("path"), text("devid")].into_iter().flatten();

    Node {
        // With -g the type still tells a mirror. It does not tell a raidz's parity.
        kind: match text("vdev_type").and_then(group_kind) {
            Some(kind @ (Kind::Mirror | Kind::Replacing | Kind::Spare)) => kind,
            _ => Kind::Leaf,
        },
        errors: ErrorCounts {
            read: json_amount(&fields["read_errors"]),
            write: json_amount(&fields["write_errors"]),
            checksum: json_amount(&fields["checksum_errors"]),
        },
        was: text("was").map(str::to_owned),
        label_is_wrong: matches!(cause_of_state, Some("CORRUPT_DATA" | "BAD_LABEL")),
        faulted_by_hand: cause_of_state == Some("EXTERNAL"),
        other_names: other_names.map(str::to_owned).collect(),
        space: space(fields),
        ..Node::new(name, state)
    }
}

fn space(fields: &Value) -> Space {
    let physical_size = &fields["phys_space"];
    let size = fields.get("total_space").unwrap_or(physical_size);

    Space {
        size: json_amount(size).or_else(|| json_amount(physical_size)),
        allocated: json_amount(&fields["alloc_space"]),
        fragmentation: None,
        is_rounded: size.as_str().is_some_and(is_rounded),
    }
}
