//! dRAID as `zpool create` and `zpool status` spell it: `draid2:4d:12c:2s`.

use super::layout::{Format, Part, Scheme, count_and_width};
use crate::facts::quoting::quoted;

/// These three are `zpool create`'s.
const USUAL_DATA: usize = 8;
const MOST_CHILDREN: usize = 255;
const MOST_SPARES: usize = 100;

/// Whether `fields`, which follow the kind, are in ZFS's spelling and not a plain width.
pub fn is_zfs_spelling(fields: &str) -> bool {
    fields.contains([':', 'd', 'c', 's', 'w'])
}

pub fn parse(text: &str, parity: usize, fields: &str) -> Result<Part, String> {
    let refuse = |cause: String| format!("{}: {cause}", quoted(text));
    // `zpool status` adds the vdev's number.
    let fields = fields
        .split_once('-')
        .filter(|(_, number)| number.parse::<usize>().is_ok())
        .map_or(fields, |(rest, _)| rest);

    let mut data = None;
    let mut spares = None;
    let mut shape = None;
    for field in fields.split(':') {
        let malformed = || {
            refuse(format!(
                "{} is not a number with d, c or s, as in draid2:4d:12c:2s",
                quoted(field)
            ))
        };
        let number = |digits: &str| digits.parse::<usize>().map_err(|_| malformed());
        let is_repeated = if let Some(digits) = field.strip_suffix('d') {
            data.replace(number(digits)?).is_some()
        } else if let Some(digits) = field.strip_suffix('s') {
            spares.replace(number(digits)?).is_some()
        } else if field.ends_with('w') {
            return Err(refuse("failure domains are not modelled".into()));
        } else {
            shape
                .replace(
                    count_and_width(field.strip_suffix('c').unwrap_or(field))
                        .ok_or_else(malformed)?,
                )
                .is_some()
        };
        if is_repeated {
            return Err(refuse(format!("{} repeats a field", quoted(field))));
        }
    }

    let shape = shape
        .ok_or_else(|| refuse("it needs its number of children, as in draid2:4d:12c:2s".into()))?;
    let spares = spares.unwrap_or(0);
    if shape.width > MOST_CHILDREN || spares > MOST_SPARES {
        return Err(refuse(format!(
            "ZFS allows {MOST_CHILDREN} children and {MOST_SPARES} spares at most"
        )));
    }

    let room = shape.width.saturating_sub(parity + spares);
    let data = data.unwrap_or(room.min(USUAL_DATA));
    if !(1..=room).contains(&data) {
        return Err(refuse(format!(
            "parity and spares leave {room} of its children for data, and it needs {}",
            data.max(1)
        )));
    }
    Ok(Part {
        scheme: Scheme::Parity(parity),
        count: shape.count,
        width: shape.width,
        format: Format::Draid { data, spares },
    })
}
