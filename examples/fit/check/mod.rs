//! Sets the product's predictions beside what happened.
//!
//! `drives` and `groups` give the checks, a `table` at a time. Single drives are first rated as
//! `held_out` of the fit, which also gives the `bits` that the rates are worth. `plot` draws it all.

mod bits;
mod drives;
mod groups;
mod held_out;
mod plot;
mod table;

use crate::estimate::together::{FlashLags, Vault};
use crate::estimate::{Draft, DriveData};
use anyhow::{Context, Result, ensure};
use bits::Bits;
use held_out::HeldOutDrives;
use std::path::Path;
use table::Table;

/// The target for what one SMART reading is worth.
const LEAST_BITS: f64 = 1.85;

pub struct Validation {
    bits: Bits,
    of_drives: Vec<Table>,
    of_groups: Vec<Table>,
}

impl Validation {
    /// No drive of the fleet can be held out, so it is rated by `fitted`, the fit to all the data.
    pub fn new(
        field: &Path,
        data: &DriveData,
        fitted: &Draft,
        vaults: &[Vault],
        flash: &FlashLags,
    ) -> Result<Self> {
        let held_out = HeldOutDrives::new(data);
        Ok(Self {
            bits: Bits::of(&held_out.histories),
            of_drives: vec![
                drives::old(&held_out.histories),
                drives::modern(&held_out.cohort, &held_out.case_control),
                drives::fleet(&data.fleet, fitted),
                drives::year_ahead(&held_out.histories, &held_out.case_control),
            ],
            of_groups: vec![groups::disks(vaults), groups::flash(field, flash)?],
        })
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.of_drives.iter().chain(&self.of_groups)
    }

    pub fn print(&self) {
        println!("{}", self.bits.markdown());
        for table in self.tables() {
            println!("{}", table.markdown());
        }
    }

    /// The text of `validation.md`, with its tables renewed.
    pub fn renew_page(&self, page: &str) -> Result<String> {
        let mut page = fill_in(page, "bits", &self.bits.markdown())?;
        for table in self.tables() {
            page = fill_in(&page, table.key, &table.markdown())?;
        }
        Ok(page)
    }

    pub fn plot(&self) -> String {
        plot::svg(&self.of_drives, &self.of_groups)
    }

    pub fn ensure_targets(&self) -> Result<()> {
        let bits = self.bits.from_one_reading;
        ensure!(bits >= LEAST_BITS, "the gain is under {LEAST_BITS} bits");

        let checks = self.tables().flat_map(|table| &table.checks);
        let missed = checks.filter(|check| check.is_missed());
        let labels: Vec<&str> = missed.map(|check| check.label.as_str()).collect();
        ensure!(
            labels.is_empty(),
            "these miss their targets: {}",
            labels.join("; ")
        );
        Ok(())
    }
}

/// `page` with `markdown` in place of what stands between `<!-- KEY -->` and the next `<!-- end -->`.
fn fill_in(page: &str, key: &str, markdown: &str) -> Result<String> {
    const END: &str = "<!-- end -->";
    let start = format!("<!-- {key} -->");
    let (before, rest) = page
        .split_once(&start)
        .with_context(|| format!("the page lacks {start}"))?;
    let (_, after) = rest
        .split_once(END)
        .with_context(|| format!("the page lacks {END} after {start}"))?;
    Ok(format!("{before}{start}\n\n{markdown}\n{END}{after}"))
}
