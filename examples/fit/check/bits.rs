//! How much the rates tell, in one number.

use super::held_out::HeldOut;
use crate::field::Outcome;
use std::f64::consts::LN_2;

/// The gain in Poisson log-likelihood over one flat rate, in bits for each failure.
pub struct Bits {
    pub base: f64,
    pub from_one_reading: f64,
    pub with_growth: f64,
}

impl Bits {
    pub fn of(histories: &[HeldOut]) -> Self {
        let all = Outcome::total(histories.iter().map(|rated| rated.window.quarter));
        let of_flat_rate = all.log_likelihood(all.afr());
        let bits = |rate: fn(&HeldOut) -> f64| {
            let of_window = |rated: &HeldOut| rated.window.quarter.log_likelihood(rate(rated));
            let of_rates: f64 = histories.iter().map(of_window).sum();
            (of_rates - of_flat_rate) / all.failures / LN_2
        };
        Self {
            base: bits(|rated| rated.base),
            from_one_reading: bits(|rated| rated.from_one_reading),
            with_growth: bits(|rated| rated.with_growth),
        }
    }

    pub fn markdown(&self) -> String {
        let rows = [
            ("the model's rate alone", self.base),
            ("one SMART reading", self.from_one_reading),
            ("with the time since the counts grew", self.with_growth),
        ];
        let rows = rows
            .map(|(predictor, bits)| format!("| {predictor} | {bits:.2} |\n"))
            .concat();
        format!("| predictor | bits for each failure |\n|---|--:|\n{rows}")
    }
}
