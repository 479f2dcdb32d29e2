//! The alerts that a report calls for.

use super::condition::Condition;
use super::judge::PoolJudge;
use super::tracker::Tracker;
use super::{blindness, devices, redundancy, upkeep};
use crate::assess::memory::Memory;
use crate::assess::report::Report;
use crate::read::config::Config;

/// Says whether one alert stands for a pool.
type Judgement = for<'a> fn(&PoolJudge<'a>) -> Option<Condition<'a>>;

const JUDGEMENTS: &[Judgement] = &[
    redundancy::unavailable,
    redundancy::no_redundancy,
    redundancy::loss_risk,
    redundancy::yearly_risk,
    redundancy::missing_slots,
    redundancy::idle_spare,
    devices::failed_devices,
    devices::device_errors,
    devices::drives_likely_to_fail,
    devices::firmware_deadline,
    upkeep::permanent_errors,
    upkeep::stalled_resilver,
    upkeep::overdue_scrub,
    upkeep::nearly_full,
];

/// Without those that the config disables. `firing` holds the alerts that are already firing, which
/// are slower to end than to begin.
pub fn standing_conditions<'a>(
    report: &'a Report,
    config: &'a Config,
    memory: &'a Memory,
    firing: &'a Tracker,
) -> Vec<Condition<'a>> {
    let mut conditions = Vec::new();
    for pool in report.assessed() {
        conditions.extend(of_pool(&PoolJudge::new(pool, config, firing)));
    }
    conditions.extend(blindness::conditions(report, config, memory));

    conditions.retain(|condition| config.is_alert_enabled(condition.name(), condition.pool()));
    conditions
}

fn of_pool<'a>(judge: &PoolJudge<'a>) -> Vec<Condition<'a>> {
    let mut conditions = Vec::new();
    for judgement in JUDGEMENTS {
        conditions.extend(judgement(judge));
    }
    conditions.extend(devices::otherwise_unhealthy(judge, &conditions));
    conditions
}
