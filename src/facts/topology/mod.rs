//! What exists: pools, their vdevs and their leaves.
//!
//! A [`Pool`] has [`Vdev`]s, and each of those is a tree of [`Node`]s, one for each row of
//! `zpool status`. A leaf also holds what is known of the drive behind it. Nothing here judges:
//! [`permits`] only says what ZFS would let happen next.

mod identity;
mod node;
pub mod permits;
mod pool;
mod scan;

pub use identity::{Guid, Guids, Renames};
pub use node::{Draid, ErrorCounts, Kind, Node, ResilverMark, Space, State};
pub use pool::{
    Checkpoint, Class, Complaint, Pool, PoolConcern, PoolReading, UnreadablePool, Vdev, pool_name,
};
pub use scan::{Activity, Phase, Scan};
