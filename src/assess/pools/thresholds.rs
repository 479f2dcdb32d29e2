//! The figures at which a pool alerts.

use super::vdev::VdevReport;
use crate::facts::correlation::CorrelationSource;
use crate::facts::units::Probability;
use crate::read::config::Config;

#[derive(Debug, Clone, Copy)]
pub struct Thresholds {
    /// With `critical`, a chance of loss within 30 days.
    pub warning: Probability,
    pub critical: Probability,
    pub yearly_risk: Probability,
    /// The share of allocated space above which it is nearly full.
    pub full: f64,
}

/// The thresholds where the config sets none. Each set makes the same everyday states warn and
/// page, under its own assumption of how drives fail together. `docs/runbook.md` lists those
/// states.
struct Defaults {
    warning: Probability,
    critical: Probability,
    /// Under one sound drive's chance of failing, and over a wide raidz1's.
    yearly_risk: Probability,
}

const DISKS: Defaults = Defaults {
    warning: Probability(5e-6),
    critical: Probability(3e-4),
    yearly_risk: Probability(2.5e-3),
};
const FLASH: Defaults = Defaults {
    warning: Probability(1e-3),
    critical: Probability(2e-2),
    yearly_risk: Probability(1.5e-2),
};
const CONSTANT_CORRELATION: Defaults = Defaults {
    warning: Probability(1e-6),
    critical: Probability(1e-4),
    ..DISKS
};

impl Thresholds {
    /// Each is the pool's own setting, or else that for all pools, or else the default.
    pub fn of_pool(name: &str, vdevs: &[VdevReport], config: &Config) -> Self {
        let own = config.pools.get(name);
        let all = &config.alerts;
        let warning = own.and_then(|own| own.warning).or(all.warning);
        let critical = own.and_then(|own| own.critical).or(all.critical);
        let yearly_risk = own.and_then(|own| own.yearly_risk).or(all.yearly_risk);

        let defaults = defaults(vdevs);
        Self {
            warning: warning.unwrap_or(defaults.warning),
            critical: critical.unwrap_or(defaults.critical),
            yearly_risk: yearly_risk.unwrap_or(defaults.yearly_risk),
            full: own.and_then(|own| own.full).unwrap_or(all.full).0,
        }
    }
}

/// Flash's are the most lenient, so they apply only where flash that is still redundant is the
/// main worry.
fn defaults(vdevs: &[VdevReport]) -> Defaults {
    let vital = || vdevs.iter().filter(|vdev| vdev.class.is_vital());
    let main_worry = vital().reduce(greater_worry);

    match main_worry.map(|vdev| vdev.failing_together.source) {
        Some(CorrelationSource::Config) => CONSTANT_CORRELATION,
        Some(CorrelationSource::Flash) if vital().all(|vdev| vdev.fault_tolerance > 0) => FLASH,
        _ => DISKS,
    }
}

/// The vdev that is missing a slot, or else the riskier, or else the first.
fn greater_worry<'a>(first: &'a VdevReport, second: &'a VdevReport) -> &'a VdevReport {
    let worry = |vdev: &VdevReport| (vdev.missing > 0, vdev.loss_probability.year);
    if worry(second) > worry(first) {
        second
    } else {
        first
    }
}
