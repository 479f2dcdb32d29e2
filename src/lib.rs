//! How likely each ZFS pool is to be lost, why, and what to do first.
//!
//! The stable interface is the `zpool-risk` command, which [`run`] is. Data flows one way through
//! the modules below, and each imports only from those above it. `docs/code-tour.md` follows it.

#![cfg_attr(not(any(test, feature = "harness")), warn(missing_docs))]

// Plain types.
mod facts;

// Bytes into facts.
mod read;

// Rates and slots into probabilities.
mod model;

// One judged snapshot.
mod assess;

// What each receiver must hear, and has been told.
mod notify;

// A snapshot into words and bytes.
mod view;

// Programs, files and other machines.
mod host;

// The loop and the HTTP server.
mod daemon;

// Arguments and commands.
mod cli;

#[cfg(any(test, feature = "harness"))]
#[doc(hidden)]
pub mod harness;
#[cfg(test)]
mod testing;

pub use cli::run;
