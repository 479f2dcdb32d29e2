//! What the samples since 2020 give: the modern generation. They are too thin to weigh each count,
//! so they set the level and the steepness of the old generation's shape.

use super::draft::{Draft, from_one_reading, with_growth};
use super::mix::{FlaggedMix, profiles_of_flagged};
use crate::field::fleet::{FlaggedFailure, Fleet, FleetModel};
use crate::field::samples::{CASE_CONTROL_MODEL, COHORT_MODEL};
use crate::field::totals::MakerRow;
use crate::field::windows::{Start, Window, select};
use crate::numeric::{geometric_mean, log_spread, maximise};
use zpool_risk::harness::coefficients::{Coefficients, Generation, ModelScales};

const SEAGATE: &str = "Seagate";

pub struct Samples<'a> {
    pub cohort: &'a [Window],
    pub case_control: &'a [Window],
    pub fleet: &'a Fleet,
}

/// How a disk without defects ages. Only the case-control file follows clean disks through the years.
pub fn clean_yearly_growth(case_control: &[Window]) -> f64 {
    let clean = select(case_control, Start::is_clean);
    let score = |[level, growth]: [f64; 2]| {
        let rate = |start: &Start| level * growth.powf(start.age_years().max(1.0) - 3.0);
        clean
            .iter()
            .map(|window| window.quarter.log_likelihood(rate(&window.start)))
            .sum()
    };
    let [_level, growth] = maximise([0.005, 1.1], score);
    // Age never makes a disk safer.
    growth.max(1.0)
}

pub fn estimate(draft: &mut Draft, samples: &Samples) {
    // Until it is fitted, the generation's scale must put no floor under a model's.
    draft.coefficients.modern = Generation {
        defect_scale: 0.0,
        ..draft.coefficients.old
    };
    draft.coefficients.modern.clean_power = clean_power(draft, samples.fleet);
    fit_clean_level(draft, samples);
    fit_steepness(draft, samples);
    fit_usual_scale(draft, samples.fleet);
    fit_sampled_scale(draft, COHORT_MODEL, samples.cohort);
    fit_sampled_scale(draft, CASE_CONTROL_MODEL, samples.case_control);
    fit_seagate_scale(draft, samples.fleet);
    fit_growth(draft, samples.cohort);

    draft.coefficients.modern.clean_spread = clean_spread(draft, samples.fleet);
    draft.coefficients.modern.defect_spread = defect_spread(draft, samples.fleet);
}

/// How far a clean disk's rate follows its model's, from the fleet's failures without warning.
fn clean_power(draft: &Draft, fleet: &Fleet) -> f64 {
    let base = |model: &FleetModel| draft.profile(&model.key).base;
    let bases: Vec<f64> = fleet.models.iter().map(base).collect();
    let [_level, power] = maximise([0.003, 0.5], |[level, power]| {
        let mut score = 0.0;
        for (model, base) in fleet.models.iter().zip(&bases) {
            let rate = level * (base / 0.01).powf(power);
            score += model.unwarned.log_likelihood(rate);
        }
        score
    });
    power
}

fn clean_rate(draft: &Draft, model: &FleetModel) -> f64 {
    draft.profile(&model.key).clean(Some(model.age_years))
}

/// The failures without warning miss the drives that show a defect only at the very end, so the
/// level is from the three samples that look ahead.
fn fit_clean_level(draft: &mut Draft, samples: &Samples) {
    let cohort = select(samples.cohort, Start::is_clean);
    let case_control = select(samples.case_control, Start::is_clean);
    let fleet = samples.fleet;
    let set = |coefficients: &mut Coefficients, afr: f64| coefficients.modern.clean_afr = afr;
    draft.balance(set, |draft| {
        let predicted_for_fleet = fleet.mean_clean_rate(|model| clean_rate(draft, model));
        geometric_mean([
            draft.shortfall(&cohort),
            draft.shortfall(&case_control),
            fleet.clean_outcome().afr() / predicted_for_fleet,
        ])
    });
}

/// Only the cohort looks 90 days ahead, and it has few failures, so the histories have an equal say.
fn fit_steepness(draft: &mut Draft, samples: &Samples) {
    let cohort = select(samples.cohort, Start::is_flagged);
    let set = |coefficients: &mut Coefficients, [overlap_power, scale]: [f64; 2]| {
        coefficients.modern.overlap_power = overlap_power;
        set_defect_scale(coefficients, COHORT_MODEL, scale);
    };
    draft.fit([1.0, 0.3], set, |draft| {
        draft.log_likelihood(&cohort, from_one_reading)
    });
    let powers = [
        draft.coefficients.modern.overlap_power,
        draft.coefficients.old.overlap_power,
    ];
    draft.coefficients.modern.overlap_power = geometric_mean(powers);
}

