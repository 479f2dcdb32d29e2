//! Rates each fold's drives with the product's own code, by a fit to the other folds.

use crate::estimate::{Draft, DriveData};
use crate::field::windows::{FOLDS, Window};
use crate::numeric::mean;
use zpool_risk::harness::{DiskRater, SataDisk};

pub struct HeldOutDrives<'a> {
    pub histories: Vec<HeldOut<'a>>,
    pub cohort: Vec<HeldOut<'a>>,
    pub case_control: Vec<HeldOut<'a>>,
}

impl<'a> HeldOutDrives<'a> {
    pub fn new(data: &'a DriveData) -> Self {
        let fits: Vec<Draft> = (0..FOLDS).map(|fold| data.fit(Some(fold))).collect();
        let raters: Vec<DiskRater> = fits
            .iter()
            .map(|fit| DiskRater::new(&fit.coefficients, fit.table))
            .collect();
        let rate = |window: &'a Window| HeldOut::new(window, &raters[window.start.fold as usize]);
        Self {
            histories: data.histories.iter().map(rate).collect(),
            cohort: data.cohort.iter().map(rate).collect(),
            case_control: data.case_control.iter().map(rate).collect(),
        }
    }
}

/// A window, and its rates by a fit that did not see its drives.
pub struct HeldOut<'a> {
    pub window: &'a Window,
    pub base: f64,
    pub from_one_reading: f64,
    pub with_growth: f64,
    pub next_year: f64,
}

impl<'a> HeldOut<'a> {
    fn new(window: &'a Window, rater: &DiskRater) -> Self {
        let start = &window.start;
        let disk = SataDisk {
            model: &start.model,
            years: start.age_years(),
            counts: start.counts,
            growth: None,
        };
        let rating = rater.rate(disk);

        let afr_with = |growth| rater.rate(SataDisk { growth, ..disk }).afr.0;
        let with_growth = match start.watched {
            Some(watched) => mean(watched.growths().into_iter().map(Some).map(afr_with)),
            None => rating.afr.0,
        };
        Self {
            window,
            base: rating.factors[0].value,
            from_one_reading: rating.afr.0,
            with_growth,
            next_year: rating.afr_next_year.0,
        }
    }
}
