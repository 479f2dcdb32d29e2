//! A capture folder: the tools' output as files. `docs/inputs.md` gives the format.
//!
//! `folder` knows the files' names, and `manifest` the one file that is not a tool's output.
//! `read` takes any such folder, also one made by hand; `write` makes and renews our own.

mod folder;
mod manifest;
mod read;
mod write;

pub use read::{read, read_stdin};
pub use write::Capture;
