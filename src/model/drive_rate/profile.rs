//! The fitted formulas: what the coefficients make of one model of drive.
//!
//! `examples/fit` calls these same functions, so the formulas that were fitted and checked are the
//! ones that run.

use super::Growth;
use crate::facts::coefficients::{
    Ageing, ClassPrior, Coefficients, DefectWeights, DriveClass, Generation, MODERN_FROM_TB,
    ModelScales,
};
use crate::facts::drive::Media;
use crate::facts::rate_table::Observed;

/// The age at which the age curves are 1.
const MID_LIFE_YEARS: f64 = 3.0;
/// The field data ends here; older drives are held at this age's factor.
const OLDEST_YEARS: f64 = 10.0;
/// The base rate at which `clean_afr` applies as it stands.
const REFERENCE_AFR: f64 = 0.02;
/// Showing no defects is always worth something: a clean disk has at most this share of the rate of all.
const MOST_CLEAN_SHARE: f64 = 0.9;
/// The fit saw 16-bit counts only.
const HIGHEST_COUNT: u64 = 0xffff;
/// The histories are too short to show defects fading for longer.
const LONGEST_FADE_DAYS: f64 = 730.0;

impl Ageing {
    /// The rate of all drives at an age, over that in mid-life.
    pub fn of_all(&self, years: f64) -> f64 {
        self.curve(years, self.yearly_growth)
    }

    /// The same for drives without defects. Age acts mostly by way of those.
    pub fn of_clean(&self, years: f64) -> f64 {
        self.curve(years, self.clean_yearly_growth)
    }

    /// Geometric growth from the first birthday on. Before it, the rate at that birthday plus an
    /// excess that decays exponentially, and is shifted to reach zero on the day.
    fn curve(&self, years: f64, yearly_growth: f64) -> f64 {
        if years >= 1.0 {
            return yearly_growth.powf(years.min(OLDEST_YEARS) - MID_LIFE_YEARS);
        }
        let infancy = (-years / self.infant_years).exp() - (-1.0 / self.infant_years).exp();
        (1.0 + self.infant_excess * infancy) * yearly_growth.powf(1.0 - MID_LIFE_YEARS)
    }

    /// The mean of [`Self::of_all`] in a fleet that joined new and had this mean age. Its ages
    /// are taken to be spread evenly from zero to twice the mean.
    fn of_fleet(&self, mean_age: f64) -> f64 {
        const STEPS: u32 = 24;
        let ages =
            (0..STEPS).map(|step| 2.0 * mean_age * (f64::from(step) + 0.5) / f64::from(STEPS));
        ages.map(|age| self.of_all(age)).sum::<f64>() / f64::from(STEPS)
    }
}

impl DefectWeights {
    /// The counts are correlated, so their terms are added, never multiplied.
    pub fn score(&self, counts: [u64; 5]) -> f64 {
        let term = |kind: usize| {
            let count = counts[kind].min(HIGHEST_COUNT) as f64;
            self.weight[kind] * count.powf(self.power[kind])
        };
        let present = (0..counts.len()).filter(|&kind| counts[kind] > 0);
        present.map(term).sum()
    }
}

/// The mean of a 90-day rate over the four quarters from an age on.
pub fn over_next_year(years: f64, rate_at: impl Fn(f64) -> f64) -> f64 {
    let quarters = [0.0, 0.25, 0.5, 0.75].map(|later| rate_at(years + later));
    quarters.iter().sum::<f64>() / 4.0
}

/// A model's record, shrunk toward its class.
///
/// The class counts as `prior_failures` more failures, in the drive-years that they take at its
/// rate. So a short record barely moves the rate, and a long one decides it. The record is first
/// discounted, since a fleet's counts vary more than Poisson's would.
///
/// Without that, a model with no failure in its first few drive-years would get a rate of zero, and
/// its pools no risk at all.
struct ShrunkRecord {
    failures: f64,
    afr: f64,
    /// The mean of the age curve over those drive-years.
    age_factor: f64,
}

impl ShrunkRecord {
    fn new(coefficients: &Coefficients, record: &Observed, class: &ClassPrior) -> Self {
        let own_years = record.drive_years() / coefficients.overdispersion;
        let prior_years = class.prior_failures / class.afr;
        let years = own_years + prior_years;
        let failures = class.prior_failures + record.failures / coefficients.overdispersion;

        let class_age_factor = coefficients.age.of_fleet(class.mean_age_years);
        let own_age_factor = match record.mean_age_years {
            Some(mean_age) => coefficients.age.of_fleet(mean_age),
            None => class_age_factor,
        };
        Self {
            failures,
            afr: failures / years,
            age_factor: (own_years * own_age_factor + prior_years * class_age_factor) / years,
        }
    }
}

