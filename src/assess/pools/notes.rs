//! What the figures do not show, or show only by a guess.

use crate::facts::device_name::short;
use crate::facts::quoting::quoted;
use crate::facts::topology::permits::{self, Bar};
use crate::facts::topology::{Activity, Kind, Phase, Pool, State};
use crate::view::words;

pub fn note_oddities(pool: &Pool, notes: &mut Vec<String>) {
    if !pool.state.is_known() {
        notes.push(format!(
            "The pool's state {} is unknown, and is counted as unavailable.",
            quoted(pool.state.word())
        ));
    }
    for node in pool.vdevs.iter().flat_map(|vdev| vdev.node.walk()) {
        let name = || quoted(short(&node.name));
        if !node.state.is_known() {
            notes.push(format!(
                "The state {} of {} is unknown, and is counted as failed.",
                quoted(node.state.word()),
                name()
            ));
        }
        match node.kind {
            Kind::Unknown => notes.push(format!(
                "The vdev kind of {} is unknown, and is counted as having no redundancy.",
                name()
            )),
            Kind::Draid(draid) if draid.has_failure_domains => notes.push(format!(
                "{} has failure domains, and is treated as one group.",
                name()
            )),
            _ => {}
        }
    }
    for scan in &pool.scans {
        let done = scan
            .done
            .map(|done| format!(", {} done", words::percent(done)))
            .unwrap_or_default();
        notes.push(match (scan.activity, scan.phase) {
            (Activity::Removal, Phase::Running) => {
                format!("A vdev is being removed{done}; it counts until it is gone.")
            }
            (Activity::Expansion, Phase::Running | Phase::Paused) => {
                format!("A raidz is being expanded{done}; its new drive already counts.")
            }
            (Activity::Scrub, Phase::Paused) => "A scrub is paused.".to_owned(),
            (Activity::Resilver, Phase::Canceled) => {
                "The last resilver was canceled, so a new drive under `replacing` is counted as empty.".to_owned()
            }
            (Activity::Resilver, Phase::Finished) if scan.errors > Some(0) => {
                "The last resilver met errors, so some blocks may lack a copy.".to_owned()
            }
            _ => continue,
        });
    }
    note_why_spares_would_stay_idle(pool, notes);
}

fn note_why_spares_would_stay_idle(pool: &Pool, notes: &mut Vec<String>) {
    let mut free_spares = pool
        .spares
        .iter()
        .filter(|spare| spare.state == State::Avail)
        .peekable();
    let has_free_spares = free_spares.peek().is_some();
    match permits::bar(pool) {
        Some(Bar::Checkpoint(_)) => notes.push(
            "The pool has a checkpoint, which bars every replace, attach and spare until it is discarded.".into(),
        ),
        Some(Bar::Removal) if has_free_spares => notes.push("No spare can step in until the removal has ended.".into()),
        _ => {}
    }
    if has_free_spares && pool.spare_agent_is_stopped {
        notes.push("ZED or zfsd is not running, so no spare would step in by itself.".into());
    }

    let fits_nowhere = free_spares.filter(|spare| {
        !pool
            .vdevs
            .iter()
            .any(|vdev| permits::spare_fits(spare, vdev))
    });
    for spare in fits_nowhere {
        notes.push(format!(
            "The spare {} is too small for every vdev.",
            quoted(short(spare.command_name()))
        ));
    }
}
