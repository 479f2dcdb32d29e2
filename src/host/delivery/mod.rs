//! Telling people and programs.
//!
//! A receiver hears either of each alert or, as a `reader`, of each pool's story, which gathers its
//! alerts. Both wait in a `queue` of the `outbox` until the `dispatcher` finds the receiver's `line`
//! free, and has them sent through its `channel`. What is sent is laid out by `view::message`.

mod channel;
mod dispatcher;
mod line;
mod outbox;
mod queue;
mod reader;

pub use channel::{check_readiness, send_test};
pub use dispatcher::{Attempt, Dispatcher};
pub use outbox::Outbox;

#[cfg(test)]
mod tests;
