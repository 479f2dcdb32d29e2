//! What the histories of 2013 to 2016 give: the old generation, and the shapes that only they are
//! rich enough for, which are infancy, each count's weight, fading, and the year ahead.

use super::draft::{Draft, from_one_reading, with_growth};
use crate::field::windows::{Start, Window, failures_in, select};
use crate::numeric::log_spread;
use std::collections::BTreeMap;
use zpool_risk::harness::Profile;
use zpool_risk::harness::coefficients::{
    Coefficients, DefectWeights, Generation, MODERN_FROM_TB, ModelScales, YearAhead,
};

/// A model with fewer failures gets no scales of its own.
const ENOUGH_FAILURES: f64 = 40.0;
/// Shrinks a model's scales toward 1.
const PRIOR_FAILURES: f64 = 5.0;
/// With fewer failures expected, a group strays from the fit mostly by chance.
const TELLING_FAILURES: f64 = 10.0;

pub fn estimate(draft: &mut Draft, histories: &[Window]) {
    let capacity_tb = |start: &Start| draft.coefficients.capacity_tb.get(&start.model).copied();
    let is_old = |start: &Start| capacity_tb(start) < Some(MODERN_FROM_TB);
    let windows: Vec<Window> = select(histories, is_old).into_iter().cloned().collect();
    let clean = select(&windows, Start::is_clean);
    let flagged = select(&windows, Start::is_flagged);

    draft.coefficients.old = Generation {
        overlap_power: 1.0,
        defect_scale: 1.0,
        ..Generation::default()
    };
    fit_clean(draft, &clean);
    fit_defects(draft, &flagged);
    fit_growth(draft, &flagged);

    // Before the models get their scales, as the spreads must hold for models without any.
    draft.coefficients.old.clean_spread = spread(draft, &clean);
    draft.coefficients.old.defect_spread = spread(draft, &flagged);
    draft.coefficients.models = model_scales(draft, &windows);

    fit_year_ahead(draft, &select(&windows, |_| true));
}

fn fit_clean(draft: &mut Draft, clean: &[&Window]) {
    let set = |coefficients: &mut Coefficients, values: [f64; 4]| {
        let [afr, power, infant_excess, infant_years] = values;
        coefficients.old.clean_afr = afr;
        coefficients.old.clean_power = power;
        coefficients.age.infant_excess = infant_excess;
        coefficients.age.infant_years = infant_years;
    };
    draft.fit([0.015, 0.9, 1.0, 0.2], set, |draft| {
        draft.log_likelihood(clean, from_one_reading)
    });
}

/// Every weight and power is positive, so more defects never lower a rate.
fn fit_defects(draft: &mut Draft, flagged: &[&Window]) {
    let set = |coefficients: &mut Coefficients, values: [f64; 10]| {
        let [
            overlap_power,
            weight @ ..,
            reallocated,
            uncorrectable,
            pending,
            offline,
        ] = values;
        coefficients.old.overlap_power = overlap_power;
        // Many timeouts foretell no more than one does, and a bad cable can make thousands.
        coefficients.defects = DefectWeights {
            weight,
            power: [reallocated, uncorrectable, 0.0, pending, offline],
        };
    };
    let start = [1.3, 0.1, 0.3, 0.1, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3];
    draft.fit(start, set, |draft| {
        draft.log_likelihood(flagged, from_one_reading)
    });
}

fn fit_growth(draft: &mut Draft, flagged: &[&Window]) {
    let set = |coefficients: &mut Coefficients, values: [f64; 3]| {
        let [fresh_factor, fade_power, steady_power] = values;
        coefficients.old.fresh_factor = fresh_factor;
        coefficients.old.fade_power = fade_power;
        coefficients.old.steady_power = steady_power;
    };
    draft.fit([1.5, 0.2, 0.2], set, |draft| {
        draft.log_likelihood(flagged, with_growth)
    });
}

fn fit_year_ahead(draft: &mut Draft, windows: &[&Window]) {
    let set = |coefficients: &mut Coefficients, [sickening_share, lasting_share]: [f64; 2]| {
        coefficients.year = YearAhead {
            sickening_share,
            lasting_share,
        };
    };
    let next_year = |profile: &Profile, start: &Start| {
        profile.next_year(Some(start.age_years()), profile.defect_excess(start.counts))
    };
    let score = |draft: &Draft| {
        let rated = draft.rated(windows, next_year).into_iter();
        rated
            .map(|(window, rate)| window.year.log_likelihood(rate))
            .sum()
    };
    draft.fit([0.2, 0.9], set, score);
}

/// Some models give fair warning, and others fail out of the blue.
fn model_scales(draft: &Draft, windows: &[Window]) -> BTreeMap<String, ModelScales> {
    let scale = |windows: &[&Window]| {
        let actual = failures_in(windows.iter().copied());
        (actual + PRIOR_FAILURES) / (draft.predicted_failures(windows) + PRIOR_FAILURES)
    };

    let mut by_model = BTreeMap::new();
    for of_model in windows.chunk_by(Window::is_of_same_model) {
        if failures_in(of_model) >= ENOUGH_FAILURES {
            let scales = ModelScales {
                clean: scale(&select(of_model, Start::is_clean)),
                defects: scale(&select(of_model, Start::is_flagged)),
            };
            by_model.insert(of_model[0].start.model.clone(), scales);
        }
    }
    by_model
}

/// How far, in logarithms, the failures of one model in one year of age stray from the prediction.
fn spread(draft: &Draft, windows: &[&Window]) -> f64 {
    #[derive(Default)]
    struct Cell {
        actual: f64,
        predicted: f64,
    }

    let mut cells: BTreeMap<(&str, u32), Cell> = BTreeMap::new();
    for (window, rate) in draft.rated(windows, from_one_reading) {
        let year_of_age = window.start.age_weeks / 52;
        let cell = cells.entry((&window.start.model, year_of_age)).or_default();
        cell.actual += window.quarter.failures;
        cell.predicted += window.quarter.years * rate;
    }

    cells.retain(|_, cell| cell.predicted >= TELLING_FAILURES);
    // Half a failure keeps the logarithm of a cell with none finite.
    log_spread(
        cells
            .values()
            .map(|cell| (cell.actual + 0.5) / cell.predicted),
    )
}
