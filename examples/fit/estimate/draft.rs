//! The coefficients while they are being fitted, and the product's formulas applied to windows.

use crate::field::windows::{Start, Window, failures_in};
use crate::numeric::{maximise, mean};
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
    let factor = match start.watched {
        Some(watched) => {
            let growths = watched.growths().into_iter();
            mean(growths.map(|growth| profile.growth_factor(growth)))
        }
        None => 1.0,
    };
    profile.clean(Some(start.age_years())) + factor * profile.defect_excess(start.counts)
}

impl Draft<'_> {
    pub fn profile(&self, model: &str) -> Profile<'_> {
        let record = self.table.0.get(model).copied().unwrap_or_default();
        Profile::new(&self.coefficients, model, &record, Media::Hdd, None)
    }

    /// Each window with its rate. The windows of a model must be next to each other.
    pub fn rated<'w>(&self, windows: &[&'w Window], formula: Formula) -> Vec<(&'w Window, f64)> {
        let mut rated = Vec::with_capacity(windows.len());
        for of_model in windows.chunk_by(|one, next| one.is_of_same_model(next)) {
            let profile = self.profile(&of_model[0].start.model);
            for &window in of_model {
                rated.push((window, formula(&profile, &window.start)));
            }
        }
        rated
    }

    /// Of the windows' next 90 days.
    pub fn log_likelihood(&self, windows: &[&Window], formula: Formula) -> f64 {
        let rated = self.rated(windows, formula).into_iter();
        rated
            .map(|(window, rate)| window.quarter.log_likelihood(rate))
            .sum()
    }

    /// In the windows' next 90 days, from one reading.
    pub fn predicted_failures(&self, windows: &[&Window]) -> f64 {
        let rated = self.rated(windows, from_one_reading).into_iter();
        rated
            .map(|(window, rate)| window.quarter.years * rate)
            .sum()
    }

    /// Actual failures over predicted ones.
    pub fn shortfall(&self, windows: &[&Window]) -> f64 {
        failures_in(windows.iter().copied()) / self.predicted_failures(windows)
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
