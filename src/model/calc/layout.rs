//! A layout that does not exist yet: `raidz2:3x8`, `raidz2:6+mirror:2`, `raid10:8`, `mirror:2+spare:1`.

use super::draid;
use crate::facts::quoting::quoted;
use std::str::FromStr;

const MAX_WIDTH: usize = 1024;
const MAX_DRIVES: usize = 10_000;
const MAX_PARTS: usize = 16;
const KINDS: &str = "stripe, mirror, raidz1 to raidz3, draid1 to draid3, raid0, raid1, raid4, raid5, raid6, raid10, raid01, raid50, raid60, duplicated or spare";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scheme {
    /// Survives any `parity` failures.
    Parity(usize),
    /// Each file on some two drives: any two failures lose something.
    Duplicated,
    /// RAID 0+1: a mirror of two stripes.
    MirroredStripes,
}

/// How a group lays a block out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    /// ZFS's mirrors and single disks.
    Plain,
    Raidz,
    /// Rows of `data` sectors and their parity, over all but `spares` drives' worth of space.
    Draid {
        data: usize,
        spares: usize,
    },
    /// It is not ZFS.
    Foreign,
}

/// `count` equal groups of drives, over which data is striped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Part {
    pub scheme: Scheme,
    pub count: usize,
    pub width: usize,
    pub format: Format,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub name: String,
    pub parts: Vec<Part>,
    pub hot_spares: usize,
}

/// `COUNTxWIDTH`, or `WIDTH` alone.
pub(super) struct Shape {
    pub count: usize,
    pub width: usize,
}

pub(super) fn count_and_width(text: &str) -> Option<Shape> {
    let (count, width) = text.split_once(['x', '×', '*']).unwrap_or(("1", text));
    Some(Shape {
        count: count.parse().ok()?,
        width: width.parse().ok()?,
    })
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let past_the_limit = || {
            format!(
                "{} is past the limit of {MAX_PARTS} parts or {MAX_DRIVES} drives",
                quoted(text)
            )
        };
        if text.split('+').count() > MAX_PARTS {
            return Err(past_the_limit());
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
            return Err(format!(
                "{} has only spares; write it like raidz2:8+spare:1",
                quoted(text)
            ));
        }
        if layout.drives() > MAX_DRIVES {
            Err(past_the_limit())
        } else {
            Ok(layout)
        }
    }
}

/// `None` if `text` is not about spares.
fn parse_spares(text: &str) -> Result<Option<usize>, String> {
    let lower = text.trim().to_lowercase();
    let (kind, number) = lower.split_once(':').unwrap_or((&lower, "1"));
    if !matches!(kind, "spare" | "spares") {
        return Ok(None);
    }
    let spares = number.parse().ok().filter(|&spares| spares <= MAX_DRIVES);
    spares.map(Some).ok_or_else(|| {
        format!(
            "{} is not a number of spares, such as spare:2",
            quoted(text)
        )
    })
}

fn parse_part(text: &str) -> Result<Part, String> {
    let lower = text.trim().to_lowercase();
    let malformed = || {
        format!(
            "{} is not KIND:WIDTH or KIND:COUNTxWIDTH, such as raidz2:3x8",
            quoted(text)
        )
    };
    let (kind, fields) = lower.split_once(':').ok_or_else(malformed)?;
    let draid_parity = match kind {
        "draid" | "draid1" => Some(1),
        "draid2" => Some(2),
        "draid3" => Some(3),
        _ => None,
    };
    let check_size = |count: usize, width: usize| match (count, width) {
        (1..=MAX_DRIVES, ..=MAX_WIDTH) => Ok(()),
        _ => Err(format!(
            "{}: the count must be from 1 to {MAX_DRIVES}, and the width at most {MAX_WIDTH}",
            quoted(text)
        )),
    };

    if let Some(parity) = draid_parity.filter(|_| draid::is_zfs_spelling(fields)) {
        let part = draid::parse(text, parity, fields)?;
        return check_size(part.count, part.width).map(|()| part);
    }
    if kind.starts_with("draid") && draid_parity.is_none() {
        return Err(unknown_kind(kind));
    }
    let shape = count_and_width(fields).ok_or_else(malformed)?;
    check_size(shape.count, shape.width)?;
    part_of_kind(kind, shape)
}

fn unknown_kind(kind: &str) -> String {
    format!("{} is not a kind of layout; expected {KINDS}", quoted(kind))
}

fn part_of_kind(kind: &str, Shape { count, width }: Shape) -> Result<Part, String> {
    let (scheme, least) = match kind {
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
    let format = match scheme {
        _ if matches!(kind, "stripe" | "mirror") => Format::Plain,
        _ if kind.starts_with("raidz") => Format::Raidz,
        Scheme::Parity(parity) if kind.starts_with("draid") => Format::Draid {
            data: width.saturating_sub(parity),
            spares: 0,
        },
        _ => Format::Foreign,
    };
    match kind {
        _ if width < least => Err(format!(
            "{kind} needs at least {least} drives in each group, not {width}"
        )),
        "raid10" | "raid01" if width % 2 == 1 => Err(format!(
            "{kind} needs an even number of drives, not {width}"
        )),
        "raid50" | "raid60" if count == 1 => Err(format!(
            "{kind} stripes two or more sets; write it like {kind}:2x10"
        )),
        "raid10" => Ok(Part {
            scheme,
            count: count * width / 2,
            width: 2,
            format,
        }),
        _ => Ok(Part {
            scheme,
            count,
            width,
            format,
        }),
    }
}

impl Layout {
    pub fn drives(&self) -> usize {
        self.parts
            .iter()
            .map(|part| part.count * part.width)
            .sum::<usize>()
            + self.hot_spares
    }

    /// The usual ZFS layouts of `drives` drives: equal mirrors or raidz vdevs, none absurdly wide.
    /// Where the number divides badly, one or two drives are left over, as spares.
    pub fn all_of(drives: usize) -> Vec<Self> {
        let kinds = [
            ("mirror", 2..=4),
            ("raidz1", 3..=12),
            ("raidz2", 4..=16),
            ("raidz3", 5..=20),
        ];
        let leaving = |left_over: usize| -> Vec<Self> {
            let used = drives.saturating_sub(left_over);
            let shapes = kinds
                .iter()
                .flat_map(|(kind, widths)| widths.clone().map(move |width| (kind, width)));
            let name = |(kind, width): (&&str, usize)| match used / width {
                1 => format!("{kind}:{width}"),
                count => format!("{kind}:{count}x{width}"),
            };
            shapes
                .filter(|&(_, width)| used.is_multiple_of(width))
                .filter_map(|shape| name(shape).parse().ok())
                .collect()
        };
        let mut layouts = leaving(0);
        for left_over in [1, 2] {
            if drives >= 5
                && !layouts
                    .iter()
                    .any(|it| it.parts[0].count > 1 && it.parts[0].width > 2)
            {
                layouts.extend(
                    leaving(left_over)
                        .into_iter()
                        .filter(|it| it.parts[0].count > 1),
                );
            }
        }
        layouts
    }
}
