//! A pool's figures, from those of the vdevs that it needs, and the figures at which it alerts.
//!
//! Vdevs fail independently, and the pool is lost with the first of them. So each probability is
//! the chance that any vdev is lost, and the rates behind the MTTDLs add up.

use super::deadline::Deadlines;
use super::vdev::{ByHorizon, VdevReport};
use crate::facts::correlation::{CorrelationSource, Estimate};
use crate::facts::units::{Hours, Probability};
use crate::model::loss::{VdevModel, combined_mttdl, loss_given_failures};
use crate::read::config::Config;
use std::collections::BTreeMap;

/// How many of the next failures `loss_given_failures` covers: as many as raidz3 survives.
const NEXT_FAILURES: usize = 3;

/// `docs/model.md` defines each of these, under the same name.
#[derive(Debug)]
pub struct Figures {
    pub loss_probability: ByHorizon,
    /// With every drive and the correlation at the low end of its interval, and at the high end.
    pub loss_probability_low: ByHorizon,
    pub loss_probability_high: ByHorizon,
    /// The chance of loss before the pool is whole again.
    pub incident_loss_probability: Probability,
    /// The chance of loss within a year if nobody replaces anything.
    pub unrepaired_annual_loss_probability: Probability,
    /// The chance that the present incident costs blocks. `None` if sizes are unknown.
    pub damage_probability: Option<Probability>,
    pub mttdl_hours: Hours,
    /// The MTTDL once the pool is whole again.
    pub restored_mttdl_hours: Hours,
    /// When the last missing slot is expected back.
    pub whole_in: Option<Hours>,
    /// The chance of loss if 1, 2 or 3 more drives fail with no repair between.
    pub loss_given_failures: BTreeMap<usize, Probability>,
}

impl Figures {
    /// `unreadable_bit` is the chance that a drive cannot read a given bit.
    pub fn of(vital: &[(&VdevReport, &VdevModel)], unreadable_bit: Probability) -> Self {
        let models = || vital.iter().map(|&(_, model)| model);
        let losses: Vec<ByHorizon> = vital
            .iter()
            .map(|(vdev, _)| vdev.loss_probability)
            .collect();
        let whole_in = models()
            .filter_map(VdevModel::whole_after)
            .reduce(Hours::max);
        let unrepaired_losses = models().map(|model| model.unrepaired_loss(Hours::YEAR));
        let survivals = models().map(|model| model.survival(NEXT_FAILURES));

        let mut figures = Self {
            loss_probability: ByHorizon::any(&losses),
            loss_probability_low: loss_at(Estimate::Low, vital),
            loss_probability_high: loss_at(Estimate::High, vital),
            incident_loss_probability: match whole_in {
                Some(end) => Probability::any(models().map(|model| model.loss_within(end))),
                None => Probability::NEVER,
            },
            unrepaired_annual_loss_probability: Probability::any(unrepaired_losses),
            damage_probability: damage(vital, unreadable_bit),
            mttdl_hours: combined_mttdl(models().map(VdevModel::mttdl)),
            restored_mttdl_hours: combined_mttdl(models().map(VdevModel::restored_mttdl)),
            whole_in,
            loss_given_failures: (1..).zip(loss_given_failures(survivals)).collect(),
        };

        for (vdev, model) in vital {
            if let Some(deadlines) = vdev.deadlines() {
                figures.allow_for(&deadlines, model);
            }
        }
        figures
    }

    /// For a pool whose data is out of reach. It may come back with its drives, but is not counted
    /// on to.
    pub fn of_lost_pool() -> Self {
        let certain_losses = (1..=NEXT_FAILURES).map(|count| (count, Probability::CERTAIN));
        Self {
            loss_probability: ByHorizon::CERTAIN,
            loss_probability_low: ByHorizon::CERTAIN,
            loss_probability_high: ByHorizon::CERTAIN,
            incident_loss_probability: Probability::CERTAIN,
            unrepaired_annual_loss_probability: Probability::CERTAIN,
            damage_probability: Some(Probability::CERTAIN),
            mttdl_hours: Hours::ZERO,
            restored_mttdl_hours: Hours::ZERO,
            whole_in: None,
            loss_given_failures: certain_losses.collect(),
        }
    }

    /// Keeps the figures that count random failures only from promising more than one vdev's
    /// firmware deadlines allow.
    fn allow_for(&mut self, deadlines: &Deadlines, model: &VdevModel) {
        if let Some(time) = deadlines.certain_loss_after(model) {
            self.mttdl_hours = self.mttdl_hours.min(time);
        }
        if let Some(time) = deadlines.certain_loss_once_restored(model) {
            self.restored_mttdl_hours = self.restored_mttdl_hours.min(time);
        }

        if let Some(end) = self.whole_in {
            let meanwhile = deadlines.loss_within(model, end);
            self.incident_loss_probability =
                Probability::any([self.incident_loss_probability, meanwhile]);
        }

        let by_chance = self.unrepaired_annual_loss_probability;
        let with_deadlines = deadlines.unrepaired_loss(model, Hours::YEAR);
        self.unrepaired_annual_loss_probability = Probability(by_chance.0.max(with_deadlines.0));
    }
}

fn loss_at(estimate: Estimate, vital: &[(&VdevReport, &VdevModel)]) -> ByHorizon {
    let losses: Vec<ByHorizon> = vital
        .iter()
        .map(|(vdev, _)| vdev.loss_at(estimate))
        .collect();
    ByHorizon::any(&losses)
}

/// `None` if any vdev's is unknown: to leave that one out would understate the pool's.
fn damage(vital: &[(&VdevReport, &VdevModel)], unreadable_bit: Probability) -> Option<Probability> {
    let mut chances = Vec::with_capacity(vital.len());
    for (vdev, model) in vital {
        chances.push(vdev.damage(model, unreadable_bit)?);
    }
    Some(Probability::any(chances))
}

/// The figures at which a pool alerts.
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
/// Flash drives fail together far more than disks do, so the same state of a pool has higher odds.
const FLASH: Defaults = Defaults {
    warning: Probability(1e-3),
    critical: Probability(2e-2),
    yearly_risk: Probability(1.5e-2),
};
/// For a `correlation` that the config sets, which has no burst and so gives lower odds.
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
