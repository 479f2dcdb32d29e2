//! A line chart with a logarithmic probability axis, as SVG. Lines differ in dash as well as colour.

use crate::facts::units::Probability;
use crate::view::words::precise_odds;
use askama::Template;

const WIDTH: f64 = 480.0;
const LEFT: f64 = 128.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 16.0;
const BOTTOM: f64 = 200.0;
const LEGEND_TOP: f64 = BOTTOM + 56.0;
const LEGEND_ROW: f64 = 18.0;
/// The least probability drawn, as a power of ten.
const FLOOR: f64 = -40.0;
const DASHES: [&str; 5] = ["none", "8 4", "2 3", "10 3 2 3", "14 5"];

pub struct Series {
    pub name: String,
    /// From 0 at the left to 1 at the right.
    pub points: Vec<(f64, Probability)>,
}

pub struct Plot {
    pub title: String,
    pub x_title: &'static str,
    pub x_ticks: Vec<(f64, String)>,
    pub series: Vec<Series>,
}

struct Line {
    name: String,
    points: String,
    colour: usize,
    dashes: &'static str,
    legend: (f64, f64),
}

#[derive(Template)]
#[template(path = "chart.svg", escape = "html")]
pub struct Chart {
    pub title: String,
    x_title: &'static str,
    height: f64,
    x_ticks: Vec<(f64, String)>,
    y_ticks: Vec<(f64, String)>,
    lines: Vec<Line>,
    has_legend: bool,
}

fn tenth(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

fn power_label(power: i32) -> String {
    match power {
        0 => "certain".to_owned(),
        -14..0 => precise_odds(Probability(10f64.powi(power))),
        _ => format!("1 in 1e{}", -power),
    }
}

impl Plot {
    pub fn chart(self) -> Chart {
        let power = |chance: Probability| chance.0.log10().max(FLOOR);
        let chances = self
            .series
            .iter()
            .flat_map(|series| &series.points)
            .map(|&(_, chance)| chance);
        let powers: Vec<f64> = chances.map(power).collect();
        let top = powers.iter().copied().fold(FLOOR + 1.0, f64::max).ceil();
        let lowest = powers.iter().copied().fold(top - 1.0, f64::min).floor();
        let step = ((top - lowest) / 6.0).ceil();
        let steps = ((top - lowest) / step).ceil();
        let x = |share: f64| tenth(LEFT + share * (RIGHT - LEFT));
        let y = |power: f64| tenth(TOP + (top - power) / (step * steps) * (BOTTOM - TOP));

        let columns = if self
            .series
            .iter()
            .all(|series| series.name.chars().count() <= 22)
        {
            2
        } else {
            1
        };
        let line = |(index, series): (usize, &Series)| Line {
            name: series.name.clone(),
            points: series
                .points
                .iter()
                .map(|&(at, chance)| format!("{},{} ", x(at), y(power(chance))))
                .collect(),
            colour: index % 6,
            dashes: DASHES[index % DASHES.len()],
            legend: (
                20.0 + (index % columns) as f64 * WIDTH / 2.0,
                LEGEND_TOP + (index / columns) as f64 * LEGEND_ROW,
            ),
        };
        let has_legend = self.series.iter().any(|series| !series.name.is_empty());
        let legend_rows = if has_legend {
            self.series.len().div_ceil(columns)
        } else {
            0
        };
        Chart {
            height: LEGEND_TOP - 12.0 + legend_rows as f64 * LEGEND_ROW,
            x_ticks: self
                .x_ticks
                .into_iter()
                .map(|(at, label)| (x(at), label))
                .collect(),
            y_ticks: (0..=steps as i32)
                .map(|tick| top - f64::from(tick) * step)
                .map(|power| (y(power), power_label(power as i32)))
                .collect(),
            lines: self.series.iter().enumerate().map(line).collect(),
            title: self.title,
            x_title: self.x_title,
            has_legend,
        }
    }
}