/// What all drives of one model share. Rates are failures a year.
#[derive(Debug, Clone, Copy)]
pub struct Profile<'a> {
    pub coefficients: &'a Coefficients,
    pub class: DriveClass,
    pub generation: &'a Generation,
    /// The model's rate over all its drives and ages, shrunk toward its class's.
    pub base: f64,
    /// The failures behind `base`: its own, discounted, and the class's prior ones.
    pub effective_failures: f64,
    /// The part of the age curve that `base` already counts.
    age_in_base: f64,
    clean_in_mid_life: f64,
    pub defect_scale: f64,
}

impl<'a> Profile<'a> {
    /// `key` is the model's key. `capacity_tb` counts only if the field data does not know the model's.
    pub fn new(
        coefficients: &'a Coefficients,
        key: &str,
        record: &Observed,
        media: Media,
        capacity_tb: Option<f64>,
    ) -> Self {
        let capacity_tb = coefficients.capacity_tb.get(key).copied().or(capacity_tb);
        let (class, prior) = coefficients.class(media, capacity_tb);
        // The old generation is the riskier, and so serves where the capacity is unknown.
        let is_modern = media == Media::Hdd && capacity_tb >= Some(MODERN_FROM_TB);
        let generation = if is_modern {
            &coefficients.modern
        } else {
            &coefficients.old
        };

        let shrunk = ShrunkRecord::new(coefficients, record, prior);
        let usual = ModelScales {
            clean: 1.0,
            defects: generation.defect_scale,
        };
        let scales = coefficients.models.get(key).copied().unwrap_or(usual);
        // The clean disks of a bad model are worse too, but less than in proportion.
        let of_model = (shrunk.afr / REFERENCE_AFR).powf(generation.clean_power);
        let clean = scales.clean * generation.clean_afr * of_model;

        Self {
            coefficients,
            class,
            generation,
            base: shrunk.afr,
            effective_failures: shrunk.failures,
            age_in_base: shrunk.age_factor,
            clean_in_mid_life: clean.min(MOST_CLEAN_SHARE * shrunk.afr),
            defect_scale: scales.defects,
        }
    }

    /// The rate of all the model's drives at an age, sick ones included, and so above that of its clean ones.
    pub fn overall(&self, years: Option<f64>) -> f64 {
        let Some(years) = years else { return self.base };
        let by_age = self.base * self.coefficients.age.of_all(years) / self.age_in_base;
        by_age.max(self.clean(Some(years)) / MOST_CLEAN_SHARE)
    }

    /// The rate of a disk without defects.
    pub fn clean(&self, years: Option<f64>) -> f64 {
        self.clean_in_mid_life * years.map_or(1.0, |years| self.coefficients.age.of_clean(years))
    }

    /// What SMART's five counts add to [`Self::clean`].
    pub fn defect_excess(&self, counts: [u64; 5]) -> f64 {
        let weigh = |counts: [u64; 5]| {
            let score = self.coefficients.defects.score(counts);
            score.powf(self.generation.overlap_power)
        };
        let excess = self.defect_scale * weigh(counts);
        if self.defect_scale >= self.generation.defect_scale {
            return excess;
        }
        // What pending sectors foretell differs thirtyfold between models, so none is trusted to shrug them off.
        let [_, _, _, pending, _] = counts;
        excess.max(self.generation.defect_scale * weigh([0, 0, 0, pending, 0]))
    }

    /// What the defects' excess is multiplied by, once their counts have been watched.
    pub fn growth_factor(&self, growth: Growth) -> f64 {
        let fade = |days: f64, power: f64| (1.0 + days.min(LONGEST_FADE_DAYS) / 7.0).powf(-power);
        let generation = self.generation;
        match growth {
            Growth::GrewAgo(time) => {
                generation.fresh_factor * fade(time.days(), generation.fade_power)
            }
            // They may have grown just before the watching began, so its first week proves nothing.
            Growth::SteadyFor(time) => fade((time.days() - 7.0).max(0.0), generation.steady_power),
        }
    }

    /// The mean rate over the next year of a disk whose defects add `excess` today. Any disk can
    /// gain defects in that time, and old ones weigh less on the disks that last.
    pub fn next_year(&self, years: Option<f64>, excess: f64) -> f64 {
        let shares = self.coefficients.year;
        let rate_at =
            |years: Option<f64>| self.clean(years) + shares.sickening_share * self.overall(years);
        let undamaged = match years {
            Some(years) => over_next_year(years, |age| rate_at(Some(age))),
            None => rate_at(None),
        };
        undamaged + shares.lasting_share * excess
    }
}
