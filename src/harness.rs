//! Entry points for this repository's fit, benchmarks and fuzzers. They can change in any release.

pub use crate::facts::coefficients;
pub use crate::facts::correlation::{AssumedCorrelation, Correlation, CorrelationSource};
pub use crate::facts::drive::{Media, model_key};
pub use crate::facts::rate_table::{Observed, RateTable};
pub use crate::facts::units::Hours;
pub use crate::model::drive_rate::{Growth, Profile, Rating};

use crate::assess::alerts::Tracker;
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report, assess};
use crate::facts::coefficients::Coefficients;
use crate::facts::drive::{Defects, SmartReading};
use crate::facts::units::Afr;
use crate::model::drive_rate::{Evidence, Rater};
use crate::model::loss::VdevModel;
use crate::read::config::Config;
use crate::read::raw::{Origin, Output, Raw, SmartOutput};
use crate::read::text;
use crate::view;
use crate::view::wording::alert::active_alerts;
use jiff::Timestamp;
use std::collections::HashSet;
use std::sync::LazyLock;

const NOW: Timestamp = Timestamp::constant(1_797_724_800, 0);
static CONFIG: LazyLock<Config> = LazyLock::new(Config::default);

/// A disk that reports all five SMART counts.
#[derive(Clone, Copy)]
pub struct SataDisk<'a> {
    pub model: &'a str,
    pub years: f64,
    pub counts: [u64; 5],
    pub growth: Option<Growth>,
}

/// Rates disks as the product does, by any coefficients.
pub struct DiskRater<'a>(Rater<'a>);

impl<'a> DiskRater<'a> {
    pub fn new(coefficients: &'a Coefficients, table: &'a RateTable) -> Self {
        static NOTHING_OBSERVED: LazyLock<RateTable> = LazyLock::new(RateTable::default);
        Self(Rater::new(coefficients, [table, &NOTHING_OBSERVED], &[]))
    }

    pub fn rate(&self, disk: SataDisk) -> Rating {
        let smart = SmartReading {
            defects: Defects::from_counts(disk.counts.map(Some)),
            ..SmartReading::default()
        };
        self.0.rate(&Evidence {
            model: Some(disk.model),
            media: Some(Media::Hdd),
            age: Some(Hours::YEAR * disk.years),
            smart: Some(&smart),
            growth: disk.growth,
            ..Evidence::default()
        })
    }
}

/// Equal drives, of which the data survives the loss of `parity`.
pub struct Group {
    pub drives: usize,
    pub parity: usize,
    pub afr: f64,
    pub mttr: Hours,
    pub correlation: Correlation,
}

impl Group {
    /// By the product's chain.
    pub fn losses_for_each_failure(&self) -> f64 {
        let model = VdevModel::uniform(
            self.drives,
            self.parity,
            Afr(self.afr),
            self.mttr,
            self.correlation,
        );
        1.0 / (model.mttdl().years() * self.drives as f64 * self.afr)
    }
}

/// Whether the product takes this change in the five SMART counts for growth.
pub fn defects_grew(before: [Option<u64>; 5], after: [Option<u64>; 5]) -> bool {
    Defects::from_counts(after).has_grown_since(Defects::from_counts(before))
}

/// The tools' output, as a capture directory holds it.
pub struct Machine(Raw);

impl Machine {
    /// `smart` holds each file's label and content.
    pub fn new(status: &[u8], list: &[u8], lsblk: &[u8], smart: &[(String, Vec<u8>)]) -> Self {
        let output = |bytes: &[u8]| Output::new("input", text::decode(bytes));
        let mut raw = Raw::of_status(
            Origin::Capture,
            output(status),
            NOW,
            jiff::tz::TimeZone::UTC,
        );
        raw.list = Some(output(list));
        raw.lsblk = Some(output(lsblk));
        for (label, bytes) in smart {
            raw.smart
                .push(SmartOutput::new(output(bytes), label, Some(NOW)));
        }
        Self(raw)
    }

    /// The same, with no SMART text parsed yet.
    pub fn just_polled(&self) -> Self {
        let mut raw = self.0.clone();
        for output in &mut raw.smart {
            output.parsed = Default::default();
        }
        Self(raw)
    }

    fn report(&self) -> Option<Report> {
        let memory = Memory::default();
        let inventory = Inventory::read(&self.0, &CONFIG, &memory, NOW).ok()?;
        let mut report = assess(&inventory, &CONFIG, &memory, NOW);
        report.alerts = active_alerts(&report, &CONFIG, &memory, &Tracker::default());
        Some(report)
    }

    /// What a refresh does: parse, assess, and render the metrics.
    pub fn refresh(&self) -> Option<String> {
        self.report()
            .map(|report| view::metrics::render(&report, None))
    }

    /// Renders every view, and panics if a figure is not sane.
    pub fn exercise(&self) {
        let Some(report) = self.report() else { return };
        report.assessed().for_each(assert_sane_figures);
        assert_sane_metrics(&view::metrics::render(&report, None));

        let page = view::page::StatusPage::new(&report, Hours::DAY).to_string();
        std::hint::black_box((
            page,
            view::json::report(&report),
            view::terminal::report(&report, true),
            view::nagios::render(&report),
        ));
    }
}

fn assert_sane_figures(pool: &PoolReport) {
    let loss = pool.figures.loss_probability;
    assert!(
        0.0 < loss.day.0 && loss.day.0 <= loss.year.0 * 1.000001 && loss.year.0 <= 1.0,
        "{loss:?}"
    );
    assert!(pool.figures.mttdl_hours.0.is_finite());
}

/// Each series stands once, and has a finite value.
fn assert_sane_metrics(metrics: &str) {
    let samples = metrics.lines().filter(|line| !line.starts_with('#'));
    let mut seen = HashSet::new();
    for (series, value) in samples.filter_map(|line| line.rsplit_once(' ')) {
        assert!(
            seen.insert(series) && value.parse().is_ok_and(f64::is_finite),
            "{series} {value}"
        );
    }
}

/// Whether `bytes` are a valid config.
pub fn read_config(bytes: &[u8]) -> bool {
    Config::parse(&text::decode(bytes)).is_ok()
}

/// The calculator page for a query string.
pub fn calculator_page(query: &str) -> String {
    view::calc::page::CalcPage::new(query, &CONFIG).to_string()
}
