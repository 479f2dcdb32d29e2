//! The alerts that a report calls for.

use super::judge::PoolJudge;
use super::{Tracker, blindness};
use crate::assess::memory::Memory;
use crate::assess::report::Report;
use crate::facts::alert::Alert;
use crate::facts::alert::AlertName::*;
use crate::read::config::Config;

/// `firing` holds the alerts that are already firing, which are slower to end than to begin.
pub fn conditions(
    report: &Report,
    config: &Config,
    memory: &Memory,
    firing: &Tracker,
) -> Vec<Alert> {
    let mut alerts = Vec::new();
    for pool in report.assessed() {
        let mut judge = PoolJudge::new(pool, config, firing);
        judge.judge_redundancy();
        judge.judge_devices();
        judge.judge_firmware();
        judge.judge_upkeep();
        judge.pass_on_what_else_zfs_says();
        alerts.extend(judge.into_alerts());
    }
    alerts.extend(blindness::alerts(report, config, memory));

    alerts.retain(|alert| config.is_alert_enabled(alert.name, alert.pool.as_deref()));
    crate::facts::alert::most_severe_first(&mut alerts);
    alerts
}

/// Whether `report` can show that `alert` is over. What cannot be seen is never resolved.
pub fn is_in_sight(
    alert: &Alert,
    report: &Report,
    config: &Config,
    memory: &Memory,
    smart_is_pending: bool,
) -> bool {
    if !config.is_alert_enabled(alert.name, alert.pool.as_deref()) {
        return true;
    }
    let Some(name) = &alert.pool else {
        return alert.name != ZpoolSmartUnread
            || (report.collectors.zpool.success && !smart_is_pending);
    };
    let Some(pool) = report.assessed().find(|pool| pool.name == *name) else {
        let is_forgotten = !memory.pools.contains_key(name);
        return report.collectors.zpool.success && is_forgotten;
    };

    let awaits_smart = smart_is_pending
        && matches!(
            alert.name,
            ZpoolDriveLikelyToFail | ZpoolFirmwareDeadline | ZpoolYearlyRiskHigh | ZpoolLossRisk
        );
    // A pool that is out of reach has errors everywhere, and so shows nothing of who is to blame.
    let is_masked = pool.unavailable
        && matches!(
            alert.name,
            ZpoolPermanentErrors
                | ZpoolFirmwareDeadline
                | ZpoolDeviceErrors
                | ZpoolDriveLikelyToFail
                | ZpoolUnhealthy
        );
    let lacks_sizes = alert.name == ZpoolNearlyFull && pool.fullness().is_none();
    !(pool.stale || pool.may_be_incomplete || awaits_smart || is_masked || lacks_sizes)
}
