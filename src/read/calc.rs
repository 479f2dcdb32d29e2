//! What the user tells the calculator: the figures to assume, and the layouts to compare.
//!
//! The command line and the page's form share these parsers, so that both take the same spellings
//! and give the same errors.

use crate::facts::drive::Media;
use crate::facts::layout::{Format, Layout, Part, Scheme};
use crate::facts::quoting::quoted;
use crate::facts::units::{Afr, HOURS_PER_YEAR, Hours, Probability};
use crate::read::config::quantity;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// These two are what ZFS allows.
const RECORD_SIZES: RangeInclusive<u64> = 512..=16 << 20;
const ASHIFTS: RangeInclusive<u32> = 9..=16;
/// Failures a year: from one in a million years to one in 9 hours.
const RATES_FROM_MTBF: RangeInclusive<f64> = 1e-6..=1000.0;

/// These are far beyond any real pool, and bound the work on one layout.
const MAX_WIDTH: usize = 1024;
const MAX_DRIVES: usize = 10_000;
const MAX_PARTS: usize = 16;

const KINDS: &str = "stripe, mirror, raidz1 to raidz3, draid1 to draid3, raid0, raid1, raid4, raid5, raid6, raid10, raid01, raid50, raid60, duplicated or spare";

/// These three are `zpool create`'s.
const USUAL_DRAID_DATA: usize = 8;
const MAX_DRAID_CHILDREN: usize = 255;
const MAX_DRAID_SPARES: usize = 100;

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

impl FromStr for Layout {
    type Err = String;

    /// Reads pieces joined by `+`, each of them `KIND:WIDTH`, `KIND:COUNTxWIDTH` or spares:
    /// `raidz2:3x8`, `raidz2:6+mirror:2`, `raid10:8`, `mirror:2+spare:1`, `draid2:4d:12c:2s`.
    fn from_str(text: &str) -> Result<Self, String> {
        if text.split('+').count() > MAX_PARTS {
            return Err(past_the_limit(text));
        }

        let mut layout = Self {
            name: text.trim().to_owned(),
            parts: Vec::new(),
            hot_spares: 0,
        };
        for piece in text.split('+') {
            match parse_spares(piece)? {
                Some(spares) => layout.hot_spares += spares,
                None => layout.parts.push(parse_part(piece)?),
            }
        }

        if layout.parts.is_empty() {
            let text = quoted(text);
            return Err(format!(
                "{text} has only spares; write it like raidz2:8+spare:1"
            ));
        }
        if layout.drives() > MAX_DRIVES {
            return Err(past_the_limit(text));
        }
        Ok(layout)
    }
}

fn past_the_limit(text: &str) -> String {
    let text = quoted(text);
    format!("{text} is past the limit of {MAX_PARTS} parts or {MAX_DRIVES} drives")
}

/// `spare:2`, or `spare` for one. `None` if `text` is not about spares.
fn parse_spares(text: &str) -> Result<Option<usize>, String> {
    let lower = text.trim().to_lowercase();
    let (kind, number) = lower.split_once(':').unwrap_or((&lower, "1"));
    if !matches!(kind, "spare" | "spares") {
        return Ok(None);
    }
    match number.parse() {
        Ok(spares @ ..=MAX_DRIVES) => Ok(Some(spares)),
        _ => Err(format!(
            "{} is not a number of spares, such as spare:2",
            quoted(text)
        )),
    }
}

fn parse_part(text: &str) -> Result<Part, String> {
    let malformed = || {
        let text = quoted(text);
        format!("{text} is not KIND:WIDTH or KIND:COUNTxWIDTH, such as raidz2:3x8")
    };
    let in_context = |cause: String| format!("{}: {cause}", quoted(text));

    let lower = text.trim().to_lowercase();
    let (kind, fields) = lower.split_once(':').ok_or_else(malformed)?;
    if let Some(level) = kind.strip_prefix("draid") {
        let parity = draid_parity(level).ok_or_else(|| unknown_kind(kind))?;
        if is_zfs_spelling(fields) {
            let part = parse_draid(parity, fields).map_err(in_context)?;
            check_size(part.count, part.width).map_err(in_context)?;
            return Ok(part);
        }
    }

    let shape = GroupSize::parse(fields).ok_or_else(malformed)?;
    check_size(shape.count, shape.width).map_err(in_context)?;
    part_of_kind(kind, shape)
}

