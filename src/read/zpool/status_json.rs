//! `zpool status -j`, with its numbers as words, digits or JSON integers, nested or flat.

use super::fields::{group_kind, is_rounded, parse_amount, parse_date};
use super::shape::{self, MAX_DEPTH, MAX_NAME_BYTES, MAX_ROWS};
use super::{Moment, complaint};
use crate::facts::parse_error::ParseError;
use crate::facts::quoting::quoted;
use crate::facts::topology::{
    Activity, Checkpoint, Class, ErrorCounts, Kind, Mark, Node, Phase, Pool, PoolReading, Scan,
    State, UnreadablePool,
};
use crate::facts::units::Hours;
use crate::read::text::parse_json;
use jiff::Timestamp;
use serde_json::{Map, Value};
use std::collections::HashMap;

/// Below this speed ZFS's text gives no estimate.
const SLOWEST_ESTIMATED_RATE: f64 = 10.0 * 1024.0 * 1024.0;

pub fn amount(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| parse_amount(value.as_str()?))
}

pub fn parse(text: &str, moment: &Moment) -> Result<Vec<PoolReading>, ParseError> {
    let document: Value = parse_json(text)?;
    let pools = (document["pools"].as_object())
        .ok_or_else(|| ParseError::new("the JSON has no `pools`; expected `zpool status -j`"))?;
    let read = |(key, fields): (&String, &Value)| {
        let name: String = fields["name"]
            .as_str()
            .unwrap_or(key)
            .chars()
            .take(256)
            .collect();
        let state = fields["state"].as_str().map(State::from_word);
        read_pool(&name, state.clone(), fields, moment).map_err(|cause| UnreadablePool {
            name,
            state,
            error: ParseError::new(cause),
        })
    };
    Ok(pools.iter().map(read).collect())
}

fn read_pool(
    name: &str,
    state: Option<State>,
    fields: &Value,
    moment: &Moment,
) -> Result<Pool, String> {
    let mut pool = Pool::new(name, state.ok_or("it has no `state`")?);
    read_scans(fields, moment, &mut pool);
    pool.checkpoint = match fields["checkpoint_stats"]["state"].as_str() {
        Some("EXISTS") => Some(Checkpoint::Kept),
        Some("DISCARDING") => Some(Checkpoint::BeingDiscarded),
        _ => None,
    };
    pool.permanent_errors = amount(&fields["error_count"]);
    let resilvering = pool
        .scans_of(Activity::Resilver, Phase::Running)
        .any(|scan| scan.rebuilding.is_none());
    let mut reader = TreeReader {
        resilvering,
        rows: 0,
    };

    let sections = fields.as_object().into_iter().flatten();
    for (key, section) in
        sections.filter_map(|(key, value)| Some((key.as_str(), value.as_object()?)))
    {
        let holds_vdevs = section.values().any(|vdev| vdev.get("vdev_type").is_some());
        let class = match key {
            "vdevs" | "l2cache" | "spares" => Class::Data,
            "special" => Class::Special,
            "dedup" => Class::Dedup,
            "logs" => Class::Log,
            _ if holds_vdevs => shape::unknown_class(&mut pool, key),
            _ => continue,
        };
        let mut nodes = reader.section(section)?;
        match key {
            "l2cache" | "spares"
                if nodes
                    .iter()
                    .any(|node| node.kind != Kind::Leaf || !node.children.is_empty()) =>
            {
                return Err(format!("`{key}` holds something other than plain devices"));
            }
            "l2cache" => pool.cache.append(&mut nodes),
            "spares" => pool.spares.append(&mut nodes),
            "vdevs" => nodes = below_root(nodes, &mut pool)?,
            _ => {}
        }
        nodes
            .into_iter()
            .try_for_each(|node| shape::add_vdev(&mut pool, class, node))?;
    }
    shape::check_pool(&pool)?;
    let [status, action] = ["status", "action"].map(|key| fields[key].as_str().unwrap_or_default());
    complaint::apply(status, action, &mut pool);
    Ok(pool)
}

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

