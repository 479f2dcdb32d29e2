//! The words of the alerts on a pool's data, its scans and its space.

use super::parts::Words;
use crate::assess::plan::Action;
use crate::assess::report::PoolReport;
use crate::facts::quoting::shell_word;
use crate::facts::units::Hours;
use crate::view::numbers::{bytes, count, duration};

pub fn permanent_errors(pool: &PoolReport, errors: u64) -> Words {
    let errors = count(errors as f64, "permanent error");
    let summary = format!("{} has {errors}", pool.name);
    let command = format!("zpool status -v {}", shell_word(&pool.name));

    let mut plan = pool.advice.iter();
    if plan.any(|advice| advice.action() == Action::RestoreFiles) {
        let remedy = format!("Restore the files that `{command}` lists from a backup, then scrub.");
        return Words::new(summary, remedy);
    }
    let explanation = format!(
        "`{command}` lists them. Some may clear with a scrub; restore what is listed after that."
    );
    Words::explained(summary, explanation, pool)
}

pub fn stalled_resilver(pool: &PoolReport, stalled: Hours) -> Words {
    let name = &pool.name;
    let command = format!("zpool iostat -vl {} 5", shell_word(name));
    Words::new(
        format!("{name}'s resilver has not moved for {}", duration(stalled)),
        format!("Look for a slow or failing drive with `{command}` and in the kernel's log."),
    )
}

pub fn overdue_scrub(pool: &PoolReport, unscrubbed: Hours) -> Words {
    let name = &pool.name;
    let command = format!("zpool scrub {}", shell_word(name));
    Words::new(
        format!("{name} has had no scrub for {}", duration(unscrubbed)),
        format!("Run `{command}`, so that bad sectors are found while they can be repaired."),
    )
}

pub fn nearly_full(pool: &PoolReport, fullness: f64, free_bytes: u64) -> Words {
    // Rounded down, as `zpool list` does.
    let percent = (fullness * 100.0).floor();
    let free = bytes(free_bytes);
    let command = format!("zfs list -o space -r {}", shell_word(&pool.name));
    Words::new(
        format!("{} is {percent}% full", pool.name),
        format!(
            "{free} is free, before parity. Writes slow down from here, and fail a little before \
             100%. `{command}` shows what files and snapshots take."
        ),
    )
}
