//! How likely each ZFS pool is to be lost, why, and what to do first.
//!
//! The stable interface is the `zpool-risk` command, which [`run`] is. Data flows one way through
//! the groups of modules below, and each group imports only from those above it.

#![cfg_attr(not(any(test, feature = "harness")), warn(missing_docs))]

// Facts: plain types, and words for them.
mod device_name;
mod drive;
mod finding;
mod input;
mod known;
mod place;
mod spreadsheet;
mod topology;
mod units;
mod words;

// Readers: text into facts.
mod smart;
mod zpool;

// Maths: rates and slots into probabilities.
mod afr;
mod risk;

// Judgement: one snapshot of all pools, and what should fire.
mod alert;
mod assessment;
mod calc;
mod chronicle;
mod config;
mod history;
mod survey;

// Views: a snapshot into bytes.
mod view;

// Shell: time, processes, sockets, files and arguments.
mod atomic_file;
mod cli;
mod collect;
mod daemon;
mod doctor;
mod notify;
mod state;
mod tls;

#[cfg(any(test, feature = "harness"))]
#[doc(hidden)]
pub mod harness;
#[cfg(test)]
mod testing;

pub use cli::run;
