//! The chances of loss at which a pool alerts.

use super::{Thresholds, VdevReport};
use crate::facts::correlation::CorrelationSource;
use crate::facts::units::Probability;
use crate::read::config::Config;

/// The thresholds where the config sets none. Each set makes the same everyday states warn and
/// page, under its own assumption of how drives fail together. `docs/runbook.md` lists those states.
struct Defaults {
    warning: f64,
    critical: f64,
    /// Under one sound drive's chance of failing, and over a wide raidz1's.
    yearly_risk: f64,
}

const DISKS: Defaults = Defaults {
    warning: 5e-6,
    critical: 3e-4,
    yearly_risk: 2.5e-3,
};
const FLASH: Defaults = Defaults {
    warning: 1e-3,
    critical: 2e-2,
    yearly_risk: 1.5e-2,
};
const CONSTANT_CORRELATION: Defaults = Defaults {
    warning: 1e-6,
    critical: 1e-4,
    ..DISKS
};

pub fn of_pool(name: &str, vdevs: &[VdevReport], config: &Config) -> Thresholds {
    let defaults = defaults(vdevs);
    let own = config.pools.get(name);
    let all = &config.alerts;
    Thresholds {
        warning: own
            .and_then(|own| own.warning)
            .or(all.warning)
            .unwrap_or(Probability(defaults.warning)),
        critical: own
            .and_then(|own| own.critical)
            .or(all.critical)
            .unwrap_or(Probability(defaults.critical)),
        yearly_risk: own
            .and_then(|own| own.yearly_risk)
            .or(all.yearly_risk)
            .unwrap_or(Probability(defaults.yearly_risk)),
        full: own.and_then(|own| own.full).unwrap_or(all.full).0,
    }
}

/// Flash's are the most lenient, so they apply only where flash that is still redundant is the main worry.
fn defaults(vdevs: &[VdevReport]) -> Defaults {
    let vital = || vdevs.iter().filter(|vdev| vdev.class.is_vital());
    let worry = |vdev: &VdevReport| (vdev.missing > 0, vdev.loss_probability.year);
    let main_worry = vital().reduce(|worst, vdev| {
        if worry(vdev) > worry(worst) {
            vdev
        } else {
            worst
        }
    });
    match main_worry.map(|vdev| vdev.failing_together.source) {
        Some(CorrelationSource::Config) => CONSTANT_CORRELATION,
        Some(CorrelationSource::Flash) if vital().all(|vdev| vdev.fault_tolerance > 0) => FLASH,
        _ => DISKS,
    }
}
