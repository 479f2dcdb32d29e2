//! What ZFS allocates for a block, by the rules of OpenZFS's `vdev_raidz.c` and `vdev_draid.c`.

use crate::facts::layout::{Format, Layout, Part};
use serde::Serialize;

/// The blocks that the pool is taken to be full of.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Blocks {
    pub record_bytes: u64,
    pub ashift: u32,
}

/// How many drives' worth of such blocks the layout holds. `None` if any of it is not ZFS.
pub fn drives_after_padding(layout: &Layout, blocks: Blocks) -> Option<f64> {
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
