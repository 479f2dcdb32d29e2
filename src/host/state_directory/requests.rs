//! How a command asks something of the daemon: `mute`, `unmute` and `forget`.
//!
//! Editing `state.json` would not last, since the daemon writes its own over it. So a command leaves a
//! file, which also works while no daemon runs, and needs no right but that to the directory.
//!
//! The daemon's answer is part of its state, and the file is removed only once a saved state has that
//! answer. So a crash can neither lose a request nor have it obeyed twice, and what a command reports
//! as done is on the disk.

use super::{DaemonState, files_starting, read};
use crate::facts::alert::Alert;
use crate::facts::units::Hours;
use crate::host::files;
use crate::notify::Terms;
use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use tracing::warn;

/// The file holds a [`Request`] as JSON.
const PREFIX: &str = "request-";
/// Earlier releases could only ask to forget a pool, and the file held its name.
const FORGET_PREFIX: &str = "forget-";
/// A look is one `stat` of the directory. The kernel answers that from memory and, unlike a listing,
/// it changes no access time, so no disk is kept awake.
const LOOK_EVERY: Duration = Duration::from_millis(250);
/// A directory's time can be too coarse to show a change that comes just after another.
const LOOKS_AFTER_A_CHANGE: u32 = 5;
/// Time for a reading of the pools, and for a save on a busy disk.
const WAIT_FOR_ANSWER: Duration = Duration::from_secs(8);
const LOOK_FOR_ANSWER_EVERY: Duration = Duration::from_millis(50);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// The name of its file.
    #[serde(skip)]
    pub id: String,
    pub asked_at: Timestamp,
    pub action: Action,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Mute {
        name: String,
        terms: Terms,
        /// What the saved state had firing. A request that has had to wait covers no more than this.
        firing: Vec<Alert>,
    },
    Unmute {
        name: String,
    },
    Forget {
        pool: String,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub id: String,
    /// On the memory's clock.
    pub given_at: Hours,
    pub outcome: Outcome,
    /// For the person who asked, in lines.
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Done,
    Refused,
    /// The request stands, and another answer will follow.
    Deferred,
}

impl DaemonState {
    pub fn answer_to(&self, id: &str) -> Option<&Answer> {
        self.answers.iter().find(|answer| answer.id == id)
    }

    /// Whether the request has had its last answer.
    pub fn has_settled(&self, id: &str) -> bool {
        let answer = self.answer_to(id);
        answer.is_some_and(|answer| answer.outcome != Outcome::Deferred)
    }
}

// The command's side.

/// Leaves a request, and gives its id.
pub fn leave(directory: &Path, action: Action) -> Result<String> {
    let asked_at = Timestamp::now();
    let id = format!(
        "{PREFIX}{}-{}",
        asked_at.as_nanosecond(),
        std::process::id()
    );
    let path = directory.join(&id);
    let request = Request {
        id,
        asked_at,
        action,
    };
    match files::replace(&path, &serde_json::to_vec(&request)?) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => bail!(
            "this user may not write to {}; run this as root",
            directory.display()
        ),
        outcome => outcome.with_context(|| path.display().to_string())?,
    }
    Ok(request.id)
}

/// Whether a daemon may have the directory. One that does holds a lock on it.
pub fn may_be_served(directory: &Path) -> bool {
    File::open(directory).map_or(true, |directory| directory.try_lock_shared().is_err())
}

/// `None` if there is none within a few seconds.
pub fn await_answer(directory: &Path, id: &str) -> Option<Answer> {
    let deadline = Instant::now() + WAIT_FOR_ANSWER;
    while Instant::now() < deadline {
        std::thread::sleep(LOOK_FOR_ANSWER_EVERY);
        if let Ok(Some(state)) = read(directory)
            && let Some(answer) = state.answer_to(id)
        {
            return Some(answer.clone());
        }
    }
    None
}

/// The requests that lie in the directory, the oldest first.
pub fn waiting(directory: &Path) -> Vec<Request> {
    let paths = request_files(directory);
    let mut requests: Vec<Request> = paths.iter().filter_map(|it| parse(it).ok()).collect();
    requests.sort_by_key(|request| request.asked_at);
    requests
}

fn request_files(directory: &Path) -> Vec<PathBuf> {
    let mut paths = files_starting(directory, PREFIX);
    paths.extend(files_starting(directory, FORGET_PREFIX));
    paths.retain(|path| path.is_file());
    paths
}

fn parse(path: &Path) -> Result<Request> {
    let id = path.file_name().unwrap_or_default().to_string_lossy();
    let text = files::read_text(path)?;
    let (asked_at, action) = if id.starts_with(FORGET_PREFIX) {
        let written_at = fs::metadata(path)?.modified()?.try_into()?;
        (written_at, Action::Forget { pool: text })
    } else {
        let request: Request = serde_json::from_str(&text)?;
        (request.asked_at, request.action)
    };
    Ok(Request {
        id: id.into(),
        asked_at,
        action,
    })
}

// The daemon's side.

/// A thread that watches for requests, since the directory can hang. It ends when this is dropped.
pub struct Watch {
    _alive: mpsc::Sender<()>,
}

impl Watch {
    /// `hand_over` gets all that the saved state has not settled, whenever that changes.
    pub fn start(
        directory: PathBuf,
        hand_over: impl Fn(Vec<Request>) + Send + 'static,
    ) -> std::io::Result<Self> {
        let (alive, dropped) = mpsc::channel();
        let mut watcher = RequestWatcher {
            directory,
            stamp: None,
            looks_left: 0,
            handed_over: Vec::new(),
        };
        let watch = move || {
            loop {
                if let Some(requests) = watcher.look() {
                    hand_over(requests);
                }
                if dropped.recv_timeout(LOOK_EVERY) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
        };

        let thread = std::thread::Builder::new().name("requests".into());
        thread.spawn(watch)?;
        Ok(Self { _alive: alive })
    }
}

struct RequestWatcher {
    directory: PathBuf,
    /// The directory's device, inode and time of change.
    stamp: Option<(u64, u64, i64, i64)>,
    looks_left: u32,
    handed_over: Vec<Request>,
}

impl RequestWatcher {
    fn look(&mut self) -> Option<Vec<Request>> {
        let metadata = fs::metadata(&self.directory).ok();
        let stamp = metadata.map(|it| (it.dev(), it.ino(), it.ctime(), it.ctime_nsec()));
        if std::mem::replace(&mut self.stamp, stamp) != stamp {
            self.looks_left = LOOKS_AFTER_A_CHANGE;
        }
        self.looks_left = self.looks_left.checked_sub(1)?;

        let requests = self.unsettled();
        if requests == self.handed_over {
            return None;
        }
        self.handed_over.clone_from(&requests);
        Some(requests)
    }

    /// Removes those that are settled, and those that cannot be understood.
    fn unsettled(&self) -> Vec<Request> {
        let mut requests = Vec::new();
        for path in request_files(&self.directory) {
            match parse(&path) {
                Ok(request) => requests.push(request),
                Err(fault) if fs::remove_file(&path).is_ok() => {
                    warn!("{} is no request, and is removed: {fault}", path.display());
                }
                Err(_) => {}
            }
        }

        if !requests.is_empty()
            && let Ok(Some(saved)) = read(&self.directory)
        {
            // One that cannot be removed stays on the list, so that the daemon keeps its answer.
            let remove = |id: &str| fs::remove_file(self.directory.join(id)).is_ok();
            requests.retain(|request| !(saved.has_settled(&request.id) && remove(&request.id)));
        }
        requests.sort_by_key(|request| request.asked_at);
        requests
    }
}