fn set_defect_scale(coefficients: &mut Coefficients, model: &str, defects: f64) {
    let scales = ModelScales {
        clean: 1.0,
        defects,
    };
    coefficients.models.insert(model.to_owned(), scales);
}

/// Actual failures over predicted ones, among the flagged disks of the makers that are wanted.
fn flagged_shortfall(draft: &Draft, fleet: &Fleet, is_wanted: impl Fn(&str) -> bool) -> f64 {
    let profiles = profiles_of_flagged(fleet, draft);
    let rate = |failure: &FlaggedFailure| {
        let profile = &profiles[failure.model.as_str()];
        profile.clean(Some(failure.age_years)) + profile.defect_excess(failure.counts)
    };

    let mix = FlaggedMix::new(fleet, draft);
    let mut actual = 0.0;
    let mut predicted = 0.0;
    for row in fleet.makers.iter().filter(|row| is_wanted(&row.maker)) {
        let mean_rate = mix.mean_rate(|failure| failure.maker == row.maker, rate);
        actual += row.flagged.failures;
        predicted += row.flagged.years * mean_rate;
    }
    actual / predicted
}

/// The generation's own scale is that of all makers but Seagate.
fn fit_usual_scale(draft: &mut Draft, fleet: &Fleet) {
    draft.balance(
        |coefficients, scale| coefficients.modern.defect_scale = scale,
        |draft| flagged_shortfall(draft, fleet, |maker| maker != SEAGATE),
    );
}

fn fit_sampled_scale(draft: &mut Draft, model: &str, sample: &[Window]) {
    let flagged = select(sample, Start::is_flagged);
    draft.balance(
        |coefficients, scale| set_defect_scale(coefficients, model, scale),
        |draft| draft.shortfall(&flagged),
    );
}

/// The fleet's Seagate models run on with counts that others' do not, so they share a lower scale.
/// An unknown Seagate does not get it: the ST12000NM0008 shows that it is no rule of the maker's.
fn fit_seagate_scale(draft: &mut Draft, fleet: &Fleet) {
    let mut without_scale = Vec::new();
    for model in &fleet.models {
        if model.maker == SEAGATE && !draft.coefficients.models.contains_key(&model.key) {
            without_scale.push(&model.key);
        }
    }
    let set = |coefficients: &mut Coefficients, scale: f64| {
        for model in &without_scale {
            set_defect_scale(coefficients, model, scale);
        }
    };
    draft.balance(set, |draft| {
        flagged_shortfall(draft, fleet, |maker| maker == SEAGATE)
    });

    // That is only what a rough mix leaves over, so the mildest model that was measured has an equal say.
    let measured = draft.profile(COHORT_MODEL).defect_scale;
    for model in without_scale {
        let scale = geometric_mean([draft.profile(model).defect_scale, measured]);
        set_defect_scale(&mut draft.coefficients, model, scale);
    }
}

/// The cohort's second reading tells growing counts from steady ones. How fast a growth fades is the
/// old generation's, as its day is not known.
fn fit_growth(draft: &mut Draft, cohort: &[Window]) {
    let watched = select(cohort, |start| {
        start.is_damaged() && start.watched.is_some()
    });

    // That quarter was the quieter one, which says nothing about growth.
    let level = draft.shortfall(&watched);
    let mut of_quarter = draft.clone();
    if let Some(scales) = of_quarter.coefficients.models.get_mut(COHORT_MODEL) {
        scales.defects *= level;
    }

    let set = |coefficients: &mut Coefficients, [fresh_factor, steady_power]: [f64; 2]| {
        coefficients.modern.fresh_factor = fresh_factor;
        coefficients.modern.steady_power = steady_power;
    };
    of_quarter.fit([2.0, 0.3], set, |draft| {
        draft.log_likelihood(&watched, with_growth)
    });
    draft.coefficients.modern = of_quarter.coefficients.modern;
}

/// How far the models' failures without warning stray from the fit.
fn clean_spread(draft: &Draft, fleet: &Fleet) -> f64 {
    let ratio = |model: &FleetModel| model.unwarned.afr() / clean_rate(draft, model);
    log_spread(fleet.models.iter().map(ratio))
}

/// How far the two models and the makers stray from their generation.
fn defect_spread(draft: &Draft, fleet: &Fleet) -> f64 {
    let usual = draft.with(|coefficients| coefficients.models.clear());
    let of_model =
        |model: &str| draft.profile(model).defect_scale / usual.profile(model).defect_scale;
    let of_maker = |row: &MakerRow| flagged_shortfall(&usual, fleet, |maker| maker == row.maker);

    let sampled_models = [COHORT_MODEL, CASE_CONTROL_MODEL].map(of_model);
    log_spread(fleet.makers.iter().map(of_maker).chain(sampled_models))
}
