//! Second and third failures in one server, from the product's own chain, against those that came.

use crate::check::{CLOSE, Check, Table, Target};
use crate::failures::last_day;
use crate::field::{DAYS_PER_YEAR, rows};
use crate::together::{self, BANDS, FlashLags, OTHER_SERVERS_IN_VAULT, Vault};
use crate::windows::FOLDS;
use anyhow::Result;
use serde::Deserialize;
use std::path::Path;
use zpool_risk::harness::{Correlation, Group, Hours};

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

        let followers = vault
            .after(index)
            .filter(|later| later.server == first.server)
            .take(2);
        let days: Vec<i32> = [first]
            .into_iter()
            .chain(followers)
            .map(|failure| failure.day)
            .collect();
        Self {
            usual_rate: others.count() as f64 / server_days,
            gaps: days.windows(2).map(|pair| pair[1] - pair[0]).collect(),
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
    let check = |size: usize, days: i32, correlation: fn(&FirstFailure) -> Correlation| {
        let chance = |first: &FirstFailure| {
            chance_of_run(
                size,
                DISKS_IN_SERVER,
                first.usual_rate,
                days,
                correlation(first),
            )
        };
        Check {
            label: label(size, days),
            predicted: firsts.iter().map(chance).sum(),
            actual: firsts
                .iter()
                .filter(|first| first.began_run(size, days))
                .count() as f64,
            target: Some(if size == 2 { CLOSE } else { OF_THREE }),
        }
    };

    let mut checks = Vec::new();
    for size in [2, 3] {
        checks.extend(REPAIR_DAYS.map(|days| check(size, days, |first| first.correlation)));
    }
    for size in [2, 3] {
        let label = format!("{}, if `correlation = 2`", label(size, 1));
        checks.push(Check {
            label,
            target: None,
            ..check(size, 1, |_| Correlation::constant(2.0))
        });
    }
    Table {
        key: "disk-groups",
        title: "disks in one server",
        checks,
    }
}

/// Alibaba's files are totals, so no server can be held out.
pub fn flash(folder: &Path, lags: &FlashLags) -> Result<Table> {
    #[derive(Deserialize)]
    struct Runs {
        fleet: String,
        null: String,
        max_days_apart: i32,
        size: String,
        observed: f64,
    }

    let correlation = lags.correlation().best;
    let first_failures = lags.bands[0].index_days / together::days_in(&BANDS[0]);
    let pairs = |band: usize| {
        let days = *BANDS[band].end();
        let others = (SSDS_IN_SERVER - 1) as f64;
        let of_one_pair = chance_of_run(2, 2, lags.usual_rate / others, days, correlation);
        Check {
            label: format!("pairs of drives, {days}-day repair"),
            predicted: first_failures * others * of_one_pair,
            actual: lags.bands[..=band].iter().map(|band| band.same_node).sum(),
            target: Some(CLOSE),
        }
    };
    let mut checks: Vec<Check> = (1..BANDS.len()).map(pairs).collect();

    let mut all_runs: Vec<Runs> = rows(folder, "bursts.csv")?;
    all_runs.retain(|runs| runs.fleet == "alibaba_no_mass_days" && runs.null == "fleet_calendar");
    for (size, sizes) in [
        (2, ["2", "3", "4+"].as_slice()),
        (3, ["3", "4+"].as_slice()),
    ] {
        for days in [1, 7] {
            let of_kind = all_runs
                .iter()
                .filter(|runs| runs.max_days_apart == days && sizes.contains(&runs.size.as_str()));
            checks.push(Check {
                label: format!("runs of at least {}", label(size, days)),
                predicted: first_failures
                    * chance_of_run(size, SSDS_IN_SERVER, lags.usual_rate, days, correlation),
                actual: of_kind.map(|runs| runs.observed).sum(),
                target: (size == 3).then_some(OF_THREE),
            });
        }
    }
    Ok(Table {
        key: "flash-groups",
        title: "SSDs in one server",
        checks,
    })
}
