//! dRAID as `zpool create` and `zpool status` spell it.
//!
//! In `draid2:4d:12c:2s-0`, each row has 4 data sectors, the vdev has 12 children, and 2 drives'
//! worth is spare. The fields come in any order, and only the children are needed. `zpool status`
//! adds the vdev's number. `2x12c`, for two such vdevs, is our own.

use super::shape::Shape;
use crate::facts::layout::{Format, Part, Scheme};
use crate::facts::quoting::quoted;

/// These three are `zpool create`'s.
const USUAL_DATA: usize = 8;
const MOST_CHILDREN: usize = 255;
const MOST_SPARES: usize = 100;

/// Whether `fields`, which follow the kind, are in ZFS's spelling and not a plain width.
pub fn is_zfs_spelling(fields: &str) -> bool {
    fields.contains([':', 'd', 'c', 's', 'w'])
}

pub fn parse(parity: usize, fields: &str) -> Result<Part, String> {
    let mut given = Fields::default();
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
struct Fields {
    data: Option<usize>,
    spares: Option<usize>,
    children: Option<Shape>,
}

impl Fields {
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
            let shape = Shape::parse(shape).ok_or_else(malformed)?;
            self.children.replace(shape).is_some()
        };
        if is_repeated {
            return Err(format!("{} repeats a field", quoted(field)));
        }
        Ok(())
    }

    fn into_part(self, parity: usize) -> Result<Part, String> {
        let Some(Shape { count, width }) = self.children else {
            return Err("it needs its number of children, as in draid2:4d:12c:2s".into());
        };
        let spares = self.spares.unwrap_or(0);
        if width > MOST_CHILDREN || spares > MOST_SPARES {
            return Err(format!(
                "ZFS allows {MOST_CHILDREN} children and {MOST_SPARES} spares at most"
            ));
        }

        let room = width.saturating_sub(parity + spares);
        let data = self.data.unwrap_or(room.min(USUAL_DATA));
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
