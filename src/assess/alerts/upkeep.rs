//! Alerts on a pool's data, its scans and its space.

use super::condition::{Condition, Trouble};
use super::judge::PoolJudge;
use crate::assess::pools::ScanKind;
use crate::facts::alert::AlertName::{ZpoolNearlyFull, ZpoolScrubOverdue};
use crate::facts::alert::Severity::{Critical, Warning};

/// A pool that was nearly full must get this far under its threshold: snapshots come and go.
const FULLNESS_RELEASE: f64 = 0.02;

pub fn permanent_errors<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let errors = judge.pool.permanent_errors?;
    // A suspended pool lists all that it could not reach, and most of that is there again once it is back.
    if errors == 0 || judge.pool.unavailable {
        return None;
    }

    let trouble = Trouble::PermanentErrors(errors);
    Some(judge.raise(Critical, trouble).with_value(errors as f64))
}

pub fn stalled_resilver<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let stalled = judge.pool.scan.stalled?;
    let is_too_long = stalled >= judge.config.alerts.resilver_stalled;
    is_too_long.then(|| judge.raise(Warning, Trouble::ResilverStalled(stalled)))
}

pub fn overdue_scrub<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let scan = &judge.pool.scan;
    // One that is under way is not nagged about; neither does starting one end the alert.
    let may_fire = scan.kind == ScanKind::None || judge.is_firing(ZpoolScrubOverdue);
    let limit = judge.config.scrub_overdue(&judge.pool.name);
    if !may_fire || !scan.is_overdue(limit) {
        return None;
    }
    Some(judge.raise(Warning, Trouble::ScrubOverdue(scan.unscrubbed?)))
}

pub fn nearly_full<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let pool = judge.pool;
    let mut level = pool.thresholds.full;
    if judge.is_firing(ZpoolNearlyFull) {
        level -= FULLNESS_RELEASE;
    }

    let trouble = Trouble::NearlyFull {
        fullness: pool.fullness().filter(|&fullness| fullness > level)?,
        free_bytes: pool.size_bytes?.saturating_sub(pool.allocated_bytes?),
    };
    Some(judge.raise(Warning, trouble))
}
