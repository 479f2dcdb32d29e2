//! When each drive is asked for SMART: seldom, a few at a time, and never on the refresh's thread.
//!
//! Polling can reset a disk's spin-down timer, so polls are hours apart and each refresh reuses the
//! last answer. A failing drive can take minutes to answer, so the [`Poller`] queues the drives that
//! are due, and threads work through the queue. `smartctl` has the poll itself.

use super::smartctl::{PollAnswer, PollJob, PollOptions, PollTarget};
use crate::facts::drive::SmartReading;
use crate::facts::smart_note::{SmartNote, SmartNoteKind};
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::{Output, Parsed, Raw, SmartOutput, is_in_future};
use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize};
use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

/// A drive that gave no reading is asked again this soon. Asking one that sleeps does not wake it.
const RETRY_AFTER: Hours = Hours(0.5);

#[derive(Default, Clone)]
pub struct Poller {
    state: Arc<Mutex<PollerState>>,
    worker_ended: Arc<Condvar>,
}

/// What the poller and its workers share.
#[derive(Default)]
struct PollerState {
    /// By label.
    drives: BTreeMap<String, PollRecord>,
    queue: VecDeque<PollJob>,
    workers: usize,
}

impl Poller {
    fn lock(&self) -> MutexGuard<'_, PollerState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// By label, for a capture to store and to `restore` at its next run.
    pub fn records(&self) -> BTreeMap<String, PollRecord> {
        self.lock().drives.clone()
    }

    pub fn restore(&self, records: BTreeMap<String, PollRecord>) {
        self.lock().drives = records;
    }

    /// Starts the polls that are due, and waits for them as long as `patience` allows.
    pub fn refresh(
        &self,
        smartctl: &Path,
        targets: Vec<PollTarget>,
        config: &Config,
        patience: Option<Duration>,
    ) {
        let mut state = self.lock();
        let is_worth_waiting = state.queue_due_polls(smartctl, targets, config);
        self.start_workers(&mut state, config.smart.parallel);

        let ended = &self.worker_ended;
        let is_busy = |state: &mut PollerState| state.workers > 0;
        match patience {
            None => drop(ended.wait_while(state, is_busy)),
            Some(limit) if is_worth_waiting => {
                drop(ended.wait_timeout_while(state, limit, is_busy))
            }
            Some(_) => {}
        }
    }

    /// Gives `raw` what the drives have said so far.
    pub fn add_outputs(&self, raw: &mut Raw) {
        let state = self.lock();
        let drives = state.drives.iter();
        let polled = drives.filter(|(_, drive)| !drive.awaits_first_poll());
        raw.smart = polled.map(|(label, drive)| drive.output(label)).collect();
        raw.smart_is_pending = state.drives.values().any(PollRecord::awaits_first_poll);
    }

    fn start_workers(&self, state: &mut PollerState, most: usize) {
        let wanted = state.queue.len().min(most.saturating_sub(state.workers));
        for _ in 0..wanted {
            let poller = self.clone();
            let started = std::thread::Builder::new().spawn(move || poller.work());
            if started.is_ok() {
                state.workers += 1;
            }
        }
    }

    /// A worker's whole life. It holds the lock except while it polls, and ends with the queue.
    fn work(&self) {
        let mut state = self.lock();
        while let Some(mut job) = state.queue.pop_front() {
            drop(state);
            let answer = job.poll();
            state = self.lock();

            // Meanwhile the drive may have gone, or another have taken its name.
            if let Some(drive) = state.drives.get_mut(&job.target.place.label)
                && drive.fingerprint == job.target.fingerprint
            {
                drive.record(job.options, answer);
            }
        }
        state.workers -= 1;
        self.worker_ended.notify_all();
    }
}

