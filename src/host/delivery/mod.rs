//! Telling people and programs.
//!
//! A receiver hears either of each alert, or of each pool's `story`, which gathers its alerts. Both
//! wait in the `outbox` until the `dispatcher` has had them sent through one of the `channel`s.

mod channel;
mod dispatcher;
mod outbox;

pub use channel::{check_readiness, send_test};
pub use dispatcher::{Attempt, Dispatcher};
pub use outbox::Outbox;

#[cfg(test)]
mod tests;
