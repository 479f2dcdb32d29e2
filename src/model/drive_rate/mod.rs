//! A drive's annual failure rate: base × age × health, each factor with its reason.
//!
//! A [`Rater`] turns the [`Evidence`] on one drive into a [`Rating`]. It starts a `product` at the
//! `base` rate of the drive's model, applies its age and defect counts (`health`) by the fitted
//! formulas in `profile`, and then adds the other `signs` of trouble. Each factor keeps a
//! [`Reason`]. `docs/drive-rates.md` explains them all.

mod base;
mod evidence;
mod health;
mod product;
mod profile;
mod rating;
mod reason;
mod signs;

pub use evidence::{Evidence, Growth};
#[cfg(any(test, feature = "harness"))]
pub use profile::Profile;
pub use rating::{Basis, Factor, RateSource, Rating};
pub use reason::{Complaint, DriveClass, NoRecord, Reason};

use crate::facts::coefficients::Coefficients;
use crate::facts::factor_name::FactorName;
use crate::facts::rate_table::RateTable;
use base::{Base, Make};
use product::Product;
use std::cell::RefCell;
use std::collections::HashMap;

pub struct Rater<'a> {
    coefficients: &'a Coefficients,
    /// A model's records in both are added up.
    tables: [&'a RateTable; 2],
    disabled: &'a [FactorName],
    /// A base is slow to work out, and a machine's drives are of few makes.
    bases: RefCell<HashMap<Make<'static>, Base<'a>>>,
}

impl<'a> Rater<'a> {
    pub fn new(
        coefficients: &'a Coefficients,
        tables: [&'a RateTable; 2],
        disabled: &'a [FactorName],
    ) -> Self {
        Self {
            coefficients,
            tables,
            disabled,
            bases: RefCell::default(),
        }
    }

    pub fn rate(&self, evidence: &Evidence) -> Rating {
        if let Some(afr) = evidence.fixed_afr {
            return Rating::fixed(afr);
        }

        let base = self.cached_base(Make::of(evidence));
        let mut product = Product::starting_at(base.factor.clone());
        self.apply_age_and_defects(&mut product, evidence, &base);
        self.apply_signs(&mut product, evidence);
        product.into_rating(&base)
    }

    fn uses(&self, factor: FactorName) -> bool {
        !self.disabled.contains(&factor)
    }

    fn cached_base(&self, make: Make) -> Base<'a> {
        if let Some(base) = self.bases.borrow().get(&make) {
            return base.clone();
        }
        let base = self.base(&make);
        self.bases
            .borrow_mut()
            .insert(make.into_owned(), base.clone());
        base
    }
}

#[cfg(test)]
mod tests;
