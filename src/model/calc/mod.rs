//! Layouts side by side: the textbook figures, and those of the daemon's own chain.
//!
//! [`compare`] makes a [`Row`] of each layout under the same [`Assumptions`]. The chances of loss
//! come from `risk`, and the space that ZFS leaves from `padding`. `usual` lists the layouts of a
//! number of drives.

mod assumptions;
mod padding;
mod risk;
mod usual;

pub use assumptions::Assumptions;
pub use risk::{loss_within, unrepaired_loss};
pub use usual::usual_layouts;

use crate::facts::layout::{Layout, Part};
use crate::facts::units::{Hours, Probability};

/// The risk by which layouts are ranked is that over this many years.
const RANKING_YEARS: usize = 5;

#[derive(Debug)]
pub struct Comparison {
    pub assumptions: Assumptions,
    pub layouts: Vec<Row>,
}

/// One layout's figures.
#[derive(Debug)]
pub struct Row {
    pub layout: Layout,
    pub data_drives: f64,
    pub parity_drives: f64,
    pub usable_bytes: f64,
    /// `None` if it is not ZFS.
    pub usable_after_padding_bytes: Option<f64>,
    /// Of its slowest group.
    pub mttr_hours: Hours,
    pub mttdl_hours: Hours,
    pub textbook_mttdl_hours: Hours,
    pub loss_in_a_day: Probability,
    pub loss_in_a_month: Probability,
    /// Within 1 to 10 years.
    pub loss_by_year: [Probability; 10],
    pub unrepaired_loss_probability: Probability,
    /// That rebuilding one drive meets an unreadable sector. `None` where nothing can be rebuilt.
    pub rebuild_unreadable_probability: Option<Probability>,
    /// When 1, 2, … drives are destroyed at random.
    pub loss_given_failures: Vec<Probability>,
    /// No other layout here is at least as good on both capacity and five-year risk, and better on one.
    pub unbeaten: bool,
}

pub fn compare(layouts: &[Layout], assumptions: Assumptions) -> Comparison {
    let mut rows: Vec<Row> = layouts
        .iter()
        .map(|layout| Row::new(layout, &assumptions))
        .collect();
    for index in 0..rows.len() {
        rows[index].unbeaten = !rows.iter().any(|other| other.beats(&rows[index]));
    }
    Comparison {
        assumptions,
        layouts: rows,
    }
}

impl Row {
    fn new(layout: &Layout, given: &Assumptions) -> Self {
        let data_drives = layout.total(Part::data_drives);
        let after_padding = padding::drives_after_padding(layout, given.blocks);
        let loss_within = |time| risk::loss_within(layout, time, given);
        Self {
            layout: layout.clone(),
            data_drives,
            parity_drives: layout.total(Part::parity_drives),
            usable_bytes: data_drives * given.drive_bytes,
            usable_after_padding_bytes: after_padding.map(|drives| drives * given.drive_bytes),
            mttr_hours: risk::slowest_repair(layout, given),
            mttdl_hours: risk::mttdl(layout, given),
            textbook_mttdl_hours: risk::textbook_mttdl(layout, given),
            loss_in_a_day: loss_within(Hours::DAY),
            loss_in_a_month: loss_within(Hours::MONTH),
            loss_by_year: std::array::from_fn(|index| {
                loss_within(Hours::YEAR * (index + 1) as f64)
            }),
            unrepaired_loss_probability: unrepaired_loss(layout, given.drive_loss),
            rebuild_unreadable_probability: risk::unreadable_in_rebuild(layout, given),
            loss_given_failures: risk::loss_given_destroyed(layout),
            unbeaten: true,
        }
    }

    /// `years` is from 1 to 10.
    pub fn loss_in(&self, years: usize) -> Probability {
        self.loss_by_year[years - 1]
    }

    fn beats(&self, other: &Self) -> bool {
        let risk = self.loss_in(RANKING_YEARS);
        let other_risk = other.loss_in(RANKING_YEARS);
        let is_as_good = self.usable_bytes >= other.usable_bytes && risk <= other_risk;
        is_as_good && (self.usable_bytes > other.usable_bytes || risk < other_risk)
    }
}

#[cfg(test)]
mod tests;
