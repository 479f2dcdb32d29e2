//! Layouts side by side: the textbook figures, and those of the daemon's own chain.
//!
//! Both are given, so that a figure can be checked against other calculators, and also tells what
//! the daemon would say of such a pool. [`compare`] works out each layout's space here, and its
//! chances of loss in `risk`, under the same [`Assumptions`].

mod risk;

pub use risk::{loss_within, unrepaired_loss};

use crate::facts::correlation::AssumedCorrelation;
use crate::facts::drive::Media;
use crate::facts::layout::{Format, Layout, Part};
use crate::facts::units::{Afr, Hours, Probability};
use crate::model::loss::DISTRIBUTED_SPEED_UP;
use crate::read::calc::Inputs;
use crate::read::config::Config;
use serde::Serialize;
use std::ops::RangeInclusive;

/// The risk by which layouts are ranked is that over this many years.
const RANKING_YEARS: usize = 5;

/// `--help` and the page's form name these four.
const DEFAULT_DRIVE_BYTES: f64 = 8e12;
const DEFAULT_REBUILD_SPEED: f64 = 100e6;
const DEFAULT_RECORD_BYTES: u64 = 128 << 10;
const DEFAULT_ASHIFT: u32 = 12;
/// Keeps the figures that are divided by the repair time finite.
const SHORTEST_REPAIR: Hours = Hours::from_seconds(1.0);

/// Each kind of vdev, with the widths that are not absurd.
const USUAL_WIDTHS: [(&str, RangeInclusive<usize>); 4] = [
    ("mirror", 2..=4),
    ("raidz1", 3..=12),
    ("raidz2", 4..=16),
    ("raidz3", 5..=20),
];
/// With fewer, leaving one over leaves too few for two vdevs.
const FEWEST_DRIVES_TO_LEAVE_ANY: usize = 5;

#[derive(Debug)]
pub struct LayoutComparison {
    pub assumptions: Assumptions,
    pub layouts: Vec<LayoutFigures>,
}

