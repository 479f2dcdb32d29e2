//! The status page. The template escapes all text.

use super::chart::{Chart, Plot, Series};
use super::phrases::{self, Level};
use crate::assessment::{DriveReport, PoolReport, Report};
use crate::device_name::short;
use crate::units::{Hours, Probability};
use crate::words;
use askama::Template;

/// The upper ends of the AFR bands by which drives are shaded.
const SHADES: [f64; 3] = [0.02, 0.1, 0.5];

#[derive(Template)]
#[template(path = "status.html")]
pub struct StatusPage<'a> {
    report: &'a Report,
    refresh_seconds: u64,
}

impl<'a> StatusPage<'a> {
    pub fn new(report: &'a Report, interval: Hours) -> Self {
        Self { report, refresh_seconds: (interval.seconds() as u64).clamp(5, 60) }
    }

    fn title(&self) -> String {
        match self.report.alerts.first() {
            _ if !self.report.collectors.zpool.success => "STALE".to_owned(),
            Some(alert) => alert.severity.word().to_uppercase(),
            None => "OK".to_owned(),
        }
    }
}

/// A class for its colour, and a sign and a word for those who see none.
fn badge(level: &Level) -> (&'static str, &'static str) {
    match level {
        Level::Critical => ("critical", "✖ Critical"),
        Level::Warning => ("warning", "▲ Warning"),
        Level::Unknown => ("unknown", "? Unknown"),
        Level::Ok => ("ok", "✔ OK"),
    }
}

fn shade(it: &DriveReport) -> String {
    let band = SHADES.iter().filter(|&&top| it.drive.rating.afr.0 > top).count();
    if it.leaf.state.is_present() { format!("band{band}") } else { "gone".to_owned() }
}

/// The end of the drive's tag, which is the part that differs from its neighbours'.
fn tile_name(it: &DriveReport) -> String {
    let tag = it.drive.tag();
    match tag.char_indices().rev().nth(9) {
        Some((start, _)) if start > 1 => format!("…{}", &tag[start..]),
        _ => tag.to_owned(),
    }
}

fn by_afr(pool: &PoolReport) -> Vec<(&str, &DriveReport)> {
    let mut drives: Vec<_> = pool.drives().collect();
    let rank = |it: &DriveReport| if it.leaf.state.is_present() { it.drive.rating.afr.0 } else { f64::MAX };
    drives.sort_by(|a, b| rank(b.1).total_cmp(&rank(a.1)));
    drives
}

fn chart(pool: &PoolReport) -> Chart {
    let days: Vec<f64> = [0.25, 0.5].into_iter().chain((1..=30).map(f64::from)).collect();
    let models = pool.vital_vdevs().filter_map(|vdev| vdev.model.as_ref());
    let curves: Vec<_> = models.map(|model| model.loss_curve(days.iter().copied().map(Hours::from_days))).collect();
    let point = |(at, day): (usize, &f64)| (day / 30.0, Probability::any(curves.iter().map(|curve| curve[at])));
    let levels = [("warning", pool.thresholds.warning), ("critical", pool.thresholds.critical)];
    Plot {
        title: "The chance of having lost the pool, over the next 30 days".into(),
        x_title: "days from now",
        x_ticks: (0..=6).map(|tick| (f64::from(tick) / 6.0, (tick * 5).to_string())).collect(),
        series: vec![Series { name: String::new(), points: days.iter().enumerate().map(point).collect() }],
        // The thresholds apply to a degraded pool only.
        levels: levels.into_iter().filter(|_| pool.missing > 0).collect(),
        is_of_real_pool: true,
    }
    .chart()
}
