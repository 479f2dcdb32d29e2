//! What `zpool list` says, whichever form it came in.

use crate::facts::topology::Space;

pub struct ListedPool<'a> {
    pub name: &'a str,
    pub space: Space,
    /// With `-v`, the rows of the vdevs and their devices.
    pub rows: Vec<ListedRow<'a>>,
    /// With `-v`, the rows of the cache devices and spares.
    pub idle_rows: Vec<ListedRow<'a>>,
}

impl<'a> ListedPool<'a> {
    pub fn new(name: &'a str, space: Space) -> Self {
        Self {
            name,
            space,
            rows: Vec::new(),
            idle_rows: Vec::new(),
        }
    }
}

pub struct ListedRow<'a> {
    pub name: &'a str,
    pub space: Space,
}
