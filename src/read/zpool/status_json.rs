//! `zpool status -j`, which OpenZFS has from 2.3 on.
//!
//! Its shape depends on the flags. Numbers are rounded words, digits in a string with `-p`, or JSON
//! integers with `--json-int`, and vdevs are nested or flat. So it is read as loose values, not
//! into fixed types, and one odd pool does not hide the others.
//!
//! ```text
//! {"pools": {"tank": {
//!     "state": "ONLINE", "error_count": "0",
//!     "scan_stats": {…},
//!     "vdevs": {"tank": {"vdevs": {"mirror-0": …}}},
//!     "logs": {"sdc": …}, "spares": {"sdd": …}
//! }}}
//! ```

use super::fields::{group_kind, is_rounded, json_amount, json_guid, parse_date};
use super::shape::{self, MAX_DEPTH, MAX_NAME_BYTES, MAX_ROWS, Section, bounded_pool_name};
use super::{Moment, complaint};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{
    Activity, Checkpoint, Class, ErrorCounts, Kind, Node, Phase, Pool, PoolReading, ResilverMark,
    Scan, Space, State, UnreadablePool,
};
use crate::facts::units::Hours;
use crate::read::text::parse_json;
use jiff::Timestamp;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};
use std::borrow::Cow;
use std::collections::HashMap;

/// The section of the root vdev, whose children are the data vdevs.
const ROOT_KEY: &str = "vdevs";

/// Below this speed ZFS's text gives no estimate.
const SLOWEST_ESTIMATED_RATE: f64 = 10.0 * 1024.0 * 1024.0;
/// A file's time is only roughly when it was printed. Rounding a scan's length up to a power of
/// this keeps a copy's figures the same.
const LENGTH_STEP: f64 = 1.05;

pub fn parse(text: &str, moment: &Moment) -> Result<Vec<PoolReading>, ParseError> {
    let document: Value = parse_json(&without_damaged_files(text))?;
    let Some(pools) = document["pools"].as_object() else {
        let cause = "the JSON has no `pools`; expected `zpool status -j`";
        return Err(ParseError::new(cause));
    };

    shape::within_limits(pools.iter().map(|(key, fields)| {
        let name = bounded_pool_name(fields["name"].as_str().unwrap_or(key));
        read_pool(&name, fields, moment).map_err(|cause| UnreadablePool {
            name,
            state: stated_state(fields),
            error: ParseError::new(cause),
        })
    }))
}

/// `text` with each pool's list of damaged files left out. It is not read, since `error_count` says
/// enough, and it can be longer than any JSON that fits in memory once parsed.
pub fn without_damaged_files(text: &str) -> Cow<'_, str> {
    const KEY: &str = "\"errlist\":";

    let mut kept = String::new();
    let mut rest = text;
    while let Some((before, list)) = rest.split_once(KEY) {
        let mut values = serde_json::Deserializer::from_str(list).into_iter::<IgnoredAny>();
        let Some(Ok(_)) = values.next() else {
            break;
        };
        let (list, after) = list.split_at(values.byte_offset());
        kept.extend([before, KEY, "0"]);
        // Errors point at lines.
        kept.extend(list.matches('\n'));
        rest = after;
    }

    if kept.is_empty() {
        return text.into();
    }
    (kept + rest).into()
}

fn stated_state(fields: &Value) -> Option<State> {
    fields["state"].as_str().map(State::from_word)
}