fn draid_parity(level: &str) -> Option<usize> {
    match level {
        "" | "1" => Some(1),
        "2" => Some(2),
        "3" => Some(3),
        _ => None,
    }
}

fn check_size(count: usize, width: usize) -> Result<(), String> {
    if (1..=MAX_DRIVES).contains(&count) && width <= MAX_WIDTH {
        return Ok(());
    }
    Err(format!(
        "the count must be from 1 to {MAX_DRIVES}, and the width at most {MAX_WIDTH}"
    ))
}

fn unknown_kind(kind: &str) -> String {
    format!("{} is not a kind of layout; expected {KINDS}", quoted(kind))
}

fn part_of_kind(kind: &str, shape: GroupSize) -> Result<Part, String> {
    let GroupSize {
        mut count,
        mut width,
    } = shape;
    let (scheme, least_width) = match kind {
        "stripe" | "raid0" => (Scheme::Parity(0), 1),
        "mirror" | "raid1" => (Scheme::Parity(width.saturating_sub(1)), 2),
        "raidz" | "raidz1" | "draid" | "draid1" | "raid10" => (Scheme::Parity(1), 2),
        "raidz2" | "draid2" => (Scheme::Parity(2), 3),
        "raidz3" | "draid3" => (Scheme::Parity(3), 4),
        "raid4" | "raid5" | "raid50" => (Scheme::Parity(1), 3),
        "raid6" | "raid60" => (Scheme::Parity(2), 4),
        "raid01" => (Scheme::MirroredStripes, 2),
        "duplicated" => (Scheme::Duplicated, 2),
        _ => return Err(unknown_kind(kind)),
    };
    check_shape(kind, shape, least_width)?;

    // RAID 10 is written with all its drives, and its groups are their pairs.
    if kind == "raid10" {
        count = count * width / 2;
        width = 2;
    }
    Ok(Part {
        scheme,
        count,
        width,
        format: format_of(kind, scheme, width),
    })
}

fn check_shape(kind: &str, shape: GroupSize, least_width: usize) -> Result<(), String> {
    let GroupSize { count, width } = shape;
    if width < least_width {
        return Err(format!(
            "{kind} needs at least {least_width} drives in each group, not {width}"
        ));
    }
    if matches!(kind, "raid10" | "raid01") && width % 2 == 1 {
        return Err(format!(
            "{kind} needs an even number of drives, not {width}"
        ));
    }
    if matches!(kind, "raid50" | "raid60") && count == 1 {
        return Err(format!(
            "{kind} stripes two or more sets; write it like {kind}:2x10"
        ));
    }
    Ok(())
}

fn format_of(kind: &str, scheme: Scheme, width: usize) -> Format {
    if matches!(kind, "stripe" | "mirror") {
        Format::Plain
    } else if kind.starts_with("raidz") {
        Format::Raidz
    } else if let Scheme::Parity(parity) = scheme
        && kind.starts_with("draid")
    {
        // With only a width, each row spans all the drives.
        Format::Draid {
            data: width.saturating_sub(parity),
            spares: 0,
        }
    } else {
        Format::Foreign
    }
}

/// How many groups, of how many drives: `3x8`, or `8` for one group.
#[derive(Clone, Copy)]
struct GroupSize {
    count: usize,
    width: usize,
}

impl GroupSize {
    fn parse(text: &str) -> Option<Self> {
        let (count, width) = text.split_once(['x', '×', '*']).unwrap_or(("1", text));
        Some(Self {
            count: count.parse().ok()?,
            width: width.parse().ok()?,
        })
    }
}

/// Whether `fields`, which follow the kind, are in ZFS's spelling and not a plain width.
fn is_zfs_spelling(fields: &str) -> bool {
    fields.contains([':', 'd', 'c', 's', 'w'])
}

/// dRAID as `zpool create` and `zpool status` spell it.
///
/// In `draid2:4d:12c:2s-0`, each row has 4 data sectors, the vdev has 12 children, and 2 drives'
/// worth is spare. The fields come in any order, and only the children are needed. `zpool status`
/// adds the vdev's number. `2x12c`, for two such vdevs, is our own.
fn parse_draid(parity: usize, fields: &str) -> Result<Part, String> {
    let mut given = DraidFields::default();
    for field in without_vdev_number(fields).split(':') {
        given.read(field)?;
    }
    given.into_part(parity)
}

