//! What the user tells the calculator, on the command line or in the page's form.
//!
//! `layout` reads a layout, and leaves ZFS's own spelling of dRAID to `draid`. Both take the size
//! of the groups from `shape`. `inputs` has the figures that go with the layouts.

mod draid;
mod inputs;
mod layout;
mod shape;

pub use inputs::{Inputs, ashift, media, record_size};

#[cfg(test)]
mod tests;
