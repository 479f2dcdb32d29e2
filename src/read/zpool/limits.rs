//! Bounds on a status, as text or JSON, so that no input exhausts the memory or the stack.

/// A large server has dozens.
pub const MAX_POOLS: usize = 10_000;
/// ZFS allows 255.
const MAX_POOL_NAME_CHARS: usize = 256;
/// In one pool. The largest have a few thousand drives.
pub const MAX_ROWS: usize = 100_000;
/// Real pools go five deep: root, vdev, spare, replacing, leaf.
pub const MAX_DEPTH: usize = 12;
/// ZFS allows 255 children in a raidz or dRAID group.
pub const MAX_WIDTH: usize = 4096;
/// A device's name is a path, and this is Linux's longest.
pub const MAX_NAME_BYTES: usize = 4096;

pub fn bounded_pool_name(name: &str) -> String {
    name.chars().take(MAX_POOL_NAME_CHARS).collect()
}
