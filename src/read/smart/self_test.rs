//! The self-test log of ATA, SCSI and NVMe, read by the words that smartctl uses in both its forms.

use super::stated::bounded;
use crate::facts::drive::{FailedSelfTest, SelfTestKind};

/// ATA and SCSI log the hour in 16 bits.
const LOG_CLOCK_PERIOD: u64 = 1 << 16;
/// What erased flash reads as, in place of an hour.
const BLANK_HOURS: [u64; 2] = [0xff00, 0xffff];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Passed,
    Failed,
    /// Aborted, interrupted or still running.
    Unfinished,
}

/// One row of the log.
pub struct SelfTest {
    kind: SelfTestKind,
    outcome: Outcome,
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
        let is_undefined = |text: &str| {
            ["Reserved", "Unknown status", "Unknown result", "Unknown ("]
                .iter()
                .any(|start| text.starts_with(start))
        };
        let is_blank =
            kind == SelfTestKind::Other && hour.is_some_and(|hour| BLANK_HOURS.contains(&hour));
        Self {
            kind,
            outcome: outcome(status),
            status: bounded(
                status
                    .trim_start_matches("Completed: ")
                    .trim_end_matches([' ', '-', '>']),
            ),
            hour,
            is_impossible: is_undefined(description)
                || is_undefined(status)
                || percent_left > Some(100)
                || is_blank,
        }
    }

    /// A short test does not read the whole surface, so it says nothing of what a longer one found.
    fn clears(&self, failed: &Self) -> bool {
        let is_same_test = self.kind == failed.kind && self.kind != SelfTestKind::Other;
        self.outcome == Outcome::Passed && (self.kind == SelfTestKind::Extended || is_same_test)
    }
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

fn outcome(status: &str) -> Outcome {
    let status = status.trim().to_ascii_lowercase();
    if ["fail", "fatal", "damage", "unknown error"]
        .iter()
        .any(|sign| status.contains(sign))
    {
        Outcome::Failed
    } else if status == "completed" || status == "completed without error" {
        Outcome::Passed
    } else {
        Outcome::Unfinished
    }
}

/// Some firmware fills the log with other data, which now and then looks like a row.
pub fn is_damaged(log: &[SelfTest]) -> bool {
    log.iter().any(|test| test.is_impossible)
}

/// The newest failure in `log` that no later test has cleared. `counter` is the drive's present hour.
pub fn uncleared_failure(log: &[SelfTest], counter: Option<u64>) -> Option<FailedSelfTest> {
    let is_damaged = is_damaged(log);
    let is_beyond_doubt =
        |test: &SelfTest| test.kind != SelfTestKind::Other && test.hour <= counter;
    let is_believable =
        |test: &&SelfTest| !test.is_impossible && (!is_damaged || is_beyond_doubt(test));
    let tests: Vec<&SelfTest> = log.iter().filter(is_believable).take(64).collect();

    let is_uncleared = |&(place, test): &(usize, &&SelfTest)| {
        test.outcome == Outcome::Failed && !tests[..place].iter().any(|later| later.clears(test))
    };
    let failures: Vec<&SelfTest> = tests
        .iter()
        .enumerate()
        .filter(is_uncleared)
        .map(|(_, test)| *test)
        .collect();
    let newest = failures.first()?;
    Some(FailedSelfTest {
        kind: newest.kind,
        status: newest.status.clone(),
        hours_ago: counter
            .zip(newest.hour)
            .and_then(|(now, then)| hours_since(then, now)),
        failures: failures.len(),
    })
}

/// Where the log's clock may have wrapped, the most recent time that fits.
fn hours_since(logged: u64, counter: u64) -> Option<u64> {
    Some(counter.checked_sub(logged)? % LOG_CLOCK_PERIOD)
}