/// With `--json-flat-vdevs`, the vdevs of a section by the name of their parent.
type ByParent<'a> = HashMap<&'a str, Vec<(&'a String, &'a Value)>>;

struct TreeReader {
    resilvering: bool,
    rows: usize,
}

impl TreeReader {
    fn section(&mut self, section: &Map<String, Value>) -> Result<Vec<Node>, String> {
        let mut by_parent = ByParent::new();
        let mut tops = Vec::new();
        for entry @ (_, vdev) in section {
            match vdev["parent"]
                .as_str()
                .filter(|&parent| section.contains_key(parent))
            {
                Some(parent) => by_parent.entry(parent).or_default().push(entry),
                None => tops.push(entry),
            }
        }
        tops.into_iter()
            .map(|(key, vdev)| self.node(key, vdev, &by_parent, 0))
            .collect()
    }

    fn node(
        &mut self,
        key: &str,
        fields: &Value,
        flat: &ByParent,
        depth: usize,
    ) -> Result<Node, String> {
        self.rows += 1;
        let name = fields["name"].as_str().unwrap_or(key);
        if depth > MAX_DEPTH || self.rows > MAX_ROWS || name.len() > MAX_NAME_BYTES {
            return Err(format!(
                "past the limits of {MAX_DEPTH} levels, {MAX_ROWS} vdevs or {MAX_NAME_BYTES} bytes in a name"
            ));
        }
        if !fields.is_object() {
            return Err(format!("the vdev {} is not a JSON object", quoted(name)));
        }
        let mut node = Node::new(
            name,
            State::from_word(fields["state"].as_str().unwrap_or("UNKNOWN")),
        );
        let text = |key| fields[key].as_str().map(str::to_owned);
        node.errors = ErrorCounts {
            read: amount(&fields["read_errors"]),
            write: amount(&fields["write_errors"]),
            checksum: amount(&fields["checksum_errors"]),
        };
        node.was = text("was");
        node.label_is_wrong = fields["aux"] == "CORRUPT_DATA" || fields["aux"] == "BAD_LABEL";
        node.faulted_by_hand = fields["aux"] == "EXTERNAL";
        node.other_names = ["path", "devid"].into_iter().filter_map(text).collect();
        let size = fields.get("total_space").unwrap_or(&fields["phys_space"]);
        node.space.size = amount(size).or(amount(&fields["phys_space"]));
        node.space.is_rounded = size.as_str().is_some_and(is_rounded);
        node.space.allocated = amount(&fields["alloc_space"]);

        let children = match fields["vdevs"].as_object() {
            Some(nested) => {
                let is_child =
                    |child: &Value| child["parent"].as_str().is_none_or(|parent| parent == name);
                nested.iter().filter(|(_, child)| is_child(child)).collect()
            }
            None => flat.get(key).cloned().unwrap_or_default(),
        };
        for (key, child) in children {
            node.children.push(self.node(key, child, flat, depth + 1)?);
        }
        // With -g the type still tells a mirror. It does not tell a raidz's parity.
        let by_type = fields["vdev_type"].as_str().and_then(group_kind);
        if let Some(kind @ (Kind::Mirror | Kind::Replacing | Kind::Spare)) = by_type {
            node.kind = kind;
        }
        let is_set = |key| amount(&fields[key]).is_some_and(|amount| amount > 0);
        // `scan_processed` outlasts the scan, and a scrub's repairs set it too.
        if node.children.is_empty() && self.resilvering && is_set("scan_processed") {
            node.mark = Some(Mark::Resilvering);
        } else if is_set("resilver_deferred") {
            node.mark = Some(Mark::AwaitingResilver);
        }
        Ok(node)
    }
}

fn time(value: &Value, moment: &Moment) -> Option<Timestamp> {
    match amount(value) {
        Some(0) => None,
        Some(seconds) => Timestamp::from_second(seconds.try_into().ok()?).ok(),
        None => parse_date(value.as_str()?, &moment.zone),
    }
}

