//! A pool's risk, day by day.

use crate::facts::units::Probability;
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

/// Five years. Days are counted and not aged, so that a wrong clock cannot erase them.
pub const MOST_DAYS: usize = 1827;

/// The highest chance of loss within 30 days that each day saw. A day without a reading is left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DailyRisk(Vec<Run>);

/// Days that follow one another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Run {
    from: Date,
    risks: Vec<f32>,
}

pub fn day_of(time: Timestamp) -> Date {
    Offset::UTC.to_datetime(time).date()
}

/// To three digits, which is more than the model knows and keeps the file short.
pub fn rounded(value: f64) -> f32 {
    let value = value.clamp(1e-30, 1e30);
    let unit = 10f64.powi(value.log10().floor() as i32 - 2);
    let short = ((value / unit).round() * unit) as f32;
    // JSON has no word for NaN, and would not read it back.
    if short.is_finite() { short } else { 1.0 }
}

impl Run {
    fn days(&self) -> impl Iterator<Item = (Date, Probability)> {
        let dates = std::iter::successors(Some(self.from), |date| date.tomorrow().ok());
        dates.zip(self.risks.iter().map(|&risk| Probability(risk.into())))
    }
}

impl DailyRisk {
    /// The oldest first.
    pub fn days(&self) -> impl Iterator<Item = (Date, Probability)> {
        self.0.iter().flat_map(Run::days)
    }

    pub fn last_day(&self) -> Option<Date> {
        self.0.last()?.days().last().map(|(date, _)| date)
    }

    pub(super) fn note(&mut self, day: Date, risk: f32) {
        let later = self.0.partition_point(|run| run.from <= day);
        let run_and_place = self.0[..later].last_mut().map(|run| {
            let place = day.duration_since(run.from).as_hours() / 24;
            (run, place as usize)
        });

        match run_and_place {
            Some((run, place)) if place < run.risks.len() => {
                run.risks[place] = run.risks[place].max(risk)
            }
            Some((run, place)) if place == run.risks.len() => run.risks.push(risk),
            _ => self.0.insert(
                later,
                Run {
                    from: day,
                    risks: vec![risk],
                },
            ),
        }

        if self.0.iter().map(|run| run.risks.len()).sum::<usize>() > MOST_DAYS {
            self.drop_oldest_day();
        }
    }

    fn drop_oldest_day(&mut self) {
        let oldest = &mut self.0[0];
        match oldest.from.tomorrow() {
            Ok(next) if oldest.risks.len() > 1 => {
                oldest.risks.remove(0);
                oldest.from = next;
            }
            _ => drop(self.0.remove(0)),
        }
    }
}
