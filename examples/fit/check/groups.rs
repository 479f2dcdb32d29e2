//! Second and third failures in one server, from the product's own chain, against those that came.

use super::table::{CLOSE, Check, Table, Target};
use crate::estimate::together::{self, BANDS, FlashLags, OTHER_SERVERS_IN_VAULT, Vault};
use crate::field::failures::last_day;
use crate::field::windows::FOLDS;
use crate::field::{DAYS_PER_YEAR, rows};
use anyhow::Result;
use serde::Deserialize;
use std::path::Path;
use zpool_risk::harness::{Correlation, Group, Hours};

/// Wider, since runs of three are few.
const OF_THREE: Target = 0.4..=2.5;
const REPAIR_DAYS: [i32; 6] = [1, 2, 3, 7, 10, 15];
/// Only the server's whole rate is known, so the number of drives that share it matters little.
const DISKS_IN_SERVER: usize = 60;
const SSDS_IN_SERVER: usize = 12;
/// A server's usual rate is that of its vault's other servers, this long before a failure and after.
const NEARBY_DAYS: i32 = 90;
/// Two of the longest repairs must fit between a first failure and the end of the data.
const DAYS_TO_FOLLOW: i32 = 30;

/// The chance that one failure becomes `size` of them, in a server whose other drives fail at `daily_rate` in all.
fn chance_of_run(
    size: usize,
    drives: usize,
    daily_rate: f64,
    repair_days: i32,
    correlation: Correlation,
) -> f64 {
    let afr = daily_rate * DAYS_PER_YEAR / (drives - 1) as f64;
    let group = Group {
        drives,
        parity: size - 1,
        afr,
        mttr: Hours::from_days(repair_days.into()),
        correlation,
    };
    if afr > 0.0 {
        group.losses_for_each_failure()
    } else {
        0.0
    }
}

/// A failure in a vault that was held out, and what followed in its server.
struct FirstFailure {
    usual_rate: f64,
    /// The days to the next failure, and from that to the one after.
    gaps: Vec<i32>,
    /// Fitted to the other vaults.
    correlation: Correlation,
}

impl FirstFailure {
    fn new(vault: &Vault, index: usize, correlation: Correlation) -> Self {
        let first = vault.failures[index];
        let nearby = (first.day - NEARBY_DAYS).max(0)..=(first.day + NEARBY_DAYS).min(last_day());
        let others = vault
            .failures
            .iter()
            .filter(|other| other.server != first.server && nearby.contains(&other.day));
        let server_days = OTHER_SERVERS_IN_VAULT * f64::from(nearby.end() - nearby.start() + 1);

        let mut gaps = Vec::new();
        let mut previous = first;
        let in_its_server = vault
            .after(index)
            .filter(|later| later.server == first.server);
        for later in in_its_server.take(2) {
            gaps.push(later.day - previous.day);
            previous = later;
        }
        Self {
            usual_rate: others.count() as f64 / server_days,
            gaps,
            correlation,
        }
    }

    /// Whether it began `size` failures, each within a repair of the one before.
    fn began_run(&self, size: usize, repair_days: i32) -> bool {
        self.gaps
            .get(..size - 1)
            .is_some_and(|gaps| gaps.iter().all(|&gap| gap <= repair_days))
    }
}

fn held_out(vaults: &[Vault]) -> Vec<FirstFailure> {
    let mut firsts = Vec::new();
    for fold in 0..FOLDS {
        let (held_out, rest): (Vec<_>, Vec<_>) =
            vaults.iter().partition(|vault| vault.fold == fold);
        let correlation = together::of_disks(&rest).best;
        for vault in held_out {
            let followed = vault
                .failures
                .partition_point(|failure| failure.day + DAYS_TO_FOLLOW <= last_day());
            firsts.extend((0..followed).map(|index| FirstFailure::new(vault, index, correlation)));
        }
    }
    firsts
}

fn label(size: usize, repair_days: i32) -> String {
    let failures = if size == 2 { "two" } else { "three" };
    format!("{failures} failures, {repair_days}-day repair")
}

