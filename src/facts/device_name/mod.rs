//! What a device's name says, on Linux, FreeBSD, illumos and macOS.
//!
//! `trim` takes the folder and the endings off any name. `kernel` knows the names that a kernel
//! gives, which can change at each boot, and `by_id` those that spell out which drive it is.
//! A refresh asks about each drive several times, so all but [`spelled`] only borrow.

mod by_id;
mod kernel;
mod trim;

pub use by_id::{Spelled, normal_wwn, spelled};
pub use kernel::{
    controller, is_freebsd_disk, is_freebsd_nvme_disk, is_partition, kernel_disk, whole_disk,
};
pub use trim::short;

#[cfg(test)]
mod tests;
