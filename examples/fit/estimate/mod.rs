//! Fits the coefficients.
//!
//! The drives' rates are fitted in steps, each of which fills in more of a `draft`: the `classes`
//! from the totals, the `old` generation from the histories, and the `modern` one from the samples
//! and the fleet's `mix`. `together` fits how drives fail together, and needs none of that.

mod classes;
mod draft;
mod mix;
mod modern;
mod old;
pub mod together;

pub use draft::Draft;
pub use mix::FlaggedMix;

use crate::field::failures::Failure;
use crate::field::fleet::Fleet;
use crate::field::windows::{Window, without_fold};
use crate::field::{histories, samples, totals};
use anyhow::Result;
use std::path::Path;
use zpool_risk::harness::RateTable;
use zpool_risk::harness::coefficients::Coefficients;

/// All that the drives' rates are fitted to.
pub struct DriveData {
    pub table: RateTable,
    pub histories: Vec<Window>,
    pub cohort: Vec<Window>,
    pub case_control: Vec<Window>,
    pub fleet: Fleet,
    /// These are the same whichever fold is held out.
    from_totals: Coefficients,
}

impl DriveData {
    pub fn read(directory: &Path, failures: &[Failure]) -> Result<Self> {
        let models = totals::lifetime(directory)?;
        let flash_models = totals::flash_models(directory)?;
        let ages = totals::ages(directory)?;

        let mut table = RateTable::default();
        for row in &models {
            table.add(&row.model, &row.observed());
        }
        Ok(Self {
            from_totals: classes::estimate(&models, &flash_models, &ages),
            histories: histories::read(directory)?,
            cohort: samples::cohort(directory)?,
            case_control: samples::case_control(directory)?,
            fleet: Fleet::read(directory, &table, failures)?,
            table,
        })
    }

    /// To the drives of all folds but `held_out`.
    pub fn fit(&self, held_out: Option<u32>) -> Draft<'_> {
        let histories = without_fold(&self.histories, held_out);
        let samples = modern::Samples {
            cohort: &without_fold(&self.cohort, held_out),
            case_control: &without_fold(&self.case_control, held_out),
            fleet: &self.fleet,
        };

        let mut draft = Draft {
            coefficients: self.from_totals.clone(),
            table: &self.table,
        };
        let clean_growth = modern::clean_yearly_growth(samples.case_control);
        draft.coefficients.age.clean_yearly_growth = clean_growth;
        old::estimate(&mut draft, &histories);
        modern::estimate(&mut draft, &samples);
        draft
    }
}
