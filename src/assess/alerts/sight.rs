//! Whether a report can show that an alert is over. What cannot be seen is never resolved.

use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::read::config::Config;

/// `smart_is_pending` says that the drives' first answers are still to come.
pub fn is_in_sight(
    alert: &Alert,
    report: &Report,
    config: &Config,
    memory: &Memory,
    smart_is_pending: bool,
) -> bool {
    // An alert that has been disabled ends, whatever can be seen.
    if !config.is_alert_enabled(alert.name, alert.pool.as_deref()) {
        return true;
    }
    let are_pools_read = report.collectors.zpool.success;

    let Some(pool_name) = &alert.pool else {
        return !is_about_smart(alert) || (are_pools_read && !smart_is_pending);
    };
    match report.assessed().find(|pool| pool.name == *pool_name) {
        Some(pool) => pool_shows(pool, alert.name, smart_is_pending),
        // The alerts of a pool that is not there end only once it is forgotten.
        None => are_pools_read && !memory.pools.contains_key(pool_name),
    }
}

fn is_about_smart(alert: &Alert) -> bool {
    match alert.name {
        AlertName::ZpoolSmartUnread => true,
        // When it is critical, it is about `zpool`.
        AlertName::ZpoolMonitorBlind => alert.severity == Severity::Warning,
        _ => false,
    }
}

fn pool_shows(pool: &PoolReport, name: AlertName, smart_is_pending: bool) -> bool {
    let is_doubtful = pool.stale || pool.may_be_incomplete;
    let awaits_smart = smart_is_pending && rests_on_smart(name);
    let is_masked = pool.unavailable && is_masked_while_unavailable(name);
    let lacks_sizes = name == AlertName::ZpoolNearlyFull && pool.fullness().is_none();
    !(is_doubtful || awaits_smart || is_masked || lacks_sizes)
}

fn rests_on_smart(name: AlertName) -> bool {
    matches!(
        name,
        AlertName::ZpoolDriveLikelyToFail
            | AlertName::ZpoolFirmwareDeadline
            | AlertName::ZpoolYearlyRiskHigh
            | AlertName::ZpoolLossRisk
    )
}

/// A pool that is out of reach has errors everywhere, and so shows nothing of who is to blame.
fn is_masked_while_unavailable(name: AlertName) -> bool {
    matches!(
        name,
        AlertName::ZpoolPermanentErrors
            | AlertName::ZpoolFirmwareDeadline
            | AlertName::ZpoolDeviceErrors
            | AlertName::ZpoolDriveLikelyToFail
            | AlertName::ZpoolUnhealthy
    )
}