pub fn disks(vaults: &[Vault]) -> Table {
    let firsts = held_out(vaults);
    let mut checks = Vec::new();
    for size in [2, 3] {
        checks.extend(REPAIR_DAYS.map(|days| runs_of_disks(&firsts, size, days, None)));
    }

    // These show what a constant multiplier with no burst would miss.
    for size in [2, 3] {
        let mut check = runs_of_disks(&firsts, size, 1, Some(Correlation::constant(2.0)));
        check.label += ", if `correlation = 2`";
        check.target = None;
        checks.push(check);
    }
    Table {
        key: "disk-groups",
        title: "disks in one server",
        checks,
    }
}

/// By the fitted correlation, unless one is `assumed`.
fn runs_of_disks(
    firsts: &[FirstFailure],
    size: usize,
    days: i32,
    assumed: Option<Correlation>,
) -> Check {
    let mut check = Check {
        label: label(size, days),
        predicted: 0.0,
        actual: 0.0,
        target: Some(if size == 2 { CLOSE } else { OF_THREE }),
    };
    for first in firsts {
        let correlation = assumed.unwrap_or(first.correlation);
        let chance = chance_of_run(size, DISKS_IN_SERVER, first.usual_rate, days, correlation);
        check.predicted += chance;
        check.actual += f64::from(first.began_run(size, days));
    }
    check
}

/// How many runs of one size there were.
#[derive(Deserialize)]
struct Runs {
    fleet: String,
    null: String,
    max_days_apart: i32,
    size: String,
    observed: f64,
}

/// Alibaba's files are totals, so no server can be held out.
pub fn flash(directory: &Path, lags: &FlashLags) -> Result<Table> {
    let mut all_runs: Vec<Runs> = rows(directory, "bursts.csv")?;
    all_runs.retain(|runs| runs.fleet == "alibaba_no_mass_days" && runs.null == "fleet_calendar");

    let mut checks = Vec::new();
    for band in 1..BANDS.len() {
        checks.push(pairs_of_ssds(lags, band));
    }
    for size in [2, 3] {
        checks.extend([1, 7].map(|days| runs_of_ssds(lags, &all_runs, size, days)));
    }
    Ok(Table {
        key: "flash-groups",
        title: "SSDs in one server",
        checks,
    })
}

/// The file has the days that were watched, of which each first failure gives half to day 0.
fn first_failures(lags: &FlashLags) -> f64 {
    lags.bands[0].index_days / together::days_in(&BANDS[0])
}

/// Each first failure, paired with each other drive of its server, up to the end of `last_band`.
fn pairs_of_ssds(lags: &FlashLags, last_band: usize) -> Check {
    let days = *BANDS[last_band].end();
    let others = (SSDS_IN_SERVER - 1) as f64;
    let correlation = lags.correlation().best;
    let of_one_pair = chance_of_run(2, 2, lags.usual_rate / others, days, correlation);
    let bands = &lags.bands[..=last_band];
    Check {
        label: format!("pairs of drives, {days}-day repair"),
        predicted: first_failures(lags) * others * of_one_pair,
        actual: bands.iter().map(|band| band.same_node).sum(),
        target: Some(CLOSE),
    }
}

fn runs_of_ssds(lags: &FlashLags, all_runs: &[Runs], size: usize, days: i32) -> Check {
    let sizes: &[&str] = match size {
        2 => &["2", "3", "4+"],
        _ => &["3", "4+"],
    };
    let is_counted = |runs: &&Runs| runs.max_days_apart == days && sizes.contains(&&*runs.size);
    let counted = all_runs.iter().filter(is_counted);

    let correlation = lags.correlation().best;
    let chance = chance_of_run(size, SSDS_IN_SERVER, lags.usual_rate, days, correlation);
    Check {
        label: format!("runs of at least {}", label(size, days)),
        predicted: first_failures(lags) * chance,
        actual: counted.map(|runs| runs.observed).sum(),
        target: (size == 3).then_some(OF_THREE),
    }
}
