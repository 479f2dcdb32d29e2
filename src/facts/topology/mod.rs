//! What `zpool` says exists: pools, their vdevs and their leaves.
//!
//! A [`Pool`] has [`Vdev`]s, and each of those is a tree of [`Node`]s, one for each row of
//! `zpool status`. [`SlotRoles`] says who is who in one slot of a vdev, and [`permits`] what ZFS
//! would let happen next.

mod complaint;
mod node;
pub mod permits;
mod pool;
mod roles;
mod scan;
mod space;
mod state;
mod vdev;

pub use complaint::{Complaint, Concern};
pub use node::{Draid, ErrorCounts, Kind, Mark, Node};
pub use pool::{Checkpoint, Pool, PoolReading, UnreadablePool, pool_name};
pub use roles::SlotRoles;
pub use scan::{Activity, Phase, Scan};
pub use space::Space;
pub use state::State;
pub use vdev::{Class, Vdev};
