//! All that touches the outside: programs, files and other machines.
//!
//! The tools' output comes in through `source`, and messages go out through `delivery`. Between
//! runs, what the daemon knows is in the `state_folder`; for the demo, `replay` makes up for that.
//! `doctor` checks that all of this would work. The others are what these share.

pub mod atomic_file;
pub mod command;
pub mod delivery;
pub mod doctor;
pub mod files;
pub mod hostname;
pub mod replay;
pub mod source;
pub mod state_folder;
pub mod tls;
