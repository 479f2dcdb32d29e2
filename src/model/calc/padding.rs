//! What ZFS allocates for a block, by the rules of OpenZFS's `vdev_raidz.c` and `vdev_draid.c`.

use super::layout::{Format, Part};
use crate::facts::quoting::quoted;
use serde::Serialize;

const SMALLEST_BLOCK: u64 = 512;
const LARGEST_BLOCK: u64 = 16 << 20;

/// The blocks that the pool is taken to be full of.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Blocks {
    pub record_bytes: u64,
    pub ashift: u32,
}

impl Default for Blocks {
    fn default() -> Self {
        Self {
            record_bytes: 128 << 10,
            ashift: 12,
        }
    }
}

/// As ZFS takes it, so that `128K` is 131,072.
pub fn record_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let (digits, unit) = upper.split_at(
        upper
            .find(|c: char| !c.is_ascii_digit())
            .unwrap_or(upper.len()),
    );
    let scale = match unit.trim() {
        "" | "B" => Some(1),
        "K" | "KB" | "KIB" => Some(1 << 10),
        "M" | "MB" | "MIB" => Some(1 << 20),
        _ => None,
    };
    let bytes = digits
        .parse::<u64>()
        .ok()
        .zip(scale)
        .and_then(|(number, scale)| number.checked_mul(scale));
    bytes
        .filter(|bytes| bytes.is_power_of_two() && (SMALLEST_BLOCK..=LARGEST_BLOCK).contains(bytes))
        .ok_or_else(|| {
            format!(
                "{} is not a power of two from 512 to 16M, such as 128K",
                quoted(text)
            )
        })
}

pub fn ashift(text: &str) -> Result<u32, String> {
    let ashift = text
        .trim()
        .parse()
        .ok()
        .filter(|ashift| (9..=16).contains(ashift));
    ashift.ok_or_else(|| {
        format!(
            "{} is not from 9 to 16; 12 is for sectors of 4 KiB",
            quoted(text)
        )
    })
}

impl Part {
    /// How many drives' worth of such blocks one group holds. `None` if it is not ZFS.
    pub(super) fn drives_after_padding(&self, blocks: Blocks) -> Option<f64> {
        let sector_bytes = 1u64 << blocks.ashift;
        let sectors = blocks.record_bytes.div_ceil(sector_bytes);
        let parity = self.tolerance() as u64;

        let allocated_sectors = match self.format {
            Format::Foreign => return None,
            Format::Plain => sectors * (parity + 1),
            Format::Raidz => {
                let rows = sectors.div_ceil(self.width as u64 - parity);
                // So that no gap is left that is too small for a block.
                (sectors + rows * parity).next_multiple_of(parity + 1)
            }
            // A row is always whole.
            Format::Draid { data, .. } => sectors.div_ceil(data as u64) * (data as u64 + parity),
        };
        let share = blocks.record_bytes as f64 / (allocated_sectors * sector_bytes) as f64;
        Some((self.width - self.distributed_spares()) as f64 * share)
    }
}
