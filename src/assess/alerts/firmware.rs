//! The alert on drives that will stop at a fixed power-on hour.

use super::judge::{Finding, PoolJudge, with_command};
use crate::assess::plan::Action;
use crate::facts::alert::AlertName::ZpoolFirmwareDeadline;
use crate::facts::alert::Severity::{Critical, Warning};
use crate::facts::units::Hours;
use crate::view::wording;

/// Under this, an update can no longer wait for a planned stop.
const URGENT: Hours = Hours::MONTH;

impl PoolJudge<'_> {
    pub fn judge_firmware(&mut self) {
        let pool = self.pool;
        let Some(deadline) = pool.firmware_deadline() else {
            return;
        };
        let severity = if deadline.hours_left.is_some_and(|left| left <= URGENT) {
            Critical
        } else {
            Warning
        };
        let summary = format!(
            "In {}, {}",
            pool.name,
            wording::known_bad::deadline(&deadline)
        );

        let mut finding = Finding::new(
            ZpoolFirmwareDeadline,
            severity,
            deadline.drives as f64,
            summary,
        );
        finding.remedy = pool
            .advice
            .iter()
            .find(|advice| advice.action() == Action::UpdateFirmware)
            .map(with_command);
        self.raise(finding);
    }
}
