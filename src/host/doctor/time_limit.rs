//! Giving up on a check that hangs, so that the others are still made.

use super::setup::Setup;
use crate::facts::finding::{Check, Finding};
use crate::facts::units::Hours;
use crate::view::numbers::duration;
use std::sync::{Arc, mpsc};

/// For a check that only reads files, which may be on a pool that hangs.
pub const TIME_FOR_FILES: Hours = Hours::from_seconds(5.0);

/// `None` if `work` has not ended by then. Its thread is left behind, as one that waits for a disk
/// cannot be stopped.
pub fn within<T: Send + 'static>(
    limit: Hours,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (done, outcome) = mpsc::channel();
    std::thread::Builder::new()
        .spawn(move || drop(done.send(work())))
        .ok()?;
    outcome.recv_timeout(limit.duration()).ok()
}

/// What `examine` finds, or else that it was given up.
pub fn in_time(
    check: Check,
    limit: Hours,
    setup: &Arc<Setup>,
    examine: impl FnOnce(&Setup) -> Vec<Finding> + Send + 'static,
) -> Vec<Finding> {
    let setup = setup.clone();
    within(limit, move || examine(&setup)).unwrap_or_else(|| vec![gave_up(check, limit)])
}

pub fn gave_up(check: Check, limit: Hours) -> Finding {
    let text = format!("The check was given up after {}.", duration(limit));
    Finding::problem(check, text)
        .mend("Look for a suspended pool, a dead network mount or a hung disk.")
        .command("dmesg | tail")
}
