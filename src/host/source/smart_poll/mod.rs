//! Asking drives for SMART: seldom, a few at a time, and without waking them.

mod ask;
mod spinning;

pub use ask::Target;
pub use spinning::IoCounters;

use crate::facts::drive::SmartReading;
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::{Output, Parsed, SmartOutput};
use ask::{Answer, Job, Manner};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A drive that gave no reading is asked again this soon. Asking one that sleeps does not wake it.
const RETRY_AFTER: Hours = Hours(0.5);

/// One drive's polls. A capture stores it, so that the next capture need not poll again.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Polled {
    fingerprint: String,
    manner: Manner,
    polled_at: Option<Timestamp>,
    /// When `text` was printed.
    pub read_at: Option<Timestamp>,
    pub problem: Option<String>,
    has_data: bool,
    /// The last output with data, or failing that the last output.
    #[serde(skip)]
    pub text: Arc<str>,
    #[serde(skip)]
    parsed: Parsed,
    #[serde(skip)]
    is_queued: bool,
}

#[derive(Default)]
struct Board {
    drives: BTreeMap<String, Polled>,
    queue: VecDeque<Job>,
    workers: usize,
}

#[derive(Default, Clone)]
pub struct Poller(Arc<(Mutex<Board>, Condvar)>);

impl Poller {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn records(&self) -> BTreeMap<String, Polled> {
        self.board().drives.clone()
    }

    pub fn restore(&self, records: BTreeMap<String, Polled>) {
        self.board().drives = records;
    }

    /// Starts the polls that are due, and waits for them as long as `patience` allows.
    pub fn refresh(
        &self,
        smartctl: &Path,
        targets: Vec<Target>,
        config: &Config,
        patience: Option<Duration>,
    ) {
        let (mut board, now) = (self.board(), Timestamp::now());
        let mut earlier = std::mem::take(&mut board.drives);
        let mut has_started = false;
        for target in targets {
            let known = earlier
                .remove(&target.place.label)
                .filter(|it| it.fingerprint == target.fingerprint);
            let mut drive = known.unwrap_or_else(|| Polled {
                fingerprint: target.fingerprint.clone(),
                ..Polled::default()
            });
            let label = target.place.label.clone();
            if drive.is_due(now, config) && !drive.is_queued {
                has_started |= drive.polled_at.is_none() || drive.problem.is_none();
                drive.is_queued = true;
                board.queue.retain(|job| job.target.place.label != label);
                let job = Job {
                    smartctl: smartctl.to_owned(),
                    target,
                    manner: drive.manner.clone(),
                    timeout: config.smart.timeout,
                };
                if drive.polled_at.is_none() {
                    board.queue.push_front(job)
                } else {
                    board.queue.push_back(job)
                }
            }
            board.drives.insert(label, drive);
        }
        board
            .queue
            .retain(|job| !earlier.contains_key(&job.target.place.label));
        for _ in 0..board
            .queue
            .len()
            .min(config.smart.parallel.saturating_sub(board.workers))
        {
            let poller = self.clone();
            board.workers += usize::from(
                std::thread::Builder::new()
                    .spawn(move || poller.work())
                    .is_ok(),
            );
        }
        let is_busy = |board: &mut Board| board.workers > 0;
        match patience {
            None => drop(self.0.1.wait_while(board, is_busy)),
            Some(patience) if has_started => {
                drop(self.0.1.wait_timeout_while(board, patience, is_busy))
            }
            Some(_) => {}
        }
    }

    /// Each drive's output, and whether any is still waiting for its first poll.
    pub fn outputs(&self) -> (Vec<SmartOutput>, bool) {
        let board = self.board();
        let output = |(label, drive): (&String, &Polled)| SmartOutput {
            output: Output::new(format!("smartctl's output for {label}"), drive.text.clone()),
            label: label.clone(),
            taken_at: drive.read_at,
            problem: drive.problem.clone(),
            parsed: drive.parsed.clone(),
        };
        let polled = board
            .drives
            .iter()
            .filter(|(_, drive)| drive.polled_at.is_some());
        (
            polled.map(output).collect(),
            board.drives.values().any(|drive| drive.polled_at.is_none()),
        )
    }

    fn work(&self) {
        let mut board = self.board();
        while let Some(mut job) = board.queue.pop_front() {
            drop(board);
            let answer = job.poll();
            board = self.board();
            if let Some(drive) = board
                .drives
                .get_mut(&job.target.place.label)
                .filter(|it| it.fingerprint == job.target.fingerprint)
            {
                drive.record(job.manner, answer);
            }
        }
        board.workers -= 1;
        self.0.1.notify_all();
    }
}

impl Polled {
    fn is_due(&self, now: Timestamp, config: &Config) -> bool {
        // One that gave all but its logs is awake, and asking it often would keep it so.
        let gave_a_reading = self.has_data && self.read_at == self.polled_at;
        let interval = match self.problem {
            Some(_) if !gave_a_reading => config.smart.interval.min(RETRY_AFTER),
            _ => config.smart.interval,
        };
        // Either way round, so that a clock set back cannot put the next poll off.
        self.polled_at
            .is_none_or(|time| now.duration_since(time).unsigned_abs() >= interval.duration())
    }

    fn record(&mut self, manner: Manner, answer: Result<Answer, String>) {
        self.manner = manner;
        self.is_queued = false;
        self.polled_at = Some(Timestamp::now());
        self.problem = match answer {
            Ok(answer) if answer.reading.has_data() || !self.has_data => self.keep(answer),
            Ok(mut silent) => silent.reading.notes.pop(),
            Err(problem) => Some(problem),
        };
    }

    /// Takes `answer` for the drive's reading, and gives what is wrong with it.
    fn keep(
        &mut self,
        Answer {
            text,
            reading,
            shortfall,
        }: Answer,
    ) -> Option<String> {
        self.text = text.into();
        self.read_at = self.polled_at;
        self.has_data = reading.has_data();

        let silence = reading
            .notes
            .last()
            .filter(|_| !self.has_data && reading.model.is_none())
            .cloned();
        self.parsed = Arc::new(
            Ok(Arc::new(SmartReading {
                taken_at: self.read_at,
                ..reading
            }))
            .into(),
        );
        shortfall.or(silence)
    }
}
