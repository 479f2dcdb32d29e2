//! Drives' rates, from the product's own code, against what came of the drives.

use crate::check::{CLOSE, Check, TWOFOLD, Table, Target};
use crate::draft::Draft;
use crate::field::Outcome;
use crate::fleet::{FlaggedFailure, Fleet};
use crate::numeric::mean;
use crate::windows::{CASE_CONTROL_MODEL, Start, Watched, Window};
use zpool_risk::harness::{DiskRater, SataDisk};

const BANDS: [(&str, f64, f64); 4] = [
    ("up to 2%", 0.0, 0.02),
    ("2% to 10%", 0.02, 0.1),
    ("10% to 50%", 0.1, 0.5),
    ("above 50%", 0.5, f64::INFINITY),
];

/// A window, rated by a fit that did not see its drives.
pub struct HeldOut<'a> {
    window: &'a Window,
    base: f64,
    from_one_reading: f64,
    with_growth: f64,
    next_year: f64,
}

impl<'a> HeldOut<'a> {
    pub fn new(window: &'a Window, rater: &DiskRater) -> Self {
        let start = &window.start;
        let disk = SataDisk {
            model: &start.model,
            years: start.age_years(),
            counts: start.counts,
            growth: None,
        };
        let rating = rater.rate(disk);
        let with_growth = |watched: Watched| {
            let rates = watched.growths().into_iter().map(|growth| {
                rater.rate(SataDisk {
                    growth: Some(growth),
                    ..disk
                })
            });
            mean(&rates.map(|rating| rating.afr.0).collect::<Vec<_>>())
        };
        Self {
            window,
            base: rating.factors[0].value,
            from_one_reading: rating.afr.0,
            with_growth: start.watched.map_or(rating.afr.0, with_growth),
            next_year: rating.afr_next_year.0,
        }
    }

    fn start(&self) -> &Start {
        &self.window.start
    }

    fn quarter(&self) -> Forecast {
        Forecast {
            rate: self.from_one_reading,
            outcome: self.window.quarter,
        }
    }

    fn year(&self) -> Forecast {
        Forecast {
            rate: self.next_year,
            outcome: self.window.year,
        }
    }
}

#[derive(Clone, Copy)]
struct Forecast {
    rate: f64,
    outcome: Outcome,
}

