//! Reads a layout: pieces joined by `+`, each of them `KIND:WIDTH`, `KIND:COUNTxWIDTH` or spares.
//!
//! `raidz2:3x8`, `raidz2:6+mirror:2`, `raid10:8`, `mirror:2+spare:1`, `draid2:4d:12c:2s`.

use super::draid;
use super::shape::Shape;
use crate::facts::layout::{Format, Layout, Part, Scheme};
use crate::facts::quoting::quoted;
use std::str::FromStr;

/// These are far beyond any real pool, and bound the work on one layout.
const MAX_WIDTH: usize = 1024;
const MAX_DRIVES: usize = 10_000;
const MAX_PARTS: usize = 16;

const KINDS: &str = "stripe, mirror, raidz1 to raidz3, draid1 to draid3, raid0, raid1, raid4, raid5, raid6, raid10, raid01, raid50, raid60, duplicated or spare";

impl FromStr for Layout {
    type Err = String;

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
        if draid::is_zfs_spelling(fields) {
            let part = draid::parse(parity, fields).map_err(in_context)?;
            check_size(part.count, part.width).map_err(in_context)?;
            return Ok(part);
        }
    }

    let shape = Shape::parse(fields).ok_or_else(malformed)?;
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

fn part_of_kind(kind: &str, shape: Shape) -> Result<Part, String> {
    let Shape {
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

fn check_shape(kind: &str, shape: Shape, least_width: usize) -> Result<(), String> {
    let Shape { count, width } = shape;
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
