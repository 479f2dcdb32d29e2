//! A vdev's model, solved.

use super::deadline::with_deadlines;
use super::parts::VdevParts;
use crate::assess::pools::horizon::ByHorizon;
use crate::facts::correlation::Estimate;
use crate::model::loss::VdevModel;

pub struct AssessedVdev<'a> {
    pub parts: VdevParts<'a>,
    /// At the best estimate. `None` if the vdev is lost.
    pub risk: Option<VdevRisk>,
}

pub struct VdevRisk {
    pub model: VdevModel,
    /// By random failures alone.
    pub random_loss: ByHorizon,
    /// By those and by its drives' firmware deadlines.
    pub loss: ByHorizon,
}

/// A vdev that the pool needs, and that is alive.
pub struct VitalVdev<'a> {
    /// Among all the pool's vdevs.
    pub index: usize,
    pub parts: &'a VdevParts<'a>,
    pub risk: &'a VdevRisk,
}

impl<'a> AssessedVdev<'a> {
    pub(super) fn of(parts: VdevParts<'a>) -> Self {
        let risk = VdevRisk::of(&parts, Estimate::Best);
        Self { parts, risk }
    }
}

impl VdevRisk {
    fn of(parts: &VdevParts, estimate: Estimate) -> Option<Self> {
        let model = parts.model(estimate)?;
        let random_loss = ByHorizon::of(&model);
        let loss = with_deadlines(random_loss, parts, &model);
        Some(Self {
            model,
            random_loss,
            loss,
        })
    }
}

impl VitalVdev<'_> {
    pub fn loss_at(&self, estimate: Estimate) -> Option<ByHorizon> {
        VdevRisk::of(self.parts, estimate).map(|risk| risk.loss)
    }
}
