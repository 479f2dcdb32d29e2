//! Alerts on a pool's copies, and on its chance of loss.

use super::judge::{Finding, PoolJudge};
use crate::facts::alert::AlertName::*;
use crate::facts::alert::Severity::{Critical, Warning};
use crate::facts::device_name::short;
use crate::view::words::{count, odds, some_of};

impl PoolJudge<'_> {
    pub fn judge_redundancy(&mut self) {
        let findings = [
            self.unavailable(),
            self.no_redundancy(),
            self.loss_risk(),
            self.yearly_risk(),
            self.missing_slots(),
            self.idle_spare(),
        ];
        findings
            .into_iter()
            .flatten()
            .for_each(|finding| self.raise(finding));
    }

    fn unavailable(&self) -> Option<Finding> {
        let pool = self.pool;
        let summary = || format!("{} is unavailable ({})", pool.name, pool.state.word());
        pool.unavailable
            .then(|| Finding::new(ZpoolUnavailable, Critical, 1.0, summary()))
    }

    fn no_redundancy(&self) -> Option<Finding> {
        let exposed = self
            .pool
            .vital_vdevs()
            .filter(|vdev| vdev.parity > 0 && vdev.fault_tolerance <= 0);
        let names: Vec<String> = exposed.map(|vdev| short(&vdev.name).to_owned()).collect();
        if names.is_empty() {
            return None;
        }
        let value = names.len() as f64;
        let summary = format!(
            "{} has no redundancy left in {}",
            self.pool.name,
            some_of(names, 4)
        );
        Some(Finding::new(ZpoolNoRedundancy, Critical, value, summary))
    }

    fn loss_risk(&self) -> Option<Finding> {
        let pool = self.pool;
        if pool.missing == 0 && !pool.unavailable {
            return None;
        }
        let loss = pool.figures.loss_probability.month;
        let levels = [
            (Critical, pool.thresholds.critical),
            (Warning, pool.thresholds.warning),
        ];
        let (severity, _) = levels
            .into_iter()
            .find(|&(severity, level)| self.crosses(ZpoolLossRisk, severity, loss.0, level.0))?;

        let summary = if pool.unavailable {
            format!("{} counts as lost until it is back", pool.name)
        } else {
            format!(
                "{} is degraded: the chance of loss is {} within 30 days",
                pool.name,
                odds(loss)
            )
        };
        Some(Finding::new(ZpoolLossRisk, severity, loss.0, summary))
    }

    fn yearly_risk(&self) -> Option<Finding> {
        let pool = self.pool;
        let loss = pool.figures.loss_probability.year;
        let is_whole = pool.missing == 0 && !pool.unavailable;
        // Losing a drive must not look like the end of a high yearly risk.
        let may_fire = is_whole || self.is_firing(ZpoolYearlyRiskHigh);
        if !may_fire
            || !self.crosses(
                ZpoolYearlyRiskHigh,
                Warning,
                loss.0,
                pool.thresholds.yearly_risk.0,
            )
        {
            return None;
        }
        let summary = format!(
            "{} has a high risk even when whole: {} within a year",
            pool.name,
            odds(loss)
        );
        Some(Finding::new(ZpoolYearlyRiskHigh, Warning, loss.0, summary))
    }

    fn missing_slots(&self) -> Option<Finding> {
        let missing = self
            .pool
            .vdevs
            .iter()
            .map(|vdev| vdev.missing)
            .sum::<usize>() as f64;
        let summary = || format!("{} has {}", self.pool.name, count(missing, "missing slot"));
        (missing > 0.0).then(|| Finding::new(ZpoolSlotMissing, Warning, missing, summary()))
    }

    fn idle_spare(&self) -> Option<Finding> {
        let pool = self.pool;
        let mut gaps = pool.vdevs.iter().flat_map(|vdev| &vdev.gaps);
        let spare = gaps
            .find_map(|gap| pool.spares.get(gap.idle_spare?))
            .filter(|_| !pool.unavailable)?;
        let summary = format!(
            "{} has a missing slot, and the spare {} is idle",
            pool.name,
            spare.tag()
        );
        Some(Finding::new(ZpoolSpareIdle, Warning, 1.0, summary))
    }
}
