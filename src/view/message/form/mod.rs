//! A letter laid out for each kind of receiver. `host::delivery::channel` sends the result.
//!
//! Names of pools and drives come from outside, so each form escapes whatever its service would take
//! for markup. `escape` and `fit` hold what the forms share.

pub mod alertmanager;
pub mod discord;
mod escape;
pub(super) mod fit;
pub mod mail;
pub mod program;
pub mod push;
pub mod telegram;
