//! Drives' rates, from the product's own code, against what came of the drives.

use super::held_out::HeldOut;
use super::table::{CLOSE, Check, TWOFOLD, Table, Target};
use crate::estimate::{Draft, FlaggedMix};
use crate::field::Outcome;
use crate::field::fleet::{FlaggedFailure, Fleet};
use crate::field::samples::CASE_CONTROL_MODEL;
use crate::field::windows::Watched;
use zpool_risk::harness::{DiskRater, SataDisk};

/// Each band's name, the rate that it starts above, and its highest.
const BANDS: [(&str, f64, f64); 4] = [
    ("up to 2%", 0.0, 0.02),
    ("2% to 10%", 0.02, 0.1),
    ("10% to 50%", 0.1, 0.5),
    ("above 50%", 0.5, f64::INFINITY),
];

/// A predicted rate, and what came of the drives that it was for.
#[derive(Clone, Copy)]
struct Forecast {
    rate: f64,
    outcome: Outcome,
}

impl Forecast {
    fn new(rate: f64, outcome: Outcome) -> Self {
        Self { rate, outcome }
    }

    fn of_quarter(rated: &HeldOut) -> Self {
        Self::new(rated.from_one_reading, rated.window.quarter)
    }

    fn of_year(rated: &HeldOut) -> Self {
        Self::new(rated.next_year, rated.window.year)
    }
}

fn check(label: String, target: Option<Target>, forecasts: &[Forecast]) -> Check {
    let mut check = Check {
        label,
        predicted: 0.0,
        actual: 0.0,
        target,
    };
    for Forecast { rate, outcome } in forecasts {
        check.predicted += rate * outcome.years;
        check.actual += outcome.failures;
    }
    check
}

/// A check of all the drives, one of the clean and one of the flagged.
fn by_health(sample: &str, clean: &[Forecast], flagged: &[Forecast]) -> [Check; 3] {
    let all = [clean, flagged].concat();
    [
        check(format!("{sample}: all"), Some(CLOSE), &all),
        check(format!("{sample}: clean"), Some(TWOFOLD), clean),
        check(format!("{sample}: flagged"), Some(TWOFOLD), flagged),
    ]
}

fn windows_by_health(
    sample: &str,
    held_out: &[HeldOut],
    forecast: fn(&HeldOut) -> Forecast,
) -> [Check; 3] {
    let mut clean = Vec::new();
    let mut flagged = Vec::new();
    for rated in held_out {
        if rated.window.start.is_clean() {
            clean.push(forecast(rated));
        } else {
            flagged.push(forecast(rated));
        }
    }
    by_health(sample, &clean, &flagged)
}

pub fn old(histories: &[HeldOut]) -> Table {
    let mut checks = Vec::new();
    for (name, low, high) in BANDS {
        let mut within: Vec<Forecast> = histories.iter().map(Forecast::of_quarter).collect();
        within.retain(|forecast| low < forecast.rate && forecast.rate <= high);
        checks.push(check(format!("rated {name}"), Some(TWOFOLD), &within));
    }
    Table {
        key: "old",
        title: "disks of 2013 to 2016",
        checks,
    }
}

pub fn modern(cohort: &[HeldOut], case_control: &[HeldOut]) -> Table {
    let mut checks = Vec::new();
    let sample = "ST12000NM0007, 2020";
    checks.extend(windows_by_health(sample, cohort, Forecast::of_quarter));
    checks.extend(by_growth(sample, cohort));

    let sample = "ST12000NM0008, 2020 to 2025";
    checks.extend(windows_by_health(
        sample,
        case_control,
        Forecast::of_quarter,
    ));
    Table {
        key: "modern",
        title: "two modern models",
        checks,
    }
}

/// A check of the damaged drives whose counts grew between the two readings, and one of the rest.
fn by_growth(sample: &str, cohort: &[HeldOut]) -> [Check; 2] {
    let mut grown = Vec::new();
    let mut steady = Vec::new();
    for rated in cohort
        .iter()
        .filter(|rated| rated.window.start.is_damaged())
    {
        let forecast = Forecast::new(rated.with_growth, rated.window.quarter);
        match rated.window.start.watched {
            Some(Watched::GrewWithinDays(_)) => grown.push(forecast),
            Some(_) => steady.push(forecast),
            None => {}
        }
    }

    let label = |what: &str| format!("{sample}: defects {what}");
    [
        check(label("grew within 92 days"), Some(TWOFOLD), &grown),
        check(label("did not grow"), Some(TWOFOLD), &steady),
    ]
}

