//! The metrics of each pool's state, redundancy and space.

use super::encode::{Family, Labelled, Measure, write_measures};
use super::value::{count, flag, whole_seconds};
use crate::assess::report::{PoolReport, Report};
use crate::facts::topology::State;

const MEASURES: &[Measure<PoolReport>] = &[
    Measure {
        name: "pool_data_age_seconds",
        help: "How old the pool's status was at the last refresh.",
        value: |pool| Some(whole_seconds(pool.age)),
    },
    Measure {
        name: "pool_incomplete",
        help: "1 if the pool's status may be cut short.",
        value: |pool| Some(flag(pool.may_be_incomplete)),
    },
    Measure {
        name: "pool_fault_tolerance",
        help: "Further failures that the pool is sure to survive.",
        value: |pool| Some(pool.fault_tolerance as f64),
    },
    Measure {
        name: "pool_missing_slots",
        help: "Slots without a full copy, in data, special and dedup vdevs.",
        value: |pool| Some(pool.missing as f64),
    },
    Measure {
        name: "pool_healthy",
        help: "1 if ZFS has no complaint and every device is well.",
        value: health,
    },
    Measure {
        name: "pool_device_faults",
        help: "Dead or stuck devices, and spares left in use.",
        value: |pool| Some(pool.device_faults.len() as f64),
    },
    Measure {
        name: "pool_drives_with_errors",
        help: "Working drives that ZFS has counted errors on.",
        value: |pool| Some(pool.erring_drives().count() as f64),
    },
    Measure {
        name: "pool_spares_available",
        help: "Hot spares that are free.",
        value: |pool| Some(pool.spares_available as f64),
    },
    Measure {
        name: "pool_size_bytes",
        help: "The pool's size, parity included.",
        value: |pool| count(pool.size_bytes),
    },
    Measure {
        name: "pool_allocated_bytes",
        help: "Allocated space, parity included.",
        value: |pool| count(pool.allocated_bytes),
    },
    Measure {
        name: "pool_fragmentation_ratio",
        help: "Fragmentation of the free space.",
        value: |pool| pool.fragmentation,
    },
    Measure {
        name: "pool_permanent_errors",
        help: "Data errors that ZFS could not repair.",
        value: |pool| count(pool.permanent_errors),
    },
];

/// An old or partial status can show that a pool is unwell, but not that it is well.
fn health(pool: &PoolReport) -> Option<f64> {
    let is_in_doubt = pool.healthy && (pool.stale || pool.may_be_incomplete);
    (!is_in_doubt).then_some(flag(pool.healthy))
}

pub fn write(out: &mut String, report: &Report) {
    write_states(out, report);

    let mut pools = Vec::new();
    for pool in report.assessed() {
        pools.push(Labelled {
            thing: pool,
            labels: vec![("pool", &pool.name)],
        });
    }
    write_measures(out, MEASURES, &pools);
}

/// These two have samples even for a pool that cannot be read.
fn write_states(out: &mut String, report: &Report) {
    let mut states = Family::new("pool_state", "1 for the pool's state, 0 for the others.");
    let mut stale = Family::new("pool_stale", "1 if the pool's figures are old or unknown.");

    for pool in report.assessed() {
        add_state(&mut states, &pool.name, Some(&pool.state));
        stale.add(&[("pool", &pool.name)], flag(pool.stale));
    }
    for pool in report.unknown() {
        add_state(&mut states, &pool.name, pool.state.as_ref());
        stale.add(&[("pool", &pool.name)], 1.0);
    }

    states.write(out);
    stale.write(out);
}

fn add_state(family: &mut Family, pool: &str, state: Option<&State>) {
    for known in State::OF_POOLS.iter() {
        family.add(
            &[("pool", pool), ("state", known.word())],
            flag(state == Some(known)),
        );
    }
    let is_unknown = state.is_none_or(|state| !State::OF_POOLS.contains(state));
    family.add(&[("pool", pool), ("state", "UNKNOWN")], flag(is_unknown));
}
