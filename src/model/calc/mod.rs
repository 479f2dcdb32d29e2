//! Layouts side by side: the textbook figures, and those of the daemon's own chain.

mod draid;
mod layout;
mod padding;

pub use layout::Layout;
pub use padding::{ashift, record_size};

use crate::facts::correlation::{AssumedCorrelation, Correlation};
use crate::facts::drive::Media;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};
use crate::model::loss::DISTRIBUTED_SPEED_UP;
use crate::model::loss::{Chain, Survival, VdevModel, combined_mttdl, loss_given_failures};
use crate::read::config::{Config, quantity};
use layout::{Format, Part, Scheme};
use padding::Blocks;
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

pub const MOST_DESTROYED: usize = 8;
const DEFAULT_DRIVE_BYTES: f64 = 8e12;
const DEFAULT_REBUILD_SPEED: f64 = 100e6;

/// What the user may set, on the command line or in the page's form.
#[derive(Debug, Default, clap::Args)]
pub struct Inputs {
    /// Each drive's annual failure rate, such as 1.5% [default: that of all drives of the medium]
    #[arg(long, value_parser = quantity::afr, conflicts_with = "mtbf")]
    pub afr: Option<quantity::TypedAfr>,
    /// Each drive's mean time between failures, such as 700000h
    #[arg(long, value_parser = mtbf)]
    pub mtbf: Option<Afr>,
    /// The time from a failure to its repair, with or without a spare [default: --replace-time plus the rebuild]
    #[arg(long, value_parser = quantity::period)]
    pub mttr: Option<Hours>,
    /// How long a person takes to put a new drive in, where there is no spare [default: 72h]
    #[arg(long, value_parser = quantity::duration, conflicts_with = "mttr")]
    pub replace_time: Option<Hours>,
    /// How fast a drive is rebuilt [default: 100MB/s]
    #[arg(long, value_parser = quantity::size, conflicts_with = "mttr")]
    pub rebuild_speed: Option<f64>,
    /// Each drive's chance of failing, for the figure with no repair [default: its chance in a year]
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    pub drive_loss: Option<Probability>,
    /// Each drive's size [default: 8TB]
    #[arg(long, value_parser = quantity::size)]
    pub drive_size: Option<f64>,
    /// The size of the blocks, for the space after padding; for a zvol, its volblocksize [default: 128K]
    #[arg(long, value_name = "SIZE", value_parser = record_size)]
    pub recordsize: Option<u64>,
    /// The sector size as a power of two, for the space after padding [default: 12]
    #[arg(long, value_parser = ashift)]
    pub ashift: Option<u32>,
    /// Unreadable sectors for each bit read [default: 1e-15]
    #[arg(long, value_parser = quantity::probability)]
    pub ure: Option<Probability>,
    /// The kind of drive, for the default AFR and correlation: hdd, ssd or nvme [default: hdd]
    #[arg(long, value_parser = media)]
    pub media: Option<Media>,
    /// How many times likelier drives fail while another is down [default: a strain and a burst, from field data]
    #[arg(long, value_parser = quantity::correlation)]
    pub correlation: Option<f64>,
}

pub fn media(text: &str) -> Result<Media, String> {
    let mut known = [Media::Hdd, Media::Ssd, Media::Nvme].into_iter();
    known
        .find(|media| text.trim().eq_ignore_ascii_case(media.word()))
        .ok_or_else(|| "expected hdd, ssd or nvme".into())
}

