//! Fits the model to the field files, and checks it against drives and servers that were held out.
//!
//!     cargo run --release --features harness --example fit -- FIELD_FOLDER data docs
//!
//! It writes the files of `data/`, and fails if a target is missed. Given a folder of docs, it also
//! renews the tables of `validation.md` there, and draws their plot.

mod check;
mod check_drives;
mod check_groups;
mod classes;
mod describe;
mod draft;
mod failures;
mod field;
mod fleet;
mod modern;
mod numeric;
mod old;
mod plot;
mod together;
mod windows;

use anyhow::{Context, Result, bail, ensure};
use check::Table;
use check_drives::{Bits, HeldOut};
use draft::Draft;
use failures::Failure;
use fleet::Fleet;
use std::path::{Path, PathBuf};
use together::{FlashLags, Vault};
use windows::{FOLDS, Window, without_fold};
use zpool_risk::harness::coefficients::Coefficients;
use zpool_risk::harness::{DiskRater, RateTable};

const LEAST_BITS: f64 = 1.85;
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
    write(
        data,
        "correlation.toml",
        describe::correlation(&of_disks, &flash.correlation()),
    )?;
    let of_groups = vec![
        check_groups::disks(&vaults),
        check_groups::flash(field, &flash)?,
    ];

    let drives = DriveData::read(field, &failures)?;
    let fitted = drives.fit(None);
    write(
        data,
        "coefficients.toml",
        describe::coefficients(&fitted.coefficients),
    )?;
    write(
        data,
        "field-rates.csv",
        [describe::CREDIT.as_bytes(), &drives.table.to_csv()?].concat(),
    )?;
    let (bits, of_drives) = drives.validate(&fitted);

    let validation = Validation {
        bits,
        of_drives,
        of_groups,
    };
    validation.print();
    if let Some(docs) = docs {
        validation.write_docs(docs)?;
    }
    validation.ensure_targets()
}

fn write(folder: &Path, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
    let path = folder.join(name);
    std::fs::write(&path, contents).with_context(|| format!("writing {}", path.display()))
}

struct Validation {
    bits: Bits,
    of_drives: Vec<Table>,
    of_groups: Vec<Table>,
}

impl Validation {
    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.of_drives.iter().chain(&self.of_groups)
    }

    fn print(&self) {
        println!("{}", self.bits.markdown());
        self.tables()
            .for_each(|table| println!("{}", table.markdown()));
    }

    fn write_docs(&self, folder: &Path) -> Result<()> {
        let path = folder.join(PAGE);
        let page = std::fs::read_to_string(&path)
            .with_context(|| format!("reading {}", path.display()))?;
        let mut page = check::fill_in(&page, "bits", &self.bits.markdown())?;
        for table in self.tables() {
            page = check::fill_in(&page, table.key, &table.markdown())?;
        }
        write(folder, PAGE, page)?;
        write(
            folder,
            "validation.svg",
            plot::svg(&self.of_drives, &self.of_groups),
        )
    }

    fn ensure_targets(&self) -> Result<()> {
        ensure!(
            self.bits.from_one_reading >= LEAST_BITS,
            "the gain is under {LEAST_BITS} bits"
        );
        let missed = self
            .tables()
            .flat_map(|table| &table.checks)
            .filter(|check| check.is_missed());
        let missed: Vec<&str> = missed.map(|check| check.label.as_str()).collect();
        ensure!(
            missed.is_empty(),
            "these miss their targets: {}",
            missed.join("; ")
        );
        Ok(())
    }
}

/// All that the drives' rates are fitted to.
struct DriveData {
    table: RateTable,
    from_tables: Coefficients,
    histories: Vec<Window>,
    cohort: Vec<Window>,
    case_control: Vec<Window>,
    fleet: Fleet,
}

impl DriveData {
    fn read(field: &Path, failures: &[Failure]) -> Result<Self> {
        let models = field::lifetime(field)?;
        let mut table = RateTable::default();
        models
            .iter()
            .for_each(|row| table.add(&row.model, &row.observed()));
        Ok(Self {
            from_tables: classes::estimate(
                &models,
                &field::flash_models(field)?,
                &field::ages(field)?,
            ),
            histories: windows::histories(field)?,
            cohort: windows::cohort(field)?,
            case_control: windows::case_control(field)?,
            fleet: Fleet::read(field, &table, failures)?,
            table,
        })
    }

    fn fit(&self, held_out: Option<u32>) -> Draft<'_> {
        let cohort = without_fold(&self.cohort, held_out);
        let case_control = without_fold(&self.case_control, held_out);

        let mut draft = Draft {
            coefficients: self.from_tables.clone(),
            table: &self.table,
        };
        draft.coefficients.age.clean_yearly_growth = modern::clean_yearly_growth(&case_control);
        old::estimate(&mut draft, &without_fold(&self.histories, held_out));
        modern::estimate(
            &mut draft,
            &modern::Samples {
                cohort: &cohort,
                case_control: &case_control,
                fleet: &self.fleet,
            },
        );
        draft
    }

    /// Rates each fold's drives by a fit to the other folds, and the fleet by `fitted`.
    fn validate(&self, fitted: &Draft) -> (Bits, Vec<Table>) {
        let fits: Vec<Draft> = (0..FOLDS).map(|fold| self.fit(Some(fold))).collect();
        let raters: Vec<DiskRater> = fits
            .iter()
            .map(|fit| DiskRater::new(&fit.coefficients, &self.table))
            .collect();
        let [histories, cohort, case_control] = [&self.histories, &self.cohort, &self.case_control]
            .map(|windows| {
                windows
                    .iter()
                    .map(|window| HeldOut::new(window, &raters[window.start.fold as usize]))
                    .collect::<Vec<_>>()
            });
        let tables = vec![
            check_drives::old(&histories),
            check_drives::modern(&cohort, &case_control),
            check_drives::fleet(&self.fleet, fitted),
            check_drives::year_ahead(&histories, &case_control),
        ];
        (Bits::of(&histories), tables)
    }
}
