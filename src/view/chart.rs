//! A line chart with a logarithmic probability axis, as SVG. Lines differ in dash as well as colour.
//!
//! The calculator's layouts differ in risk by many powers of ten, and on a linear axis all but the
//! worst would lie flat. A [`Plot`] holds the data, and [`Plot::chart`] works out every position,
//! so that `templates/chart.svg` has only to draw. The history's charts have their own geometry, in
//! `history::axes`.

use crate::facts::units::Probability;
use crate::view::numbers::precise_odds;
use askama::Template;

// In the SVG's own units. The four after the width are the edges of the area that holds the lines.
const WIDTH: f64 = 480.0;
const LEFT: f64 = 128.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 16.0;
const BOTTOM: f64 = 200.0;
const LEGEND_TOP: f64 = BOTTOM + 56.0;
const LEGEND_ROW: f64 = 18.0;
/// The least probability drawn, as a power of ten.
const FLOOR: f64 = -40.0;
/// The axis has at most this many steps, so that its labels do not crowd.
const MOST_STEPS: f64 = 6.0;
/// A longer name needs the legend's whole width.
const LONGEST_NAME_IN_A_COLUMN: usize = 22;
/// As many as the template's style sheet has. With five kinds of dash, 30 lines all differ.
const COLOURS: usize = 6;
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

/// A series as the template draws it, with its entry in the legend.
struct Polyline {
    name: String,
    points: String,
    colour: usize,
    dashes: &'static str,
    legend_x: f64,
    legend_y: f64,
}

#[derive(Template)]
#[template(path = "chart.svg", escape = "html")]
pub struct Chart {
    pub title: String,
    x_title: &'static str,
    height: f64,
    x_ticks: Vec<(f64, String)>,
    y_ticks: Vec<(f64, String)>,
    lines: Vec<Polyline>,
    has_legend: bool,
}

impl Plot {
    pub fn chart(self) -> Chart {
        let axis = ProbabilityAxis::covering(&self.series);
        let legend = Legend::of(&self.series);

        let mut lines = Vec::new();
        for (index, series) in self.series.iter().enumerate() {
            lines.push(Polyline {
                name: series.name.clone(),
                points: polyline(series, &axis),
                colour: index % COLOURS,
                dashes: DASHES[index % DASHES.len()],
                legend_x: 20.0 + (index % legend.columns) as f64 * WIDTH / 2.0,
                legend_y: LEGEND_TOP + (index / legend.columns) as f64 * LEGEND_ROW,
            });
        }

        let x_ticks = self.x_ticks.into_iter();
        Chart {
            title: self.title,
            x_title: self.x_title,
            height: LEGEND_TOP - 12.0 + legend.rows as f64 * LEGEND_ROW,
            x_ticks: x_ticks.map(|(share, label)| (x_of(share), label)).collect(),
            y_ticks: axis.ticks(),
            lines,
            has_legend: legend.rows > 0,
        }
    }
}

struct Legend {
    columns: usize,
    /// Zero if no line has a name.
    rows: usize,
}

impl Legend {
    fn of(all: &[Series]) -> Self {
        let lengths = all.iter().map(|series| series.name.chars().count());
        let longest_name = lengths.max().unwrap_or(0);

        let columns = if longest_name <= LONGEST_NAME_IN_A_COLUMN {
            2
        } else {
            1
        };
        let entries = if longest_name > 0 { all.len() } else { 0 };
        Self {
            columns,
            rows: entries.div_ceil(columns),
        }
    }
}

/// The vertical axis, in whole powers of ten.
struct ProbabilityAxis {
    top: f64,
    step: f64,
    steps: f64,
}

impl ProbabilityAxis {
    /// Chances from 3e-9 to 2e-2 span eight powers of ten, and get four steps of two down from
    /// 1e-1.
    fn covering(all: &[Series]) -> Self {
        let points = all.iter().flat_map(|series| &series.points);
        let powers = points.map(|&(_, chance)| power_of(chance));

        let top = powers.clone().fold(FLOOR + 1.0, f64::max).ceil();
        let bottom = powers.fold(top - 1.0, f64::min).floor();
        let step = ((top - bottom) / MOST_STEPS).ceil();
        let steps = ((top - bottom) / step).ceil();
        Self { top, step, steps }
    }

    fn y_of(&self, power: f64) -> f64 {
        let depth = (self.top - power) / (self.step * self.steps);
        to_a_tenth(TOP + depth * (BOTTOM - TOP))
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        (0..=self.steps as i32)
            .map(|tick| self.top - f64::from(tick) * self.step)
            .map(|power| (self.y_of(power), power_label(power as i32)))
            .collect()
    }
}

fn polyline(series: &Series, axis: &ProbabilityAxis) -> String {
    let mut points = String::new();
    for &(share, chance) in &series.points {
        points += &format!("{},{} ", x_of(share), axis.y_of(power_of(chance)));
    }
    points
}

fn x_of(share: f64) -> f64 {
    to_a_tenth(LEFT + share * (RIGHT - LEFT))
}

fn power_of(chance: Probability) -> f64 {
    chance.0.log10().max(FLOOR)
}

fn to_a_tenth(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

fn power_label(power: i32) -> String {
    match power {
        0 => "certain".to_owned(),
        -14..0 => precise_odds(Probability(10f64.powi(power))),
        _ => format!("1 in 1e{}", -power),
    }
}
