//! The self-test log of ATA, SCSI and NVMe, read by the words that smartctl uses in both its forms.
//!
//! A failed test stays in the log for good, so what counts is whether a later test has cleared it.

use super::fields::bounded;
use crate::facts::drive::{FailedSelfTest, SelfTestKind};

/// ATA and SCSI log the hour in 16 bits.
const LOG_CLOCK_PERIOD: u64 = 1 << 16;
/// What erased flash reads as, in place of an hour.
const BLANK_HOURS: [u64; 2] = [0xff00, 0xffff];
/// How smartctl begins to word a code that no standard defines.
const UNDEFINED_STARTS: [&str; 4] = ["Reserved", "Unknown status", "Unknown result", "Unknown ("];
const SIGNS_OF_FAILURE: [&str; 4] = ["fail", "fatal", "damage", "unknown error"];
/// Each failure is held against all later tests, so this bounds the work. Most logs hold 21.
const MOST_TESTS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum TestOutcome {
    Passed,
    Failed,
    /// Aborted, interrupted or still running.
    Unfinished,
}

/// One row of the log.
pub struct SelfTest {
    kind: SelfTestKind,
    outcome: TestOutcome,
    status: String,
    pub hour: Option<u64>,
    /// Whether it holds something that no drive would log.
    is_impossible: bool,
}

impl SelfTest {
    pub fn new(
        description: &str,
        status: &str,
        percent_left: Option<u64>,
        hour: Option<u64>,
    ) -> Self {
        let kind = kind(description);
        let is_blank =
            kind == SelfTestKind::Other && hour.is_some_and(|hour| BLANK_HOURS.contains(&hour));
        let is_impossible = is_undefined(description)
            || is_undefined(status)
            || percent_left > Some(100)
            || is_blank;

        // "Completed: read failure", or SCSI's "Failed in segment -->".
        let cause = status.trim_start_matches("Completed: ");
        let cause = cause.trim_end_matches([' ', '-', '>']);
        Self {
            kind,
            outcome: outcome(status),
            status: bounded(cause),
            hour,
            is_impossible,
        }
    }

    /// Whether it is real even in a damaged log: a usual kind of test, and not from the future.
    fn is_beyond_doubt(&self, counter: Option<u64>) -> bool {
        self.kind != SelfTestKind::Other && self.hour <= counter
    }

    /// A short test does not read the whole surface, so it says nothing of what a longer one found.
    fn clears(&self, failed: &Self) -> bool {
        let is_same_test = self.kind == failed.kind && self.kind != SelfTestKind::Other;
        self.outcome == TestOutcome::Passed && (self.kind == SelfTestKind::Extended || is_same_test)
    }
}

fn is_undefined(text: &str) -> bool {
    UNDEFINED_STARTS.iter().any(|start| text.starts_with(start))
}

fn kind(description: &str) -> SelfTestKind {
    let description = description.to_ascii_lowercase();
    if description.contains("extended") || description.contains("long") {
        SelfTestKind::Extended
    } else if description.contains("short") {
        SelfTestKind::Short
    } else if description.contains("conveyance") {
        SelfTestKind::Conveyance
    } else {
        SelfTestKind::Other
    }
}

fn outcome(status: &str) -> TestOutcome {
    let status = status.trim().to_ascii_lowercase();
    if SIGNS_OF_FAILURE.iter().any(|sign| status.contains(sign)) {
        TestOutcome::Failed
    } else if status == "completed" || status == "completed without error" {
        TestOutcome::Passed
    } else {
        TestOutcome::Unfinished
    }
}

/// Some firmware fills the log with other data, which now and then looks like a row.
pub fn is_damaged(log: &[SelfTest]) -> bool {
    log.iter().any(|test| test.is_impossible)
}

/// The newest failure in `log` that no later test has cleared. `counter` is the drive's present hour.
pub fn uncleared_failure(log: &[SelfTest], counter: Option<u64>) -> Option<FailedSelfTest> {
    let tests = believable_tests(log, counter);
    let mut failures = Vec::new();
    for (index, test) in tests.iter().enumerate() {
        let later_tests = &tests[..index];
        if test.outcome == TestOutcome::Failed
            && !later_tests.iter().any(|later| later.clears(test))
        {
            failures.push(test);
        }
    }

    let newest = failures.first()?;
    Some(FailedSelfTest {
        kind: newest.kind,
        status: newest.status.clone(),
        hours_ago: hours_since(newest, counter),
        failures: failures.len(),
    })
}

fn believable_tests(log: &[SelfTest], counter: Option<u64>) -> Vec<&SelfTest> {
    let is_sound_log = !is_damaged(log);
    log.iter()
        .filter(|test| !test.is_impossible && (is_sound_log || test.is_beyond_doubt(counter)))
        .take(MOST_TESTS)
        .collect()
}

/// Where the log's clock may have wrapped, the most recent time that fits.
fn hours_since(test: &SelfTest, counter: Option<u64>) -> Option<u64> {
    Some(counter?.checked_sub(test.hour?)? % LOG_CLOCK_PERIOD)
}
