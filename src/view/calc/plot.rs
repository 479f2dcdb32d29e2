//! The layouts' chances of loss as a chart.

use crate::facts::layout::Layout;
use crate::facts::units::{Hours, Probability};
use crate::model::calc::{Assumptions, LayoutComparison, loss_within, unrepaired_loss};
use crate::view::chart::{Chart, Plot, Series};

/// Enough for a curve to look smooth at the chart's size.
const POINTS: u32 = 20;
/// Either axis runs from 0 to this, in years or in percent.
const AXIS_END: u32 = 10;
const TICK_STEP: usize = 2;

/// What the horizontal axis shows.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Axis {
    /// Each drive's chance of failing, with no repair
    DriveLoss,
    /// Time, with repair
    Years,
}

pub fn chart(comparison: &LayoutComparison, axis: Axis) -> Chart {
    let title = match axis {
        Axis::Years => "The chance of loss over the years, with repair",
        Axis::DriveLoss => "The chance of loss with no repair",
    };
    let (x_title, unit) = match axis {
        Axis::Years => ("years", ""),
        Axis::DriveLoss => ("each drive's chance of failing", "%"),
    };
    let tick = |value| {
        (
            f64::from(value) / f64::from(AXIS_END),
            format!("{value}{unit}"),
        )
    };
    let rows = comparison.layouts.iter();

    let plot = Plot {
        title: title.into(),
        x_title,
        x_ticks: (0..=AXIS_END).step_by(TICK_STEP).map(tick).collect(),
        series: rows
            .map(|row| curve(&row.layout, &comparison.assumptions, axis))
            .collect(),
    };
    plot.chart()
}

fn curve(layout: &Layout, given: &Assumptions, axis: Axis) -> Series {
    let end = f64::from(AXIS_END);
    let mut points = Vec::new();
    // From 1, since at 0 the chance is zero, which a logarithmic axis cannot show.
    for point in 1..=POINTS {
        let across = f64::from(point) / f64::from(POINTS);
        let loss = match axis {
            Axis::Years => loss_within(layout, Hours::YEAR * end * across, given),
            Axis::DriveLoss => unrepaired_loss(layout, Probability(end / 100.0 * across)),
        };
        points.push((across, loss));
    }
    Series {
        name: layout.name.clone(),
        points,
    }
}
