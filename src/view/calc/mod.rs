//! A comparison of layouts, for people and for programs.
//!
//! `tables` words the figures, for the `text` in a terminal and for the calculator's `page`. `plot`
//! draws them, and `export` gives them unrounded, as JSON or CSV.

mod export;
pub mod page;
mod plot;
mod tables;
mod text;

pub use export::{csv, json};
pub use plot::{Axis, chart};
pub use text::text;