fn check(
    label: impl Into<String>,
    target: Option<Target>,
    forecasts: impl IntoIterator<Item = Forecast>,
) -> Check {
    let mut check = Check {
        label: label.into(),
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
    [
        check(
            format!("{sample}: all"),
            Some(CLOSE),
            [clean, flagged].concat(),
        ),
        check(format!("{sample}: clean"), Some(TWOFOLD), clean.to_vec()),
        check(
            format!("{sample}: flagged"),
            Some(TWOFOLD),
            flagged.to_vec(),
        ),
    ]
}

fn windows_by_health<'a>(
    sample: &str,
    held_out: &[HeldOut<'a>],
    forecast: fn(&HeldOut<'a>) -> Forecast,
) -> [Check; 3] {
    let of_kind = |is_clean: bool| -> Vec<Forecast> {
        held_out
            .iter()
            .filter(|rated| rated.start().is_clean() == is_clean)
            .map(forecast)
            .collect()
    };
    by_health(sample, &of_kind(true), &of_kind(false))
}

/// The gain in Poisson log-likelihood over one flat rate, in bits for each failure.
pub struct Bits {
    pub base: f64,
    pub from_one_reading: f64,
    pub with_growth: f64,
}

impl Bits {
    pub fn of(histories: &[HeldOut]) -> Self {
        let mut all = Outcome::default();
        histories
            .iter()
            .for_each(|rated| all.add(rated.window.quarter));
        let bits = |rate: fn(&HeldOut) -> f64| {
            let fit: f64 = histories
                .iter()
                .map(|rated| rated.window.quarter.log_likelihood(rate(rated)))
                .sum();
            (fit - all.log_likelihood(all.afr())) / all.failures / std::f64::consts::LN_2
        };
        Self {
            base: bits(|rated| rated.base),
            from_one_reading: bits(|rated| rated.from_one_reading),
            with_growth: bits(|rated| rated.with_growth),
        }
    }

    pub fn markdown(&self) -> String {
        let rows = [
            ("the model's rate alone", self.base),
            ("one SMART reading", self.from_one_reading),
            ("with the time since the counts grew", self.with_growth),
        ];
        let rows = rows
            .map(|(predictor, bits)| format!("| {predictor} | {bits:.2} |\n"))
            .concat();
        format!("| predictor | bits for each failure |\n|---|--:|\n{rows}")
    }
}

pub fn old(histories: &[HeldOut]) -> Table {
    let band = |(name, low, high): (&str, f64, f64)| {
        let within = histories
            .iter()
            .filter(|rated| rated.from_one_reading > low && rated.from_one_reading <= high);
        check(
            format!("rated {name}"),
            Some(TWOFOLD),
            within.map(HeldOut::quarter),
        )
    };
    Table {
        key: "old",
        title: "disks of 2013 to 2016",
        checks: BANDS.map(band).into(),
    }
}

pub fn modern(cohort: &[HeldOut], case_control: &[HeldOut]) -> Table {
    let growth = |label: &str, has_grown: bool| {
        let is_of_kind =
            |watched: Watched| matches!(watched, Watched::GrewWithinDays(_)) == has_grown;
        let damaged = cohort.iter().filter(|rated| rated.start().is_damaged());
        let of_kind = damaged.filter(|rated| rated.start().watched.is_some_and(is_of_kind));
        check(
            label,
            Some(TWOFOLD),
            of_kind.map(|rated| Forecast {
                rate: rated.with_growth,
                ..rated.quarter()
            }),
        )
    };
    let mut checks = Vec::from(windows_by_health(
        "ST12000NM0007, 2020",
        cohort,
        HeldOut::quarter,
    ));
    checks.push(growth(
        "ST12000NM0007, 2020: defects grew within 92 days",
        true,
    ));
    checks.push(growth("ST12000NM0007, 2020: defects did not grow", false));
    checks.extend(windows_by_health(
        "ST12000NM0008, 2020 to 2025",
        case_control,
        HeldOut::quarter,
    ));
    Table {
        key: "modern",
        title: "two modern models",
        checks,
    }
}

pub fn year_ahead(histories: &[HeldOut], case_control: &[HeldOut]) -> Table {
    let held_at_90_days = |sample: &str, held_out: &[HeldOut]| {
        let clean = held_out.iter().filter(|rated| rated.start().is_clean());
        let forecasts = clean.map(|rated| Forecast {
            rate: rated.from_one_reading,
            ..rated.year()
        });
        check(
            format!("{sample}: clean, if the 90-day rate were held"),
            None,
            forecasts,
        )
    };
    let mut checks = Vec::from(windows_by_health("2013 to 2016", histories, HeldOut::year));
    checks.push(held_at_90_days("2013 to 2016", histories));

    let [all, clean, flagged] = windows_by_health(CASE_CONTROL_MODEL, case_control, HeldOut::year);
    // Its flagged controls had ten failures, which is too few for a target.
    checks.extend([
        all,
        clean,
        Check {
            target: None,
            ..flagged
        },
        held_at_90_days(CASE_CONTROL_MODEL, case_control),
    ]);
    Table {
        key: "year",
        title: "a year ahead",
        checks,
    }
}

pub fn fleet(fleet: &Fleet, fitted: &Draft) -> Table {
    let rater = DiskRater::new(&fitted.coefficients, fitted.table);
    let mix = fleet.flagged_mix(fitted);
    let rate = |model: &str, years: f64, counts| {
        rater
            .rate(SataDisk {
                model,
                years,
                counts,
                growth: None,
            })
            .afr
            .0
    };
    let flagged_rate =
        |failure: &FlaggedFailure| rate(&failure.model, failure.age_years, failure.counts);
    let clean_rate = fleet.mean_clean_rate(|model| rate(&model.key, model.age_years, [0; 5]));

    let of_maker = fleet.makers.iter().map(|row| Forecast {
        rate: mix.mean_rate(|failure| failure.maker == row.maker, flagged_rate),
        outcome: row.flagged,
    });
    let of_maker: Vec<Forecast> = of_maker.collect();
    let clean = Forecast {
        rate: clean_rate,
        outcome: fleet.clean_outcome(),
    };
    let mut checks = Vec::from(by_health("2025 to 2026, fitted", &[clean], &of_maker));
    for (row, &forecast) in fleet.makers.iter().zip(&of_maker) {
        checks.push(check(
            format!("2025 to 2026, fitted: flagged, {}", row.maker),
            None,
            [forecast],
        ));
    }

    let clean = Forecast {
        rate: clean_rate,
        outcome: fleet.levels_in_2026[0],
    };
    let flagged = [1, 2].map(|level| Forecast {
        rate: mix.mean_rate(|failure| failure.level() == level, flagged_rate),
        outcome: fleet.levels_in_2026[level],
    });
    checks.extend(by_health("early 2026, not fitted", &[clean], &flagged));
    checks.push(check(
        "early 2026, not fitted: one small count",
        None,
        [flagged[0]],
    ));
    checks.push(check(
        "early 2026, not fitted: two counts or a large one",
        None,
        [flagged[1]],
    ));
    Table {
        key: "fleet",
        title: "the modern fleet",
        checks,
    }
}
