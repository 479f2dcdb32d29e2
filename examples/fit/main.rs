//! Fits the model to the field files, and checks it against drives and servers that were held out.
//!
//!     cargo run --release --features harness --example fit -- FIELD_FOLDER data docs
//!
//! It writes the files of `data/`, and fails if a target is missed. Given a directory of docs, it also
//! renews the tables of `validation.md` there, and draws their plot.
//!
//! `field` reads the files, `estimate` fits the numbers, `describe` writes them out, and `check`
//! holds them against what happened.

mod check;
mod describe;
mod estimate;
mod field;
mod numeric;

use anyhow::{Context, Result, bail};
use check::Validation;
use estimate::DriveData;
use estimate::together::{self, FlashLags, Vault};
use field::failures;
use std::fs;
use std::path::{Path, PathBuf};

const PAGE: &str = "validation.md";

fn main() -> Result<()> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let (field, data, docs) = match arguments.as_slice() {
        [field, data] => (field, data, None),
        [field, data, docs] => (field, data, Some(docs)),
        _ => bail!("usage: fit FIELD_FOLDER DATA_FOLDER [DOCS_FOLDER]"),
    };
    let failures = failures::recent(field)?;

    let vaults = Vault::all_of(&failures);
    let flash = FlashLags::read(field)?;
    let of_disks = together::of_disks(&vaults.iter().collect::<Vec<_>>());
    let correlation = describe::correlation(&of_disks, &flash.correlation());
    write(data, "correlation.toml", correlation)?;

    let drives = DriveData::read(field, &failures)?;
    let fitted = drives.fit(None);
    let coefficients = describe::coefficients(&fitted.coefficients);
    write(data, "coefficients.toml", coefficients)?;
    let rates = [describe::CREDIT.as_bytes(), &drives.table.to_csv()?].concat();
    write(data, "field-rates.csv", rates)?;

    let validation = Validation::new(field, &drives, &fitted, &vaults, &flash)?;
    validation.print();
    if let Some(docs) = docs {
        let page = validation.renew_page(&read(docs, PAGE)?)?;
        write(docs, PAGE, page)?;
        write(docs, "validation.svg", validation.plot())?;
    }
    validation.ensure_targets()
}

fn read(directory: &Path, name: &str) -> Result<String> {
    let path = directory.join(name);
    fs::read_to_string(&path).with_context(|| format!("reading {}", path.display()))
}

fn write(directory: &Path, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
    let path = directory.join(name);
    fs::write(&path, contents).with_context(|| format!("writing {}", path.display()))
}
