//! `zpool status -j`, with its numbers as words, digits or JSON integers, nested or flat.
//!
//! ```text
//! {"pools": {"tank": {
//!     "state": "ONLINE", "error_count": "0",
//!     "scan_stats": {…},                              read by scans
//!     "vdevs": {"tank": {"vdevs": {"mirror-0": …}}},  read by nodes, as is each section
//!     "logs": {"sdc": …}, "spares": {"sdd": …}
//! }}}
//! ```

mod nodes;
mod scans;

use super::complaint;
use super::fields::json_amount;
use super::limits::bounded_pool_name;
use super::moment::Moment;
use super::shape::{self, Section};
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{
    Checkpoint, Class, Kind, Node, Pool, PoolReading, State, UnreadablePool,
};
use crate::read::text::parse_json;
use nodes::NodeReader;
use serde_json::{Map, Value};

/// The section of the root vdev, whose children are the data vdevs.
const ROOT_KEY: &str = "vdevs";

pub fn parse(text: &str, moment: &Moment) -> Result<Vec<PoolReading>, ParseError> {
    let document: Value = parse_json(text)?;
    let Some(pools) = document["pools"].as_object() else {
        let cause = "the JSON has no `pools`; expected `zpool status -j`";
        return Err(ParseError::new(cause));
    };

    let mut readings = Vec::new();
    for (key, fields) in pools {
        let name = bounded_pool_name(fields["name"].as_str().unwrap_or(key));
        let reading = read_pool(&name, fields, moment).map_err(|cause| UnreadablePool {
            name,
            state: stated_state(fields),
            error: ParseError::new(cause),
        });
        readings.push(reading);
    }
    Ok(readings)
}

fn stated_state(fields: &Value) -> Option<State> {
    fields["state"].as_str().map(State::from_word)
}

fn read_pool(name: &str, fields: &Value, moment: &Moment) -> Result<Pool, String> {
    let state = stated_state(fields).ok_or("it has no `state`")?;
    let mut pool = Pool::new(name, state);

    pool.scans = scans::read(fields, moment);
    pool.permanent_errors = json_amount(&fields["error_count"]);
    pool.checkpoint = match fields["checkpoint_stats"]["state"].as_str() {
        Some("EXISTS") => Some(Checkpoint::Kept),
        Some("DISCARDING") => Some(Checkpoint::BeingDiscarded),
        _ => None,
    };

    read_sections(fields, &mut pool)?;
    shape::check_pool(&pool)?;

    let status = fields["status"].as_str().unwrap_or_default();
    let action = fields["action"].as_str().unwrap_or_default();
    complaint::apply(status, action, &mut pool);
    Ok(pool)
}

fn read_sections(fields: &Value, pool: &mut Pool) -> Result<(), String> {
    let mut reader = NodeReader::new(pool);

    for (key, value) in fields.as_object().into_iter().flatten() {
        let Some(members) = value.as_object() else {
            continue;
        };
        let Some(section) = section_of(key, members, pool) else {
            continue;
        };

        let mut nodes = reader.read_section(members)?;
        if key == ROOT_KEY {
            nodes = below_root(nodes, pool)?;
        }
        match section {
            Section::Cache => pool.cache.extend(plain_devices(key, nodes)?),
            Section::Spares => pool.spares.extend(plain_devices(key, nodes)?),
            Section::Vdevs(class) => {
                for node in nodes {
                    shape::add_vdev(pool, class, node)?;
                }
            }
        }
    }
    Ok(())
}

/// `None` for an object that holds no vdevs, such as `scan_stats`.
fn section_of(key: &str, members: &Map<String, Value>, pool: &mut Pool) -> Option<Section> {
    match key {
        ROOT_KEY => Some(Section::Vdevs(Class::Data)),
        "special" => Some(Section::Vdevs(Class::Special)),
        "dedup" => Some(Section::Vdevs(Class::Dedup)),
        "logs" => Some(Section::Vdevs(Class::Log)),
        "l2cache" => Some(Section::Cache),
        "spares" => Some(Section::Spares),
        _ => {
            let holds_vdevs = members.values().any(|vdev| vdev.get("vdev_type").is_some());
            holds_vdevs.then(|| Section::Vdevs(shape::unknown_class(pool, key)))
        }
    }
}

fn plain_devices(key: &str, nodes: Vec<Node>) -> Result<Vec<Node>, String> {
    let is_plain = |node: &Node| node.kind == Kind::Leaf && node.children.is_empty();
    if !nodes.iter().all(is_plain) {
        return Err(format!("`{key}` holds something other than plain devices"));
    }
    Ok(nodes)
}

/// Gives the root's children, and `pool` what the root says of the whole.
fn below_root(nodes: Vec<Node>, pool: &mut Pool) -> Result<Vec<Node>, String> {
    let Ok([root]) = <[Node; 1]>::try_from(nodes) else {
        return Err("`vdevs` does not hold one root vdev, as `zpool status -j` prints it".into());
    };

    // The root's own state is absent in some releases.
    if pool.state.is_working() && root.state.is_known() && !root.state.is_working() {
        pool.state = root.state;
    }
    pool.space = root.space;
    Ok(root.children)
}
