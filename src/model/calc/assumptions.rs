//! What the calculator takes for granted: the user's figures, then the config's, then defaults.

use super::padding::Blocks;
use crate::facts::correlation::AssumedCorrelation;
use crate::facts::drive::Media;
use crate::facts::units::{Afr, Hours, Probability};
use crate::model::loss::DISTRIBUTED_SPEED_UP;
use crate::read::calc::Inputs;
use crate::read::config::Config;
use serde::Serialize;

/// `--help` and the page's form name these four.
const DEFAULT_DRIVE_BYTES: f64 = 8e12;
const DEFAULT_REBUILD_SPEED: f64 = 100e6;
const DEFAULT_RECORD_BYTES: u64 = 128 << 10;
const DEFAULT_ASHIFT: u32 = 12;
/// Keeps the figures that are divided by the repair time finite.
const SHORTEST_REPAIR: Hours = Hours::from_seconds(1.0);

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
    let of_medium = Afr(config.rates.coefficients.class(media, None).afr);
    inputs.mtbf.or(typed).unwrap_or(of_medium)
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
