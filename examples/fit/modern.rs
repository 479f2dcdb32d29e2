//! What the samples since 2020 give: the modern generation. They are too thin to weigh each count,
//! so they set the level and the steepness of the old generation's shape.

use crate::draft::{Draft, from_one_reading, select, with_growth};
use crate::field::MakerRow;
use crate::fleet::{FlaggedFailure, Fleet};
use crate::numeric::{geometric_mean, log_spread, maximise};
use crate::windows::{CASE_CONTROL_MODEL, COHORT_MODEL, Start, Window};
use std::collections::BTreeMap;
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
    maximise([0.005, 1.1], score)[1].max(1.0)
}

pub fn estimate(draft: &mut Draft, samples: &Samples) {
    // Until it is fitted, the generation's scale must put no floor under a model's.
    draft.coefficients.modern = Generation {
        defect_scale: 0.0,
        ..draft.coefficients.old
    };
    fit_clean(draft, samples);
    fit_steepness(draft, samples);
    fit_scales(draft, samples);
    fit_growth(draft, samples.cohort);

    draft.coefficients.modern.clean_spread = clean_spread(draft, samples.fleet);
    draft.coefficients.modern.defect_spread = defect_spread(draft, samples.fleet);
}

/// The failures by model say how far the rate follows the model's. They miss the drives that show a
/// defect only at the very end, so the level is from the three samples that look ahead.
fn fit_clean(draft: &mut Draft, samples: &Samples) {
    let models = &samples.fleet.models;
    let bases: Vec<f64> = models
        .iter()
        .map(|model| draft.profile(&model.key).base)
        .collect();
    let [_, power] = maximise([0.003, 0.5], |[level, power]| {
        let rated = models.iter().zip(&bases);
        rated
            .map(|(model, base)| {
                model
                    .unwarned
                    .log_likelihood(level * (base / 0.01).powf(power))
            })
            .sum()
    });
    draft.coefficients.modern.clean_power = power;

    let cohort = select(samples.cohort, Start::is_clean);
    let case_control = select(samples.case_control, Start::is_clean);
    let set = |coefficients: &mut Coefficients, afr: f64| coefficients.modern.clean_afr = afr;
    draft.balance(set, |draft| {
        let of_fleet = samples
            .fleet
            .mean_clean_rate(|model| draft.profile(&model.key).clean(Some(model.age_years)));
        geometric_mean(&[
            draft.shortfall(&cohort, from_one_reading),
            draft.shortfall(&case_control, from_one_reading),
            samples.fleet.clean_outcome().afr() / of_fleet,
        ])
    });
}

/// Only the cohort looks 90 days ahead, and it has few failures, so the histories have an equal say.
fn fit_steepness(draft: &mut Draft, samples: &Samples) {
    let cohort = select(samples.cohort, |start| !start.is_clean());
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
    draft.coefficients.modern.overlap_power = geometric_mean(&powers);
}

fn set_defect_scale(coefficients: &mut Coefficients, model: &str, defects: f64) {
    coefficients.models.insert(
        model.to_owned(),
        ModelScales {
            clean: 1.0,
            defects,
        },
    );
}

/// Actual failures over predicted ones, among these makers' flagged disks.
fn flagged_shortfall(draft: &Draft, fleet: &Fleet, makers: &[&MakerRow]) -> f64 {
    let mut profiles = BTreeMap::new();
    for failure in &fleet.flagged {
        profiles
            .entry(failure.model.as_str())
            .or_insert_with(|| draft.profile(&failure.model));
    }
    let rate = |failure: &FlaggedFailure| {
        let profile = &profiles[failure.model.as_str()];
        profile.clean(Some(failure.age_years)) + profile.defect_excess(failure.counts)
    };
    let mix = fleet.flagged_mix(draft);
    let predicted = |row: &&MakerRow| {
        row.flagged.years * mix.mean_rate(|failure| failure.maker == row.maker, rate)
    };
    makers.iter().map(|row| row.flagged.failures).sum::<f64>()
        / makers.iter().map(predicted).sum::<f64>()
}

/// The fleet's Seagate models run on with counts that others' do not, so they share a lower scale.
/// An unknown Seagate does not get it: the ST12000NM0008 shows that it is no rule of the maker's.
fn fit_scales(draft: &mut Draft, samples: &Samples) {
    let fleet = samples.fleet;
    let (seagate, others): (Vec<_>, Vec<_>) =
        fleet.makers.iter().partition(|row| row.maker == SEAGATE);
    draft.balance(
        |coefficients, scale| coefficients.modern.defect_scale = scale,
        |draft| flagged_shortfall(draft, fleet, &others),
    );

    for (model, windows) in [
        (COHORT_MODEL, samples.cohort),
        (CASE_CONTROL_MODEL, samples.case_control),
    ] {
        let flagged = select(windows, |start| !start.is_clean());
        draft.balance(
            |coefficients, scale| set_defect_scale(coefficients, model, scale),
            |draft| draft.shortfall(&flagged, from_one_reading),
        );
    }

    let seagates = fleet
        .models
        .iter()
        .filter(|model| model.maker == SEAGATE)
        .map(|model| model.key.as_str());
    let without_scale: Vec<&str> = seagates
        .filter(|&key| !draft.coefficients.models.contains_key(key))
        .collect();
    draft.balance(
        |coefficients, scale| {
            without_scale
                .iter()
                .for_each(|model| set_defect_scale(coefficients, model, scale))
        },
        |draft| flagged_shortfall(draft, fleet, &seagate),
    );

    // That is only what a rough mix leaves over, so the mildest model that was measured has an equal say.
    let measured = draft.profile(COHORT_MODEL).defect_scale;
    for model in without_scale {
        let scale = geometric_mean(&[draft.profile(model).defect_scale, measured]);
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
    let level = draft.shortfall(&watched, from_one_reading);
    let mut of_quarter = draft.with(|coefficients| {
        coefficients
            .models
            .entry(COHORT_MODEL.to_owned())
            .and_modify(|scales| scales.defects *= level);
    });
    let set = |coefficients: &mut Coefficients, [fresh_factor, steady_power]: [f64; 2]| {
        coefficients.modern = Generation {
            fresh_factor,
            steady_power,
            ..coefficients.modern
        };
    };
    of_quarter.fit([2.0, 0.3], set, |draft| {
        draft.log_likelihood(&watched, with_growth)
    });
    draft.coefficients.modern = of_quarter.coefficients.modern;
}

/// How far the models' failures without warning stray from the fit.
fn clean_spread(draft: &Draft, fleet: &Fleet) -> f64 {
    let ratios = fleet
        .models
        .iter()
        .map(|model| model.unwarned.afr() / draft.profile(&model.key).clean(Some(model.age_years)));
    log_spread(&ratios.collect::<Vec<_>>())
}

/// How far the two models and the makers stray from their generation.
fn defect_spread(draft: &Draft, fleet: &Fleet) -> f64 {
    let usual = draft.with(|coefficients| coefficients.models.clear());
    let of_model =
        |model: &str| draft.profile(model).defect_scale / usual.profile(model).defect_scale;
    let of_makers = fleet
        .makers
        .iter()
        .map(|row| flagged_shortfall(&usual, fleet, &[row]));
    log_spread(
        &of_makers
            .chain([COHORT_MODEL, CASE_CONTROL_MODEL].map(of_model))
            .collect::<Vec<_>>(),
    )
}
