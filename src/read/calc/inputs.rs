//! The calculator's options, and the readers of those that only it has.

use crate::facts::drive::Media;
use crate::facts::quoting::quoted;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};
use crate::read::config::quantity;
use std::ops::RangeInclusive;

/// These two are what ZFS allows.
const RECORD_SIZES: RangeInclusive<u64> = 512..=16 << 20;
const ASHIFTS: RangeInclusive<u32> = 9..=16;
/// Failures a year: from one in a million years to one in 9 hours.
const RATES_FROM_MTBF: RangeInclusive<f64> = 1e-6..=1000.0;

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
    [Media::Hdd, Media::Ssd, Media::Nvme]
        .into_iter()
        .find(|media| text.trim().eq_ignore_ascii_case(media.word()))
        .ok_or_else(|| "expected hdd, ssd or nvme".into())
}

fn mtbf(text: &str) -> Result<Afr, String> {
    let rate = HOURS_PER_YEAR / quantity::duration(text)?.0;
    if RATES_FROM_MTBF.contains(&rate) {
        Ok(Afr(rate))
    } else {
        Err("expected from 9 hours to a million years".into())
    }
}

pub fn record_size(text: &str) -> Result<u64, String> {
    match binary_size(text) {
        Some(bytes) if bytes.is_power_of_two() && RECORD_SIZES.contains(&bytes) => Ok(bytes),
        _ => Err(format!(
            "{} is not a power of two from 512 to 16M, such as 128K",
            quoted(text)
        )),
    }
}

/// As ZFS takes it, so that `128K` and `128KB` are 131,072.
fn binary_size(text: &str) -> Option<u64> {
    let upper = text.trim().to_ascii_uppercase();
    let unit = upper.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let number: u64 = upper.strip_suffix(unit)?.parse().ok()?;
    let scale = match unit.trim() {
        "" | "B" => 1,
        "K" | "KB" | "KIB" => 1 << 10,
        "M" | "MB" | "MIB" => 1 << 20,
        _ => return None,
    };
    number.checked_mul(scale)
}

pub fn ashift(text: &str) -> Result<u32, String> {
    match text.trim().parse() {
        Ok(ashift) if ASHIFTS.contains(&ashift) => Ok(ashift),
        _ => Err(format!(
            "{} is not from 9 to 16; 12 is for sectors of 4 KiB",
            quoted(text)
        )),
    }
}
