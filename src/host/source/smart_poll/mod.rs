//! Asking drives for SMART: seldom, a few at a time, and without waking them.
//!
//! The [`Poller`] queues the drives that are due, and threads work through the queue, so that a
//! drive that hangs does not hold a refresh up. `ask` is one poll, `extras` chooses its logs, and
//! `spinning` tells whether a SAS disk is awake. `polled` is what is kept between polls.

mod ask;
mod extras;
mod polled;
mod spinning;

pub use ask::Target;
pub use polled::Polled;
pub use spinning::IoCounters;

use crate::read::config::Config;
use crate::read::raw::SmartOutput;
use ask::Job;
use jiff::Timestamp;
use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[derive(Default, Clone)]
pub struct Poller {
    board: Arc<Mutex<Board>>,
    worker_ended: Arc<Condvar>,
}

/// What the poller and its workers share.
#[derive(Default)]
struct Board {
    /// By label.
    drives: BTreeMap<String, Polled>,
    queue: VecDeque<Job>,
    workers: usize,
}

/// What the drives have said so far.
pub struct Outputs {
    pub of_drives: Vec<SmartOutput>,
    /// Whether any drive is still waiting for its first poll.
    pub are_pending: bool,
}

impl Poller {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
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
        let mut board = self.board();
        let is_worth_waiting = board.queue_due_polls(smartctl, targets, config);
        self.start_workers(&mut board, config.smart.parallel);

        let ended = &self.worker_ended;
        let is_busy = |board: &mut Board| board.workers > 0;
        match patience {
            None => drop(ended.wait_while(board, is_busy)),
            Some(limit) if is_worth_waiting => {
                drop(ended.wait_timeout_while(board, limit, is_busy))
            }
            Some(_) => {}
        }
    }

    pub fn outputs(&self) -> Outputs {
        let board = self.board();
        let polled = board
            .drives
            .iter()
            .filter(|(_, drive)| !drive.awaits_first_poll());
        Outputs {
            of_drives: polled.map(|(label, drive)| drive.output(label)).collect(),
            are_pending: board.drives.values().any(Polled::awaits_first_poll),
        }
    }

    fn start_workers(&self, board: &mut Board, most: usize) {
        let wanted = board.queue.len().min(most.saturating_sub(board.workers));
        for _ in 0..wanted {
            let poller = self.clone();
            let started = std::thread::Builder::new().spawn(move || poller.work());
            if started.is_ok() {
                board.workers += 1;
            }
        }
    }

    fn work(&self) {
        let mut board = self.board();
        while let Some(mut job) = board.queue.pop_front() {
            drop(board);
            let answer = job.poll();
            board = self.board();

            // Meanwhile the drive may have gone, or another have taken its name.
            if let Some(drive) = board.drives.get_mut(&job.target.place.label)
                && drive.fingerprint == job.target.fingerprint
            {
                drive.record(job.manner, answer);
            }
        }
        board.workers -= 1;
        self.worker_ended.notify_all();
    }
}

impl Board {
    /// Also forgets the drives that are not among `targets`. Gives whether an answer can be
    /// expected soon, which it cannot from a drive that had a problem last time.
    fn queue_due_polls(&mut self, smartctl: &Path, targets: Vec<Target>, config: &Config) -> bool {
        let now = Timestamp::now();
        let mut unclaimed = std::mem::take(&mut self.drives);
        let mut expects_answer = false;

        for target in targets {
            let label = target.place.label.clone();
            let mut drive = unclaimed
                .remove(&label)
                .filter(|known| known.fingerprint == target.fingerprint)
                .unwrap_or_else(|| Polled::never(target.fingerprint.clone()));

            if drive.is_due(now, config) && !drive.is_queued {
                expects_answer |= drive.awaits_first_poll() || drive.problem.is_none();
                let job = Job {
                    smartctl: smartctl.to_owned(),
                    target,
                    manner: drive.manner.clone(),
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
    fn enqueue(&mut self, job: Job, drive: &mut Polled) {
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