fn mtbf(text: &str) -> Result<Afr, String> {
    let rate = HOURS_PER_YEAR / quantity::duration(text)?.0;
    (1e-6..=1000.0)
        .contains(&rate)
        .then_some(Afr(rate))
        .ok_or_else(|| "expected from 9 hours to a million years".into())
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Assumptions {
    pub afr: Afr,
    pub mttr_hours: Hours,
    pub drive_loss: Probability,
    pub drive_bytes: f64,
    pub ure: Probability,
    /// The constant multiplier that exposes the other drives as much, at this repair time.
    pub correlation: f64,
    pub failing_together: AssumedCorrelation,
    #[serde(flatten)]
    pub blocks: Blocks,
    pub mttr_with_hot_spare_hours: Hours,
    pub mttr_with_distributed_spare_hours: Hours,
}

impl Inputs {
    pub fn assumptions(&self, config: &Config) -> Assumptions {
        let model = &config.model;
        let media = self.media.unwrap_or(Media::Hdd);
        let afr = self.mtbf.or(self.afr.or(model.afr).map(|typed| typed.afr));
        let afr = afr.unwrap_or(Afr(config.rates.coefficients.class(media, None).afr));
        let drive_bytes = self.drive_size.unwrap_or(DEFAULT_DRIVE_BYTES);

        let repair_time = |wait: Hours, speed_up: f64| {
            let speed = self.rebuild_speed.unwrap_or(DEFAULT_REBUILD_SPEED) * speed_up;
            let configured = model.resilver_time.filter(|_| self.rebuild_speed.is_none());
            let rebuild = configured.unwrap_or(Hours::from_seconds(drive_bytes / speed));
            self.mttr
                .unwrap_or(wait + rebuild)
                .max(Hours::from_seconds(1.0))
        };
        let mttr = repair_time(self.replace_time.unwrap_or(model.replace_time), 1.0);

        let usual = Blocks::default();
        let failing_together = self
            .correlation
            .map_or(config.correlation(media), AssumedCorrelation::set_by_user);
        Assumptions {
            afr,
            mttr_hours: mttr,
            drive_loss: self.drive_loss.unwrap_or(afr.failure_within(Hours::YEAR)),
            drive_bytes,
            ure: self.ure.unwrap_or(model.unrecoverable_read_rate),
            correlation: failing_together.best.as_constant_over(mttr),
            failing_together,
            blocks: Blocks {
                record_bytes: self.recordsize.unwrap_or(usual.record_bytes),
                ashift: self.ashift.unwrap_or(usual.ashift),
            },
            mttr_with_hot_spare_hours: repair_time(Hours::ZERO, 1.0),
            mttr_with_distributed_spare_hours: repair_time(Hours::ZERO, DISTRIBUTED_SPEED_UP),
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub schema: u32,
    pub assumptions: Assumptions,
    pub layouts: Vec<Row>,
}

#[derive(Debug, Serialize)]
pub struct Row {
    pub layout: String,
    pub drives: usize,
    #[serde(serialize_with = "whole_if_possible")]
    pub data_drives: f64,
    #[serde(serialize_with = "whole_if_possible")]
    pub parity_drives: f64,
    pub usable_bytes: f64,
    pub unrepaired_loss_probability: Probability,
    pub textbook_mttdl_hours: Hours,
    pub mttdl_hours: Hours,
    #[serde(serialize_with = "in_order")]
    pub loss_probability: Vec<(String, Probability)>,
    /// That rebuilding one drive meets an unreadable sector. `None` where nothing can be rebuilt.
    pub rebuild_unreadable_probability: Option<Probability>,
    pub loss_given_failures: BTreeMap<usize, Probability>,
    /// No other layout here is at least as good on both capacity and five-year risk, and better on one.
    pub unbeaten: bool,
    /// Hot spares, and the drives' worth of distributed ones.
    pub spare_drives: usize,
    /// `None` if it is not ZFS.
    pub usable_after_padding_bytes: Option<f64>,
    /// Of its slowest group.
    pub mttr_hours: Hours,
    #[serde(skip)]
    pub shape: Layout,
}

/// Duplicating files over an odd number of drives leaves a half, and dRAID any fraction.
fn whole_if_possible<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if number.fract() == 0.0 {
        serializer.serialize_u64(*number as u64)
    } else {
        serializer.serialize_f64(*number)
    }
}

fn in_order<S: Serializer>(
    entries: &[(String, Probability)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
}

impl Row {
    /// `years` is from 1 to 10.
    pub fn loss_in(&self, years: usize) -> Probability {
        self.loss_probability[years + 1].1
    }
}

pub fn compare(layouts: &[Layout], assumptions: Assumptions) -> Comparison {
    let mut rows: Vec<Row> = layouts
        .iter()
        .map(|layout| row(layout, &assumptions))
        .collect();
    let scores: Vec<(f64, f64)> = rows
        .iter()
        .map(|row| (row.usable_bytes, -row.loss_in(5).0))
        .collect();
    for (row, own) in rows.iter_mut().zip(&scores) {
        row.unbeaten = !scores
            .iter()
            .any(|other| other.0 >= own.0 && other.1 >= own.1 && other != own);
    }
    Comparison {
        schema: 1,
        assumptions,
        layouts: rows,
    }
}

fn row(layout: &Layout, given: &Assumptions) -> Row {
    let parts = || layout.parts.iter();
    let data_drives: f64 = parts()
        .map(|part| part.count as f64 * part.data_drives())
        .sum();
    let mttdl = |of_one: &dyn Fn(&Part) -> Hours| {
        combined_mttdl(parts().map(|part| of_one(part) * (1.0 / part.count as f64)))
            .min(Hours(f64::MAX))
    };
    let short = [
        ("1d".to_owned(), Hours::DAY),
        ("30d".to_owned(), Hours::MONTH),
    ];
    let horizons = short
        .into_iter()
        .chain((1..=10).map(|years| (format!("{years}y"), Hours::YEAR * f64::from(years))));
    let groups = parts().flat_map(|part| std::iter::repeat_n(part.survival(), part.count));
    let drives_read = parts().filter_map(Part::drives_read_in_rebuild).max();
    let parity_drives: f64 = parts()
        .map(|part| part.count as f64 * part.parity_drives())
        .sum();
    let distributed_spares: usize = parts()
        .map(|part| part.count * part.distributed_spares())
        .sum();
    let after_padding: Option<f64> = parts()
        .map(|part| Some(part.count as f64 * part.drives_after_padding(given.blocks)?))
        .sum();
    Row {
        layout: layout.name.clone(),
        drives: layout.drives(),
        data_drives,
        parity_drives,
        usable_bytes: data_drives * given.drive_bytes,
        unrepaired_loss_probability: layout.unrepaired_loss(given.drive_loss),
        textbook_mttdl_hours: mttdl(&|part| {
            part.textbook_mttdl(given.afr, layout.mttr(part, given))
        }),
        mttdl_hours: mttdl(&|part| {
            part.chain(given, layout.mttr(part, given))
                .mean_time_to_loss()
        }),
        loss_probability: horizons
            .map(|(name, time)| (name, layout.loss_within(time, given)))
            .collect(),
        rebuild_unreadable_probability: drives_read.map(|drives| {
            Probability::from_hazard(drives as f64 * given.drive_bytes * 8.0 * given.ure.0)
        }),
        loss_given_failures: (1..).zip(loss_given_failures(groups)).collect(),
        unbeaten: true,
        spare_drives: layout.hot_spares + distributed_spares,
        usable_after_padding_bytes: after_padding.map(|drives| drives * given.drive_bytes),
        mttr_hours: parts()
            .map(|part| layout.mttr(part, given))
            .fold(Hours::ZERO, Hours::max),
        shape: layout.clone(),
    }
}

impl Layout {
    /// As in the daemon, a spare saves the wait for a person, and is taken to be renewed before the next is needed.
    fn mttr(&self, part: &Part, given: &Assumptions) -> Hours {
        if part.distributed_spares() > 0 {
            given.mttr_with_distributed_spare_hours
        } else if self.hot_spares > 0 {
            given.mttr_with_hot_spare_hours
        } else {
            given.mttr_hours
        }
    }

    fn any_part(&self, of_one: impl Fn(&Part) -> Probability) -> Probability {
        Probability::from_hazard(
            self.parts
                .iter()
                .map(|part| of_one(part).hazard() * part.count as f64)
                .sum(),
        )
    }

    /// R2C2's figure: each drive fails with chance `drive_loss`, and nothing is repaired.
    pub fn unrepaired_loss(&self, drive_loss: Probability) -> Probability {
        let afr = Afr(drive_loss.hazard());
        self.any_part(|part| match part.scheme {
            Scheme::MirroredStripes => Probability(
                afr.failure_within(Hours::YEAR * part.data_drives())
                    .0
                    .powi(2),
            ),
            _ => part
                .model(afr, Hours::DAY, Correlation::constant(1.0))
                .unrepaired_loss(Hours::YEAR),
        })
    }

    pub fn loss_within(&self, time: Hours, given: &Assumptions) -> Probability {
        self.any_part(|part| part.chain(given, self.mttr(part, given)).loss_within(time))
    }
}

impl Part {
    fn tolerance(&self) -> usize {
        match self.scheme {
            Scheme::Parity(parity) => parity,
            Scheme::Duplicated | Scheme::MirroredStripes => 1,
        }
    }

    fn distributed_spares(&self) -> usize {
        match self.format {
            Format::Draid { spares, .. } => spares,
            _ => 0,
        }
    }

    fn data_drives(&self) -> f64 {
        match (self.scheme, self.format) {
            (Scheme::Parity(parity), Format::Draid { data, spares }) => {
                ((self.width - spares) * data) as f64 / (data + parity) as f64
            }
            (Scheme::Parity(parity), _) => (self.width - parity) as f64,
            (Scheme::Duplicated | Scheme::MirroredStripes, _) => self.width as f64 / 2.0,
        }
    }

    fn parity_drives(&self) -> f64 {
        (self.width - self.distributed_spares()) as f64 - self.data_drives()
    }

    fn drives_read_in_rebuild(&self) -> Option<usize> {
        match (self.scheme, self.format) {
            (Scheme::Parity(0), _) => None,
            (Scheme::Duplicated, _) => Some(1),
            (_, Format::Draid { data, .. }) => Some(data),
            _ => Some(self.data_drives() as usize),
        }
    }

    fn model(&self, afr: Afr, mttr: Hours, correlation: Correlation) -> VdevModel {
        VdevModel::uniform(self.width, self.tolerance(), afr, mttr, correlation)
    }

    fn chain(&self, given: &Assumptions, mttr: Hours) -> Chain {
        let mut chain = self
            .model(given.afr, mttr, given.failing_together.best)
            .chain_as_it_stands();
        if self.scheme == Scheme::MirroredStripes {
            // After one failure, only the other stripe's drives matter.
            let share = self.data_drives() / (self.width - 1) as f64;
            chain.states[1].failure_rate *= share;
            chain.states[1].burst_hazard *= share;
        }
        chain
    }

    /// Richard Elling's MTTDL\[1\].
    fn textbook_mttdl(&self, afr: Afr, mttr: Hours) -> Hours {
        let mtbf = 1.0 / afr.per_hour();
        let exposed = |failed: usize| match self.scheme {
            Scheme::MirroredStripes => self.data_drives(),
            _ => (self.width - failed) as f64,
        };
        let later: f64 = (1..=self.tolerance())
            .map(|failed| mtbf / (exposed(failed) * mttr.0))
            .product();
        Hours(mtbf / self.width as f64 * later)
    }

    fn survival(&self) -> Survival {
        match self.scheme {
            Scheme::MirroredStripes => {
                let stripe = Survival::of_equal_drives(self.width / 2, 0, MOST_DESTROYED);
                stripe.mirrored_with(&stripe)
            }
            _ => Survival::of_equal_drives(self.width, self.tolerance(), MOST_DESTROYED),
        }
    }
}

#[cfg(test)]
mod tests;
