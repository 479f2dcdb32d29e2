//! Which counts the fleet's flagged drives at work have, inferred from those of its failed ones.

use super::draft::Draft;
use crate::field::fleet::{FlaggedFailure, Fleet};
use std::collections::BTreeMap;
use zpool_risk::harness::Profile;

/// Each round fits the levels and then the makers, which disturbs the levels less and less.
const RAKING_ROUNDS: usize = 6;

/// The state of a failed drive, and the drive-years at work that it stands for.
struct State<'a> {
    failure: &'a FlaggedFailure,
    years: f64,
}

pub struct FlaggedMix<'a>(Vec<State<'a>>);

impl<'a> FlaggedMix<'a> {
    /// A failure in a state of hazard h stands for 1/h drive-years in that state. The hazard of the
    /// moment rises with the counts more steeply than a 90-day rate does, so it takes the steeper power.
    pub fn new(fleet: &'a Fleet, draft: &Draft) -> Self {
        let coefficients = &draft.coefficients;
        let profiles = profiles_of_flagged(fleet, draft);
        let state = |failure: &'a FlaggedFailure| {
            let scale = profiles[failure.model.as_str()].defect_scale;
            let score = coefficients.defects.score(failure.counts);
            let hazard = scale * score.powf(coefficients.old.overlap_power);
            State {
                failure,
                years: 1.0 / hazard,
            }
        };

        let mut mix = Self(fleet.flagged.iter().map(state).collect());
        for _ in 0..RAKING_ROUNDS {
            mix.rake(fleet);
        }
        mix
    }

    /// Corrects it by what is known of the drives at work: each level's share, and each maker's
    /// drive-years.
    fn rake(&mut self, fleet: &Fleet) {
        let flagged_levels = &fleet.levels_in_2026[1..];
        let years_at_levels: f64 = flagged_levels.iter().map(|level| level.years).sum();
        let damaged_years = self.years(|failure| failure.level() > 0);
        for (level, known) in (1..).zip(flagged_levels) {
            let years = damaged_years * known.years / years_at_levels;
            self.scale_to(years, |failure| failure.level() == level);
        }

        for row in &fleet.makers {
            self.scale_to(row.flagged.years, |failure| failure.maker == row.maker);
        }
    }

    fn years(&self, is_of_kind: impl Fn(&FlaggedFailure) -> bool) -> f64 {
        let of_kind = self.0.iter().filter(|state| is_of_kind(state.failure));
        of_kind.map(|state| state.years).sum()
    }

    fn scale_to(&mut self, years: f64, is_of_kind: impl Fn(&FlaggedFailure) -> bool) {
        let factor = years / self.years(&is_of_kind);
        for state in self.0.iter_mut().filter(|state| is_of_kind(state.failure)) {
            state.years *= factor;
        }
    }

    pub fn mean_rate(
        &self,
        is_of_kind: impl Fn(&FlaggedFailure) -> bool,
        rate: impl Fn(&FlaggedFailure) -> f64,
    ) -> f64 {
        let of_kind = self.0.iter().filter(|state| is_of_kind(state.failure));
        let failures: f64 = of_kind.map(|state| state.years * rate(state.failure)).sum();
        failures / self.years(&is_of_kind)
    }
}

/// By model, since a profile is slow to work out.
pub fn profiles_of_flagged<'a>(
    fleet: &'a Fleet,
    draft: &'a Draft,
) -> BTreeMap<&'a str, Profile<'a>> {
    let mut profiles = BTreeMap::new();
    for failure in &fleet.flagged {
        let model = failure.model.as_str();
        profiles
            .entry(model)
            .or_insert_with(|| draft.profile(model));
    }
    profiles
}
