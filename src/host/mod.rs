//! All that touches the outside: programs, files and other machines.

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
