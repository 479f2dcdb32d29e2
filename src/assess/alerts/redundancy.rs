//! Alerts on a pool's copies, and on its chance of loss.

use super::condition::{Condition, Trouble};
use super::judge::PoolJudge;
use crate::assess::pools::VdevReport;
use crate::assess::report::PoolReport;
use crate::facts::alert::AlertName::{ZpoolLossRisk, ZpoolYearlyRiskHigh};
use crate::facts::alert::Severity::{Critical, Warning};

pub fn unavailable<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    if !judge.pool.unavailable {
        return None;
    }
    Some(judge.raise(Critical, Trouble::Unavailable))
}

/// A vdev that never had redundancy counts toward the yearly risk instead.
pub fn no_redundancy<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let vdevs = judge.pool.vital_vdevs();
    let exposed: Vec<&VdevReport> = vdevs
        .filter(|vdev| vdev.parity > 0 && vdev.fault_tolerance <= 0)
        .collect();
    if exposed.is_empty() {
        return None;
    }

    let count = exposed.len();
    let trouble = Trouble::NoRedundancy(exposed);
    Some(judge.raise(Critical, trouble).with_count(count))
}

pub fn loss_risk<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let pool = judge.pool;
    if is_whole(pool) {
        return None;
    }

    let loss = pool.figures.loss_probability.month;
    let severity = if loss.0 >= judge.level(ZpoolLossRisk, Critical, pool.thresholds.critical.0) {
        Critical
    } else if loss.0 >= judge.level(ZpoolLossRisk, Warning, pool.thresholds.warning.0) {
        Warning
    } else {
        return None;
    };

    let trouble = Trouble::LossRisk(loss);
    Some(judge.raise(severity, trouble).with_value(loss.0))
}

pub fn yearly_risk<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let pool = judge.pool;
    // Losing a drive must not look like the end of a high yearly risk.
    let may_fire = is_whole(pool) || judge.is_firing(ZpoolYearlyRiskHigh);
    let loss = pool.figures.loss_probability.year;
    let level = judge.level(ZpoolYearlyRiskHigh, Warning, pool.thresholds.yearly_risk.0);

    let condition = judge.raise(Warning, Trouble::YearlyRiskHigh(loss));
    (may_fire && loss.0 >= level).then(|| condition.with_value(loss.0))
}

/// In any vdev, even one that the pool can do without.
pub fn missing_slots<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let missing: usize = judge.pool.vdevs.iter().map(|vdev| vdev.missing).sum();
    if missing == 0 {
        return None;
    }

    let trouble = Trouble::SlotsMissing(missing);
    Some(judge.raise(Warning, trouble).with_count(missing))
}

pub fn idle_spare<'a>(judge: &PoolJudge<'a>) -> Option<Condition<'a>> {
    let pool = judge.pool;
    if pool.unavailable {
        return None;
    }

    let mut gaps = pool.vdevs.iter().flat_map(|vdev| &vdev.gaps);
    let spare = gaps.find_map(|gap| pool.spares.get(gap.idle_spare?))?;
    Some(judge.raise(Warning, Trouble::SpareIdle(spare)))
}

fn is_whole(pool: &PoolReport) -> bool {
    pool.missing == 0 && !pool.unavailable
}