fn without_vdev_number(fields: &str) -> &str {
    match fields.split_once('-') {
        Some((rest, number)) if number.parse::<usize>().is_ok() => rest,
        _ => fields,
    }
}

#[derive(Default)]
struct DraidFields {
    data: Option<usize>,
    spares: Option<usize>,
    children: Option<GroupSize>,
}

impl DraidFields {
    fn read(&mut self, field: &str) -> Result<(), String> {
        let malformed = || {
            let field = quoted(field);
            format!("{field} is not a number with d, c or s, as in draid2:4d:12c:2s")
        };
        let number = |digits: &str| digits.parse::<usize>().map_err(|_| malformed());

        let is_repeated = if let Some(digits) = field.strip_suffix('d') {
            self.data.replace(number(digits)?).is_some()
        } else if let Some(digits) = field.strip_suffix('s') {
            self.spares.replace(number(digits)?).is_some()
        } else if field.ends_with('w') {
            return Err("failure domains are not modelled".into());
        } else {
            let shape = field.strip_suffix('c').unwrap_or(field);
            let shape = GroupSize::parse(shape).ok_or_else(malformed)?;
            self.children.replace(shape).is_some()
        };
        if is_repeated {
            return Err(format!("{} repeats a field", quoted(field)));
        }
        Ok(())
    }

    fn into_part(self, parity: usize) -> Result<Part, String> {
        let Some(GroupSize { count, width }) = self.children else {
            return Err("it needs its number of children, as in draid2:4d:12c:2s".into());
        };
        let spares = self.spares.unwrap_or(0);
        if width > MAX_DRAID_CHILDREN || spares > MAX_DRAID_SPARES {
            return Err(format!(
                "ZFS allows {MAX_DRAID_CHILDREN} children and {MAX_DRAID_SPARES} spares at most"
            ));
        }

        let room = width.saturating_sub(parity + spares);
        let data = self.data.unwrap_or(room.min(USUAL_DRAID_DATA));
        if !(1..=room).contains(&data) {
            let needed = data.max(1);
            return Err(format!(
                "parity and spares leave {room} of its children for data, and it needs {needed}"
            ));
        }

        Ok(Part {
            scheme: Scheme::Parity(parity),
            count,
            width,
            format: Format::Draid { data, spares },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::record_size;
    use crate::facts::layout::Layout;

    #[test]
    fn bad_layouts_are_refused_with_the_cause() {
        for (text, cause) in [
            ("raidz2", "KIND:WIDTH"),
            ("raidz4:8", "not a kind"),
            ("mirror:0x2", "count"),
            ("raid50:6", "two or more sets"),
            ("mirror:9999x2", "limit"),
            ("mirror:2+", "KIND:WIDTH"),
            ("draid2:4d:2s", "number of children"),
            (
                "draid2:9d:12c:2s",
                "leave 8 of its children for data, and it needs 9",
            ),
            ("draid3:4c:1s", "leave 0"),
            ("draid2:0d:12c", "needs 1"),
            ("draid2:4d:4d:12c", "repeats"),
            ("draid2:4d:12c:24w", "failure domains"),
            ("draid2:4d:256c", "255 children"),
            ("draid2:4d:0x12c", "count"),
            ("draid2:4q:12c", "not a number with"),
            ("draid4:4d:12c", "not a kind"),
            ("spare:2", "only spares"),
            ("mirror:2+spare:-1", "number of spares"),
        ] {
            let refusal = text.parse::<Layout>().unwrap_err();
            assert!(refusal.contains(cause), "{text}");
        }
    }

    #[test]
    fn draid_is_read_as_zpool_reads_it() {
        let parts = |text: &str| text.parse::<Layout>().unwrap().parts;
        for (text, same) in [
            ("draid2:4d:12c:2s-0", "draid2:4d:12c:2s"),
            ("DRAID2:2S:12C:4D", "draid2:4d:12c:2s"),
            ("draid:24c", "draid1:8d:24c:0s"),
            ("draid2:1s:7c", "draid2:4d:7c:1s"),
            ("draid2:12", "draid2:10d:12c"),
            ("draid2:4d:2x12", "draid2:4d:2x12c"),
        ] {
            assert_eq!(parts(text), parts(same), "{text}");
        }
    }

    #[test]
    fn a_record_size_that_zfs_would_not_take_is_refused() {
        for text in ["100K", "32M", "256", "K", "99999999999999999M"] {
            assert!(record_size(text).is_err(), "{text}");
        }
    }
}
