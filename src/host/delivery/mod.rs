//! Telling people and programs.
//!
//! `notify` says what is due to each receiver, and `view::message` words it. The `dispatcher` finds
//! the receiver free and has that sent through its `channel`. What an earlier release had queued is
//! `inherited`.

mod channel;
mod dispatcher;
mod inherited;

pub use channel::{check_readiness, send_test};
pub use dispatcher::{Attempt, Dispatcher, Ledger};
pub use inherited::{Heir, Inherited, Outbox};
