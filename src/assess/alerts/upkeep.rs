//! Alerts on a pool's data, its scans and its space.

use super::judge::{Finding, PoolJudge};
use crate::assess::plan::Action;
use crate::assess::pools::ScanKind;
use crate::facts::alert::AlertName::*;
use crate::facts::alert::Severity::{Critical, Warning};
use crate::facts::quoting::shell_word;
use crate::view::words::{self, count, duration};

/// A pool that was nearly full must get this far under its threshold: snapshots come and go.
const FULLNESS_RELEASE: f64 = 0.02;

impl PoolJudge<'_> {
    pub fn judge_upkeep(&mut self) {
        let findings = [
            self.permanent_errors(),
            self.stalled_resilver(),
            self.overdue_scrub(),
            self.nearly_full(),
        ];
        findings
            .into_iter()
            .flatten()
            .for_each(|finding| self.raise(finding));
    }

    fn permanent_errors(&self) -> Option<Finding> {
        let pool = self.pool;
        // A suspended pool lists all that it could not reach, and most of that is there again once it is back.
        let errors = pool
            .permanent_errors
            .filter(|&errors| errors > 0 && !pool.unavailable)? as f64;
        let name = shell_word(&pool.name);
        let remedy = if pool
            .advice
            .iter()
            .any(|advice| advice.action() == Action::RestoreFiles)
        {
            format!(
                "Restore the files that `zpool status -v {name}` lists from a backup, then scrub."
            )
        } else {
            self.explained(format!(
                "`zpool status -v {name}` lists them. Some may clear with a scrub; restore what is listed after that."
            ))
        };
        let summary = format!("{} has {}", pool.name, count(errors, "permanent error"));
        Some(Finding::new(ZpoolPermanentErrors, Critical, errors, summary).with_remedy(remedy))
    }

    fn stalled_resilver(&self) -> Option<Finding> {
        let pool = self.pool;
        let stalled = pool
            .scan
            .stalled
            .filter(|&time| time >= self.config.alerts.resilver_stalled)?;
        let summary = format!(
            "{}'s resilver has not moved for {}",
            pool.name,
            duration(stalled)
        );
        let remedy = format!(
            "Look for a slow or failing drive with `zpool iostat -vl {} 5` and in the kernel's log.",
            shell_word(&pool.name)
        );
        Some(Finding::new(ZpoolResilverStalled, Warning, 1.0, summary).with_remedy(remedy))
    }

    fn overdue_scrub(&self) -> Option<Finding> {
        let pool = self.pool;
        // One that is under way is not nagged about; neither does starting one end the alert.
        let may_fire = pool.scan.kind == ScanKind::None || self.is_firing(ZpoolScrubOverdue);
        let is_overdue = pool.scan.is_overdue(self.config.scrub_overdue(&pool.name));
        let unscrubbed = pool.scan.unscrubbed.filter(|_| may_fire && is_overdue)?;

        let summary = format!(
            "{} has had no scrub for {}",
            pool.name,
            duration(unscrubbed)
        );
        let remedy = format!(
            "Run `zpool scrub {}`, so that bad sectors are found while they can be repaired.",
            shell_word(&pool.name)
        );
        Some(Finding::new(ZpoolScrubOverdue, Warning, 1.0, summary).with_remedy(remedy))
    }

    fn nearly_full(&self) -> Option<Finding> {
        let pool = self.pool;
        let release = if self.is_firing(ZpoolNearlyFull) {
            FULLNESS_RELEASE
        } else {
            0.0
        };
        let fullness = pool
            .fullness()
            .filter(|&fullness| fullness > pool.thresholds.full - release)?;
        let free = words::bytes(pool.size_bytes?.saturating_sub(pool.allocated_bytes?));

        // Rounded down, as `zpool list` does.
        let summary = format!("{} is {}% full", pool.name, (fullness * 100.0).floor());
        let remedy = format!(
            "{free} is free, before parity. Writes slow down from here, and fail a little before 100%. \
             `zfs list -o space -r {}` shows what files and snapshots take.",
            shell_word(&pool.name)
        );
        Some(Finding::new(ZpoolNearlyFull, Warning, 1.0, summary).with_remedy(remedy))
    }
}