/// One layout's figures.
#[derive(Debug)]
pub struct LayoutFigures {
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

/// The rows keep the order of `layouts`. Space and safety pull opposite ways, so no layout is
/// called the best, and all that no other beats are marked.
pub fn compare(layouts: &[Layout], assumptions: Assumptions) -> LayoutComparison {
    let mut rows: Vec<LayoutFigures> = layouts
        .iter()
        .map(|layout| LayoutFigures::new(layout, &assumptions))
        .collect();
    for index in 0..rows.len() {
        rows[index].unbeaten = !rows.iter().any(|other| other.beats(&rows[index]));
    }
    LayoutComparison {
        assumptions,
        layouts: rows,
    }
}

impl LayoutFigures {
    fn new(layout: &Layout, given: &Assumptions) -> Self {
        let data_drives = layout.total(Part::data_drives);
        let after_padding = drives_after_padding(layout, given.blocks);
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

/// What the calculator takes for granted: the user's figures, then the config's, then defaults.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Assumptions {
    pub afr: Afr,
    /// With no spare.
    pub mttr_hours: Hours,
    /// Each drive's chance of failing, for the figure with no repair.
    pub drive_loss: Probability,
    pub drive_bytes: f64,
    /// Unreadable sectors for each bit read.
    pub ure: Probability,
    /// The constant multiplier that exposes the other drives as much, at this repair time.
    pub correlation: f64,
    pub failing_together: AssumedCorrelation,
    #[serde(flatten)]
    pub blocks: Blocks,
    pub mttr_with_hot_spare_hours: Hours,
    pub mttr_with_distributed_spare_hours: Hours,
}

impl Assumptions {
    pub fn new(inputs: &Inputs, config: &Config) -> Self {
        let media = inputs.media.unwrap_or(Media::Hdd);
        let afr = drive_afr(inputs, config, media);
        let failing_together = match inputs.correlation {
            Some(multiplier) => AssumedCorrelation::set_by_user(multiplier),
            None => config.correlation(media),
        };

        let drive_bytes = inputs.drive_size.unwrap_or(DEFAULT_DRIVE_BYTES);
        let wait = inputs.replace_time.unwrap_or(config.model.replace_time);
        let rebuild = rebuild_time(inputs, config, drive_bytes, 1.0);
        let distributed_rebuild = rebuild_time(inputs, config, drive_bytes, DISTRIBUTED_SPEED_UP);
        let unless_given = |repair: Hours| inputs.mttr.unwrap_or(repair).max(SHORTEST_REPAIR);
        let mttr = unless_given(wait + rebuild);

        Self {
            afr,
            mttr_hours: mttr,
            drive_loss: inputs.drive_loss.unwrap_or(afr.failure_within(Hours::YEAR)),
            drive_bytes,
            ure: inputs.ure.unwrap_or(config.model.unrecoverable_read_rate),
            correlation: failing_together.best.as_constant_over(mttr),
            failing_together,
            blocks: Blocks {
                record_bytes: inputs.recordsize.unwrap_or(DEFAULT_RECORD_BYTES),
                ashift: inputs.ashift.unwrap_or(DEFAULT_ASHIFT),
            },
            mttr_with_hot_spare_hours: unless_given(rebuild),
            mttr_with_distributed_spare_hours: unless_given(distributed_rebuild),
        }
    }
}

fn drive_afr(inputs: &Inputs, config: &Config, media: Media) -> Afr {
    let typed = inputs.afr.or(config.model.afr).map(|typed| typed.afr);
    let (_, of_medium) = config.rates.coefficients.class(media, None);
    inputs.mtbf.or(typed).unwrap_or(Afr(of_medium.afr))
}

/// The config's `resilver_time` holds as it stands, unless the user gives a speed.
fn rebuild_time(inputs: &Inputs, config: &Config, drive_bytes: f64, speed_up: f64) -> Hours {
    if let Some(configured) = config.model.resilver_time
        && inputs.rebuild_speed.is_none()
    {
        return configured;
    }
    let speed = inputs.rebuild_speed.unwrap_or(DEFAULT_REBUILD_SPEED) * speed_up;
    Hours::from_seconds(drive_bytes / speed)
}

/// The blocks that the pool is taken to be full of.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Blocks {
    pub record_bytes: u64,
    pub ashift: u32,
}

/// How many drives' worth of such blocks the layout holds. `None` if any of it is not ZFS.
fn drives_after_padding(layout: &Layout, blocks: Blocks) -> Option<f64> {
    let sector_bytes = 1u64 << blocks.ashift;
    let data_sectors = blocks.record_bytes.div_ceil(sector_bytes);

    let mut drives = 0.0;
    for part in &layout.parts {
        let allocated_bytes = allocated_sectors(part, data_sectors)? * sector_bytes;
        let data_share = blocks.record_bytes as f64 / allocated_bytes as f64;
        let in_one_group = (part.width - part.distributed_spares()) as f64 * data_share;
        drives += part.count as f64 * in_one_group;
    }
    Some(drives)
}

/// The sectors that one block takes, with its parity and padding.
///
/// These are the rules of OpenZFS's `vdev_raidz.c` and `vdev_draid.c`. With small blocks they leave
/// far less space than the count of data drives promises.
///
/// On a raidz2 that is six wide, with 4 KiB sectors, a block of 128 KiB is 32 sectors of data in 8
/// rows, and takes 48. One of 4 KiB takes 3, as it would on a three-way mirror.
fn allocated_sectors(part: &Part, data_sectors: u64) -> Option<u64> {
    let parity = part.tolerance() as u64;
    match part.format {
        Format::Plain => Some(data_sectors * (parity + 1)),
        Format::Raidz => {
            let rows = data_sectors.div_ceil(part.width as u64 - parity);
            // So that no gap is left that is too small for a block.
            Some((data_sectors + rows * parity).next_multiple_of(parity + 1))
        }
        Format::Draid { data, .. } => {
            // A row is always whole.
            let rows = data_sectors.div_ceil(data as u64);
            Some(rows * (data as u64 + parity))
        }
        Format::Foreign => None,
    }
}

/// The usual ZFS layouts of `drives` drives: equal mirrors or raidz vdevs. Where the number divides
/// badly, one or two drives are left over, as spares.
pub fn usual_layouts(drives: usize) -> Vec<Layout> {
    let mut layouts = layouts_of_exactly(drives);
    if drives < FEWEST_DRIVES_TO_LEAVE_ANY {
        return layouts;
    }

    for left_over in [1, 2] {
        let divides_well = layouts
            .iter()
            .any(|layout| has_several_vdevs(layout) && layout.parts[0].width > 2);
        if !divides_well {
            let smaller = layouts_of_exactly(drives - left_over);
            layouts.extend(smaller.into_iter().filter(has_several_vdevs));
        }
    }
    layouts
}

fn has_several_vdevs(layout: &Layout) -> bool {
    layout.parts[0].count > 1
}

fn layouts_of_exactly(drives: usize) -> Vec<Layout> {
    let mut layouts = Vec::new();
    for (kind, widths) in USUAL_WIDTHS {
        for width in widths.filter(|&width| drives.is_multiple_of(width)) {
            let spelling = match drives / width {
                1 => format!("{kind}:{width}"),
                count => format!("{kind}:{count}x{width}"),
            };
            layouts.extend(spelling.parse::<Layout>().ok());
        }
    }
    layouts
}

#[cfg(test)]
mod tests;
