//! All that touches the outside: programs, files and other machines.
//!
//! The tools' output comes in through `source`, and messages go out through `delivery`. Between
//! runs, what the daemon knows is in the `state_directory`. `doctor` checks that all of this would
//! work. `command`, `files`, `hangs` and `tls` are what these share.

pub mod command;
pub mod delivery;
pub mod doctor;
pub mod files;
pub mod hangs;
pub mod source;
pub mod state_directory;
pub mod tls;

/// What this machine is called.
pub fn hostname() -> String {
    let system = rustix::system::uname();
    system.nodename().to_string_lossy().into_owned()
}