impl PollerState {
    /// Also forgets the drives that are not among `targets`. Gives whether an answer can be
    /// expected soon, which it cannot from a drive that had a problem last time.
    fn queue_due_polls(
        &mut self,
        smartctl: &Path,
        targets: Vec<PollTarget>,
        config: &Config,
    ) -> bool {
        let now = Timestamp::now();
        let mut unclaimed = std::mem::take(&mut self.drives);
        let mut expects_answer = false;

        for target in targets {
            let label = target.place.label.clone();
            let mut drive = unclaimed
                .remove(&label)
                .filter(|known| known.fingerprint == target.fingerprint)
                .unwrap_or_else(|| PollRecord::never(target.fingerprint.clone()));

            if drive.is_due(now, config) && !drive.is_queued {
                expects_answer |= drive.awaits_first_poll() || drive.problem.is_none();
                let job = PollJob {
                    smartctl: smartctl.to_owned(),
                    target,
                    options: drive.options.clone(),
                    timeout: config.smart.timeout,
                };
                self.enqueue(job, &mut drive);
            }
            self.drives.insert(label, drive);
        }

        self.queue
            .retain(|job| !unclaimed.contains_key(&job.target.place.label));
        expects_answer
    }

    /// A drive of which nothing is known yet goes first.
    fn enqueue(&mut self, job: PollJob, drive: &mut PollRecord) {
        drive.is_queued = true;
        self.queue
            .retain(|earlier| earlier.target.place.label != job.target.place.label);
        if drive.awaits_first_poll() {
            self.queue.push_front(job);
        } else {
            self.queue.push_back(job);
        }
    }
}

/// One drive's polls. A capture stores it, so that the next capture need not poll again.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PollRecord {
    fingerprint: String,
    #[serde(rename = "manner")]
    options: PollOptions,
    polled_at: Option<Timestamp>,
    /// When `text` was printed.
    pub read_at: Option<Timestamp>,
    #[serde(deserialize_with = "stored_problem")]
    pub problem: Option<SmartNote>,
    has_data: bool,
    /// The last output with data, or failing that the last output.
    #[serde(skip)]
    pub text: Arc<str>,
    #[serde(skip)]
    parsed: Parsed,
    #[serde(skip)]
    is_queued: bool,
}

/// A problem that is of no other kind is still a poll that failed, never a mere remark.
fn stored_problem<'de, D: Deserializer<'de>>(stored: D) -> Result<Option<SmartNote>, D::Error> {
    let text = Option::<String>::deserialize(stored)?;
    Ok(text.map(|text| SmartNote::from_stored(text, SmartNoteKind::NoData)))
}

impl PollRecord {
    fn never(fingerprint: String) -> Self {
        Self {
            fingerprint,
            ..Self::default()
        }
    }

    fn awaits_first_poll(&self) -> bool {
        self.polled_at.is_none()
    }

    fn is_due(&self, now: Timestamp, config: &Config) -> bool {
        // One that gave all but its logs is awake, and asking it often would keep it so.
        let gave_a_reading = self.has_data && self.read_at == self.polled_at;
        let interval = if self.problem.is_some() && !gave_a_reading {
            config.smart.interval.min(RETRY_AFTER)
        } else {
            config.smart.interval
        };

        // Once the clock is set back, a reading of the future is not trusted, so get another.
        self.polled_at
            .is_none_or(|time| Hours::between(time, now) >= interval || is_in_future(time, now))
    }

    fn output(&self, label: &str) -> SmartOutput {
        SmartOutput {
            output: Output::new(format!("smartctl's output for {label}"), self.text.clone()),
            label: label.to_owned(),
            taken_at: self.read_at,
            problem: self.problem.clone(),
            parsed: self.parsed.clone(),
        }
    }

    /// An answer without data does not take the place of one with data.
    fn record(&mut self, options: PollOptions, answer: Result<PollAnswer, SmartNote>) {
        self.options = options;
        self.is_queued = false;
        self.polled_at = Some(Timestamp::now());
        self.problem = match answer {
            Ok(answer) if answer.reading.has_data() || !self.has_data => self.keep(answer),
            Ok(mut silent) => silent.reading.notes.pop(),
            Err(problem) => Some(problem),
        };
    }

    /// Takes `answer` for the drive's reading, and gives what is wrong with it.
    fn keep(&mut self, answer: PollAnswer) -> Option<SmartNote> {
        let reading = SmartReading {
            taken_at: self.polled_at,
            ..answer.reading
        };
        let says_nothing = !reading.has_data() && reading.model.is_none();
        let silence = reading.notes.last().filter(|_| says_nothing).cloned();

        self.text = answer.text.into();
        self.read_at = self.polled_at;
        self.has_data = reading.has_data();
        self.parsed = Arc::new(OnceLock::from(Ok(Arc::new(reading))));
        answer.shortfall.or(silence)
    }
}
