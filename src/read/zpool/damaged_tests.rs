//! Output that is cut, garbled or of a strange shape, followed through to the figures.

use crate::assess::inventory::Inventory;
use crate::assess::report::{PoolReport, Report, assess};
use crate::harness::Machine;
use crate::read::raw::Raw;
use crate::read::text::decode;
use crate::testing::*;
use crate::view::wording::notes;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

/// Assesses with the default settings, which are slow to load, and no memory.
/// What it returns gives `None` for a status that is refused.
fn assessor() -> impl Fn(&Raw) -> Option<Report> {
    let (config, memory) = Default::default();
    move |raw| {
        let inventory = Inventory::read(raw, &config, &memory, NOW).ok()?;
        Some(assess(&inventory, &config, &memory, NOW))
    }
}

/// `text` without its end, from each byte on, and without its start, up to each line.
fn cuts_of(text: &str) -> impl Iterator<Item = &str> {
    let heads = (0..text.len()).map(|end| &text[..end]);
    let tails = text.match_indices('\n').map(|(start, _)| &text[start..]);
    heads.chain(tails)
}

fn assert_is_no_safer(pool: &PoolReport, whole: &Report) {
    let truth = whole
        .assessed()
        .find(|other| other.name == pool.name)
        .unwrap();
    assert!(pool.fault_tolerance <= truth.fault_tolerance || pool.unavailable);
    assert!(pool.figures.loss_probability.month >= truth.figures.loss_probability.month);
}

#[test]
fn no_cut_of_a_status_looks_safer_unless_it_says_so() {
    let assess = assessor();
    let mut compared = 0;

    for text in lab_files("zpool-status.txt") {
        let whole = assess(&raw(&text)).unwrap();
        for part in cuts_of(&text).filter_map(|cut| assess(&raw(cut))) {
            for pool in part.assessed() {
                if pool.may_be_incomplete {
                    assert!(has_note(&notes::of_pool(pool), "may be incomplete"));
                } else {
                    assert_is_no_safer(pool, &whole);
                    compared += 1;
                }
            }
        }
    }
    assert!(compared > 500, "{compared}");
}

/// A real status, as text or JSON, with a few stretches of it replaced.
fn any_damaged_status() -> impl Strategy<Value = String> {
    let statuses = [
        lab_files("zpool-status.txt"),
        lab_files("forms/status-j.json"),
    ];
    let edit = (any::<Index>(), 0..30usize, "[ \t\n:\"0-9a-zA-Z(),.é-]{0,8}");

    (select(statuses.concat()), vec(edit, 1..5)).prop_map(|(text, edits)| {
        let mut bytes = text.into_bytes();
        for (position, length, replacement) in edits {
            let start = position.index(bytes.len() + 1);
            let end = (start + length).min(bytes.len());
            bytes.splice(start..end, replacement.into_bytes());
        }
        decode(&bytes)
    })
}

proptest! {
    #![proptest_config(seeded_cases(400))]

    #[test]
    fn damaged_output_gives_sane_figures_or_a_refusal(text in any_damaged_status()) {
        let mut raw = raw(&text);
        raw.list = Some(raw.status.clone());

        if let Some(report) = assessor()(&raw) {
            for pool in report.assessed() {
                let loss = pool.figures.loss_probability;
                prop_assert!(0.0 < loss.day.0 && loss.day <= loss.year && loss.year.0 <= 1.0);
            }
        }
    }
}

/// A vdev in JSON that is well-formed, but of any shape: byte-level fuzzing seldom builds these.
fn any_vdev() -> impl Strategy<Value = (String, Value)> {
    let names = select(vec![
        "sda",
        "sda1",
        "sda2",
        "ata-M_SERIAL1-part1",
        "draid1-0-0",
        "mirror-0",
        "raidz1-1",
        "draid1-0",
        "spare-0",
        "replacing-1",
        "cache",
        "odd",
    ]);
    let states = select(vec![
        "ONLINE", "ONLINE", "ONLINE", "DEGRADED", "FAULTED", "AVAIL", "INUSE", "ODD",
    ]);
    let kinds = select(vec!["disk", "disk", "disk", "mirror", "spare"]);

    let node = (names, states, kinds, 0..2u8).prop_map(|(name, state, kind, written)| {
        let fields = json!({
            "state": state,
            "vdev_type": kind,
            "scan_processed": written,
            "alloc_space": 1,
        });
        (name.to_owned(), fields)
    });
    node.clone().prop_recursive(3, 12, 3, move |child| {
        (node.clone(), vec(child, 2..4)).prop_map(|((name, mut fields), children)| {
            fields["vdevs"] = children.into_iter().collect();
            (name, fields)
        })
    })
}

proptest! {
    #![proptest_config(seeded_cases(600))]

    #[test]
    fn a_tree_of_any_shape_is_refused_or_renders_in_every_view(
        vdevs in vec(any_vdev(), 1..3),
        (other_name, other_vdev) in any_vdev(),
        section in select(vec!["spares", "l2cache", "logs", "special"]),
        scan in select(vec!["SCANNING", "CANCELED", "NONE"]),
    ) {
        let root = json!({ "state": "ONLINE", "vdevs": vdevs.into_iter().collect::<Value>() });
        let pool = json!({
            "state": "ONLINE",
            "vdevs": { "tank": root },
            section: { other_name: other_vdev },
            "scan_stats": { "function": "RESILVER", "state": scan },
        });
        let status = json!({ "pools": { "tank": pool } }).to_string();

        Machine::new(status.as_bytes(), b"", b"", &[]).exercise();
    }
}