fn read_scans(fields: &Value, moment: &Moment, pool: &mut Pool) {
    let stats = &fields["scan_stats"];
    pool.scans.extend(scrub_or_resilver(stats, moment));
    for (vdev, stats) in stats["rebuild_stats"].as_object().into_iter().flatten() {
        let scan = progress(Activity::Resilver, stats, ["scanned", "to_scan"], moment);
        pool.scans.extend(scan.map(|scan| Scan {
            rebuilding: Some(vdev.clone()),
            scanned_bytes: amount(&stats["scanned"]),
            written_bytes: amount(&stats["rebuilt"]),
            ..scan
        }));
    }
    let (removal, expansion) = (&fields["removal_stats"], &fields["raidz_expand_stats"]);
    pool.scans.extend(progress(
        Activity::Removal,
        removal,
        ["copied", "to_copy"],
        moment,
    ));
    pool.scans.extend(progress(
        Activity::Expansion,
        expansion,
        ["reflowed", "to_reflow"],
        moment,
    ));
}

fn progress(
    activity: Activity,
    stats: &Value,
    [done, total]: [&str; 2],
    moment: &Moment,
) -> Option<Scan> {
    let phase = match stats["state"].as_str()? {
        "NONE" => return None,
        "FINISHED" | "COMPLETE" => Phase::Finished,
        "CANCELED" => Phase::Canceled,
        _ => Phase::Running,
    };
    let mut scan = Scan::new(activity, phase);
    let (start, end) = (
        time(&stats["start_time"], moment),
        time(&stats["end_time"], moment),
    );
    scan.errors = amount(&stats["errors"]);
    if phase == Phase::Running {
        let skipped = amount(&stats["skipped"]).unwrap_or(0);
        scan.time = start;
        scan.total_bytes = amount(&stats[total]).map(|total| total.saturating_sub(skipped));
        let sizes = amount(&stats[done]).zip(scan.total_bytes.filter(|&total| total > 0));
        scan.done = sizes.map(|(done, total)| (done as f64 / total as f64).min(1.0));
    } else {
        scan.time = end;
        scan.took = start
            .zip(end)
            .map(|(start, end)| Hours::between(start, end));
    }
    Some(scan)
}

fn scrub_or_resilver(stats: &Value, moment: &Moment) -> Option<Scan> {
    let activity = match stats["function"].as_str()? {
        "RESILVER" => Activity::Resilver,
        "ERRORSCRUB" => Activity::ErrorScrub,
        "SCRUB" => Activity::Scrub,
        _ => return None,
    };
    let mut scan = progress(activity, stats, ["issued", "to_examine"], moment)?;
    scan.written_bytes = amount(&stats["processed"]);
    if scan.phase != Phase::Running {
        return Some(scan);
    }
    scan.scanned_bytes = amount(&stats["examined"]);
    let pause = &stats["scrub_pause"];
    if activity != Activity::Resilver
        && !pause.is_null()
        && pause != "-"
        && amount(pause) != Some(0)
    {
        scan.phase = Phase::Paused;
        return Some(scan);
    }
    let paused = amount(&stats["scrub_spent_paused"]).unwrap_or(0) as f64;
    let pass = time(&stats["pass_start"], moment).map(|start| Hours::between(start, moment.time));
    let seconds = pass
        .map(|pass| pass.seconds() - paused)
        .filter(|&seconds| seconds >= 1.0);
    // A file's time is only roughly when it was printed. Steps of 5% keep a copy's figures the same.
    let seconds = seconds.map(|seconds| 1.05f64.powf(seconds.log(1.05).ceil()));
    let issued = amount(&stats["issued_bytes_per_scan"]);
    scan.bytes_per_second = issued
        .zip(seconds)
        .map(|(bytes, seconds)| bytes as f64 / seconds);
    if scan.bytes_per_second >= Some(SLOWEST_ESTIMATED_RATE) {
        scan.time_left = scan.time_left_at_this_pace();
    }
    Some(scan)
}