pub fn year_ahead(histories: &[HeldOut], case_control: &[HeldOut]) -> Table {
    let mut checks = Vec::new();
    let sample = "2013 to 2016";
    checks.extend(windows_by_health(sample, histories, Forecast::of_year));
    checks.push(held_at_90_days(sample, histories));

    let sample = CASE_CONTROL_MODEL;
    let [all, clean, mut flagged] = windows_by_health(sample, case_control, Forecast::of_year);
    // Its flagged controls had ten failures, which is too few for a target.
    flagged.target = None;
    checks.extend([all, clean, flagged, held_at_90_days(sample, case_control)]);
    Table {
        key: "year",
        title: "a year ahead",
        checks,
    }
}

/// Shows what would be missed without a rate of its own for the year.
fn held_at_90_days(sample: &str, held_out: &[HeldOut]) -> Check {
    let forecasts: Vec<Forecast> = held_out
        .iter()
        .filter(|rated| rated.window.start.is_clean())
        .map(|rated| Forecast::new(rated.from_one_reading, rated.window.year))
        .collect();
    let label = format!("{sample}: clean, if the 90-day rate were held");
    check(label, None, &forecasts)
}

pub fn fleet(fleet: &Fleet, fitted: &Draft) -> Table {
    let rates = FleetRates {
        fleet,
        rater: DiskRater::new(&fitted.coefficients, fitted.table),
        mix: FlaggedMix::new(fleet, fitted),
    };
    let mut checks = rates.by_maker();
    checks.extend(rates.by_level());
    Table {
        key: "fleet",
        title: "the modern fleet",
        checks,
    }
}

/// The product's mean rates for the fleet's drives.
struct FleetRates<'a> {
    fleet: &'a Fleet,
    rater: DiskRater<'a>,
    mix: FlaggedMix<'a>,
}

impl FleetRates<'_> {
    fn afr(&self, model: &str, years: f64, counts: [u64; 5]) -> f64 {
        let disk = SataDisk {
            model,
            years,
            counts,
            growth: None,
        };
        self.rater.rate(disk).afr.0
    }

    fn of_clean(&self) -> f64 {
        self.fleet
            .mean_clean_rate(|model| self.afr(&model.key, model.age_years, [0; 5]))
    }

    fn of_flagged(&self, is_of_kind: impl Fn(&FlaggedFailure) -> bool) -> f64 {
        self.mix.mean_rate(is_of_kind, |failure| {
            self.afr(&failure.model, failure.age_years, failure.counts)
        })
    }

    fn by_maker(&self) -> Vec<Check> {
        let sample = "2025 to 2026, fitted";
        let clean = Forecast::new(self.of_clean(), self.fleet.clean_outcome());
        let mut flagged = Vec::new();
        for row in &self.fleet.makers {
            let rate = self.of_flagged(|failure| failure.maker == row.maker);
            flagged.push(Forecast::new(rate, row.flagged));
        }

        let mut checks = Vec::from(by_health(sample, &[clean], &flagged));
        for (row, forecast) in self.fleet.makers.iter().zip(flagged) {
            let label = format!("{sample}: flagged, {}", row.maker);
            checks.push(check(label, None, &[forecast]));
        }
        checks
    }

    fn by_level(&self) -> Vec<Check> {
        let sample = "early 2026, not fitted";
        let outcomes = &self.fleet.levels_in_2026;
        let clean = Forecast::new(self.of_clean(), outcomes[0]);
        let flagged = [1, 2].map(|level| {
            let rate = self.of_flagged(|failure| failure.level() == level);
            Forecast::new(rate, outcomes[level])
        });

        let mut checks = Vec::from(by_health(sample, &[clean], &flagged));
        let names = ["one small count", "two counts or a large one"];
        for (name, forecast) in names.into_iter().zip(flagged) {
            checks.push(check(format!("{sample}: {name}"), None, &[forecast]));
        }
        checks
    }
}
