//! The coefficients while they are being fitted, and the product's formulas applied to windows.

use crate::field::Outcome;
use crate::numeric::{maximise, mean};
use crate::windows::{Start, Window};
use zpool_risk::harness::coefficients::Coefficients;
use zpool_risk::harness::{Media, Profile, RateTable};

#[derive(Clone)]
pub struct Draft<'a> {
    pub coefficients: Coefficients,
    pub table: &'a RateTable,
}

/// A rate for a window, by the formulas of its model.
pub type Formula = fn(&Profile, &Start) -> f64;

pub fn from_one_reading(profile: &Profile, start: &Start) -> f64 {
    profile.clean(Some(start.age_years())) + profile.defect_excess(start.counts)
}

pub fn with_growth(profile: &Profile, start: &Start) -> f64 {
    let factors = |growths: Vec<_>| {
        growths
            .into_iter()
            .map(|growth| profile.growth_factor(growth))
            .collect::<Vec<_>>()
    };
    let factor = start
        .watched
        .map_or(1.0, |watched| mean(&factors(watched.growths())));
    profile.clean(Some(start.age_years())) + factor * profile.defect_excess(start.counts)
}

impl Draft<'_> {
    pub fn profile(&self, model: &str) -> Profile<'_> {
        let seen = self.table.0.get(model).copied().unwrap_or_default();
        Profile::new(&self.coefficients, model, &seen, Media::Hdd, None)
    }

    /// Each window with its rate. The windows of a model must be next to each other.
    pub fn rated<'w>(&self, windows: &[&'w Window], formula: Formula) -> Vec<(&'w Window, f64)> {
        let mut rated = Vec::with_capacity(windows.len());
        for of_model in windows.chunk_by(|one, next| one.start.model == next.start.model) {
            let profile = self.profile(&of_model[0].start.model);
            rated.extend(
                of_model
                    .iter()
                    .map(|&window| (window, formula(&profile, &window.start))),
            );
        }
        rated
    }

    /// Of the windows' next 90 days.
    pub fn log_likelihood(&self, windows: &[&Window], formula: Formula) -> f64 {
        self.rated(windows, formula)
            .into_iter()
            .map(|(window, rate)| window.quarter.log_likelihood(rate))
            .sum()
    }

    /// Actual failures over predicted ones, in the windows' next 90 days.
    pub fn shortfall(&self, windows: &[&Window], formula: Formula) -> f64 {
        let predicted: f64 = self
            .rated(windows, formula)
            .iter()
            .map(|(window, rate)| window.quarter.years * rate)
            .sum();
        total(windows).failures / predicted
    }

    /// A copy with some coefficients changed.
    pub fn with(&self, change: impl FnOnce(&mut Coefficients)) -> Self {
        let mut copy = self.clone();
        change(&mut copy.coefficients);
        copy
    }

    /// Gives the coefficients that `set` writes the values with the highest `score`.
    pub fn fit<const N: usize>(
        &mut self,
        start: [f64; N],
        set: impl Fn(&mut Coefficients, [f64; N]),
        score: impl Fn(&Self) -> f64,
    ) {
        let best = maximise(start, |values| {
            score(&self.with(|coefficients| set(coefficients, values)))
        });
        set(&mut self.coefficients, best);
    }

    /// Gives the level that `set` writes the value at which actual and predicted failures agree.
    pub fn balance(
        &mut self,
        set: impl Fn(&mut Coefficients, f64),
        shortfall: impl Fn(&Self) -> f64,
    ) {
        const MOST_ROUNDS: usize = 200;
        const CLOSE_ENOUGH: f64 = 1e-5;
        // Low, as a level that is too high can be hidden by a cap.
        let mut level = 0.002;
        for _ in 0..MOST_ROUNDS {
            set(&mut self.coefficients, level);
            let shortfall = shortfall(self);
            if (shortfall - 1.0).abs() < CLOSE_ENOUGH {
                break;
            }
            level *= shortfall;
        }
    }
}

pub fn select(windows: &[Window], is_wanted: impl Fn(&Start) -> bool) -> Vec<&Window> {
    windows
        .iter()
        .filter(|window| is_wanted(&window.start))
        .collect()
}

pub fn total(windows: &[&Window]) -> Outcome {
    let mut total = Outcome::default();
    windows.iter().for_each(|window| total.add(window.quarter));
    total
}