fn read_pool(name: &str, fields: &Value, moment: &Moment) -> Result<Pool, String> {
    let state = stated_state(fields).ok_or("it has no `state`")?;
    let mut pool = Pool::new(name, state);

    pool.guid = json_guid(&fields["pool_guid"]);
    pool.scans = read_scans(fields, moment);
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
    let mut trees = TreeBuilder::new(pool);

    for (key, value) in fields.as_object().into_iter().flatten() {
        let Some(members) = value.as_object() else {
            continue;
        };
        let Some(section) = section_of(key, members, pool) else {
            continue;
        };

        let mut nodes = trees.read_section(members)?;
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

/// `None` for an object that holds no vdevs, such as `scan_stats`. A key that is not known but does
/// hold vdevs is a class from a later release, and the pool may depend on it.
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

/// A vdev's object, and the key that it stands under.
#[derive(Clone, Copy)]
struct VdevEntry<'a> {
    key: &'a str,
    fields: &'a Value,
}

impl<'a> VdevEntry<'a> {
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

/// The vdevs of a flat section, by their parent's key.
type ByParent<'a> = HashMap<&'a str, Vec<VdevEntry<'a>>>;

/// Builds the trees of all the sections of one pool, and counts their nodes against one limit.
///
/// Children are nested in their parent, or with `--json-flat-vdevs` stand beside it and name it:
///
/// ```text
/// "mirror-0": {"vdev_type": "mirror", "vdevs": {"sda": {"state": "ONLINE", …}, …}}
///
/// "mirror-0": {"vdev_type": "mirror"}, "sda": {"parent": "mirror-0", "state": "ONLINE", …}
/// ```
struct TreeBuilder {
    /// Whether a resilver is running, other than a sequential rebuild.
    is_healing: bool,
    nodes_read: usize,
}

impl TreeBuilder {
    /// `pool` must have its scans.
    fn new(pool: &Pool) -> Self {
        let mut resilvers = pool.scans_of(Activity::Resilver, Phase::Running);
        Self {
            is_healing: resilvers.any(|scan| scan.rebuilding.is_none()),
            nodes_read: 0,
        }
    }

    /// The topmost nodes of `section`, each with all that is beneath it.
    fn read_section(&mut self, section: &Map<String, Value>) -> Result<Vec<Node>, String> {
        let mut flat = ByParent::new();
        let mut topmost = Vec::new();
        for entry in VdevEntry::all_in(section) {
            match entry.parent() {
                Some(parent) if section.contains_key(parent) => {
                    flat.entry(parent).or_default().push(entry);
                }
                _ => topmost.push(entry),
            }
        }

        topmost
            .into_iter()
            .map(|entry| self.read_tree(entry, &flat, 0))
            .collect()
    }

    fn read_tree<'a>(
        &mut self,
        entry: VdevEntry<'a>,
        flat: &ByParent<'a>,
        depth: usize,
    ) -> Result<Node, String> {
        let name = entry.name();
        self.nodes_read += 1;
        if depth > MAX_DEPTH || self.nodes_read > MAX_ROWS || name.len() > MAX_NAME_BYTES {
            return Err(format!(
                "past the limits of {MAX_DEPTH} levels, {MAX_ROWS} vdevs \
                or {MAX_NAME_BYTES} bytes in a name"
            ));
        }
        if !entry.fields.is_object() {
            return Err(format!("the vdev {} is not a JSON object", quoted(name)));
        }

        let mut node = childless_node(name, entry.fields);
        for child in entry.children(flat) {
            node.children.push(self.read_tree(child, flat, depth + 1)?);
        }
        node.mark = self.mark(&node, entry.fields);
        Ok(node)
    }

    /// The text says `(resilvering)` beside a drive. The JSON has only the counters from which
    /// `zpool` decides that, so the same is decided here.
    fn mark(&self, node: &Node, fields: &Value) -> Option<ResilverMark> {
        let is_set = |key| json_amount(&fields[key]) > Some(0);

        // `scan_processed` outlasts the scan, and a scrub's repairs set it too.
        if node.children.is_empty() && self.is_healing && is_set("scan_processed") {
            Some(ResilverMark::Resilvering)
        } else if is_set("resilver_deferred") {
            Some(ResilverMark::AwaitingResilver)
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

/// The keys under which one kind of work counts its bytes.
struct ProgressKeys {
    done: &'static str,
    total: &'static str,
}

const OF_SCAN: ProgressKeys = ProgressKeys {
    done: "issued",
    total: "to_examine",
};
const OF_REBUILD: ProgressKeys = ProgressKeys {
    done: "scanned",
    total: "to_scan",
};
const OF_REMOVAL: ProgressKeys = ProgressKeys {
    done: "copied",
    total: "to_copy",
};
const OF_EXPANSION: ProgressKeys = ProgressKeys {
    done: "reflowed",
    total: "to_reflow",
};

/// The scans in a pool's JSON. It has only counters, so the share done, the rate and the time
/// left, which the text prints, are worked out here.
///
/// ```text
/// "scan_stats": {"function": "RESILVER", "state": "SCANNING", "start_time": …,
///     "to_examine": "4T", "issued": "2T", "pass_start": …, "issued_bytes_per_scan": "2T"}
/// ```
fn read_scans(pool: &Value, moment: &Moment) -> Vec<Scan> {
    let mut scans = Vec::new();

    let scan_stats = &pool["scan_stats"];
    scans.extend(scrub_or_resilver(scan_stats, moment));

    let rebuilds = scan_stats["rebuild_stats"].as_object();
    for (vdev, stats) in rebuilds.into_iter().flatten() {
        scans.extend(rebuild(vdev, stats, moment));
    }

    let removal = &pool["removal_stats"];
    scans.extend(work(Activity::Removal, removal, OF_REMOVAL, moment));

    let expansion = &pool["raidz_expand_stats"];
    scans.extend(work(Activity::Expansion, expansion, OF_EXPANSION, moment));
    scans
}

fn scrub_or_resilver(stats: &Value, moment: &Moment) -> Option<Scan> {
    let activity = match stats["function"].as_str()? {
        "RESILVER" => Activity::Resilver,
        "ERRORSCRUB" => Activity::ErrorScrub,
        "SCRUB" => Activity::Scrub,
        _ => return None,
    };
    let mut scan = work(activity, stats, OF_SCAN, moment)?;
    scan.written_bytes = json_amount(&stats["processed"]);
    if scan.phase != Phase::Running {
        return Some(scan);
    }

    scan.scanned_bytes = json_amount(&stats["examined"]);
    if activity != Activity::Resilver && is_paused(stats) {
        scan.phase = Phase::Paused;
        return Some(scan);
    }

    scan.bytes_per_second = rate_of_this_pass(stats, moment);
    if scan.bytes_per_second >= Some(SLOWEST_ESTIMATED_RATE) {
        scan.time_left = scan.time_left_at_this_pace();
    }
    Some(scan)
}

/// `scrub_pause` is when the pause began, or else `"-"` or 0.
fn is_paused(stats: &Value) -> bool {
    let since = &stats["scrub_pause"];
    !since.is_null() && since != "-" && json_amount(since) != Some(0)
}

/// In bytes a second. A new pass begins when the pool is imported.
fn rate_of_this_pass(stats: &Value, moment: &Moment) -> Option<f64> {
    let bytes = json_amount(&stats["issued_bytes_per_scan"])?;
    let start = timestamp(&stats["pass_start"], moment)?;
    let seconds_paused = json_amount(&stats["scrub_spent_paused"]).unwrap_or(0);

    let seconds = Hours::between(start, moment.time).seconds() - seconds_paused as f64;
    if seconds < 1.0 {
        return None;
    }
    let rounded_seconds = LENGTH_STEP.powf(seconds.log(LENGTH_STEP).ceil());
    Some(bytes as f64 / rounded_seconds)
}

fn rebuild(vdev: &str, stats: &Value, moment: &Moment) -> Option<Scan> {
    let mut scan = work(Activity::Resilver, stats, OF_REBUILD, moment)?;
    scan.rebuilding = Some(vdev.chars().take(MAX_NAME_BYTES).collect());
    scan.scanned_bytes = json_amount(&stats["scanned"]);
    scan.written_bytes = json_amount(&stats["rebuilt"]);
    Some(scan)
}

/// What all kinds of work have in common. `None` if this kind has never run.
fn work(activity: Activity, stats: &Value, keys: ProgressKeys, moment: &Moment) -> Option<Scan> {
    let phase = match stats["state"].as_str()? {
        "NONE" => return None,
        "FINISHED" | "COMPLETE" => Phase::Finished,
        "CANCELED" => Phase::Canceled,
        // Work that is not said to be over is not taken to be.
        _ => Phase::Running,
    };
    let mut scan = Scan::new(activity, phase);
    scan.errors = json_amount(&stats["errors"]);
    let start = timestamp(&stats["start_time"], moment);

    if phase == Phase::Running {
        // From 2.2 on, the blocks that a scan need not read are counted apart, and `issued` never
        // reaches a total that includes them.
        let skipped = json_amount(&stats["skipped"]).unwrap_or(0);
        let total = json_amount(&stats[keys.total]).map(|total| total.saturating_sub(skipped));
        scan.time = start;
        scan.total_bytes = total;
        if let (Some(done), Some(total @ 1..)) = (json_amount(&stats[keys.done]), total) {
            scan.done = Some((done as f64 / total as f64).min(1.0));
        }
    } else {
        scan.time = timestamp(&stats["end_time"], moment);
        if let (Some(start), Some(end)) = (start, scan.time) {
            scan.took = Some(Hours::between(start, end));
        }
    }
    Some(scan)
}

/// Seconds since 1970, where 0 is never, or a local date as the text has it.
fn timestamp(value: &Value, moment: &Moment) -> Option<Timestamp> {
    match json_amount(value) {
        Some(0) => None,
        Some(seconds) => Timestamp::from_second(seconds.try_into().ok()?).ok(),
        None => parse_date(value.as_str()?, &moment.zone),
    }
}
