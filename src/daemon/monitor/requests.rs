//! Obeying `mute`, `unmute` and `forget`.
//!
//! A person asks about the pools as they are, and the last reading may be an interval old: it still has
//! the pool that was destroyed a moment ago. So a request brings a collection forward, and is taken up
//! within the refresh that follows, before anyone is told of what that finds.

use super::Monitor;
use crate::assess::report::Report;
use crate::facts::alert::{Alert, AlertName, Silence};
use crate::facts::mute::Mute;
use crate::facts::quoting::{printable, quoted};
use crate::facts::units::Hours;
use crate::host::state_directory::requests::{Action, Answer, Outcome, Request, Watch};
use crate::notify::{Target, Terms};
use crate::read::raw::Origin;
use crate::view::wording;
use jiff::Timestamp;
use std::time::{Duration, Instant};
use tracing::{info, warn};

/// If `zpool` takes longer, a request is answered by what is known.
const WAIT_FOR_READING: Duration = Duration::from_secs(2);
/// After this, what fires may be something that the person has never seen.
const REQUEST_IS_LATE_AFTER: Hours = Hours::from_seconds(10.0);
/// Several turns of the capture's timer. A pool that vanishes later than this is another matter.
const WAIT_FOR_POOL_TO_GO: Duration = Duration::from_secs(15 * 60);
/// Long enough for any command to have read it.
const KEEP_ANSWER_FOR: Hours = Hours::from_seconds(60.0);

/// The requests that are yet to be settled.
pub struct Requests {
    _watch: Option<Watch>,
    /// One that was made before this was left for a daemon that did not run.
    watched_since: Timestamp,
    pending: Vec<PendingRequest>,
}

struct PendingRequest {
    request: Request,
    arrived: Instant,
}

impl Requests {
    pub fn new(watch: Option<Watch>) -> Self {
        Self {
            _watch: watch,
            watched_since: Timestamp::now(),
            pending: Vec::new(),
        }
    }
}

type Reply = (Outcome, String);

impl Monitor {
    /// `requests` are all that lie in the state directory.
    pub(super) fn receive_requests(&mut self, requests: Vec<Request>) {
        let clock = self.state.memory.clock;
        let is_there = |id: &str| requests.iter().any(|request| request.id == id);
        self.state
            .answers
            .retain(|answer| is_there(&answer.id) || clock - answer.given_at < KEEP_ANSWER_FOR);

        for request in requests {
            let pending = &mut self.requests.pending;
            let is_pending = pending.iter().any(|it| it.request.id == request.id);
            if !is_pending && !self.state.has_settled(&request.id) {
                let arrived = Instant::now();
                pending.push(PendingRequest { request, arrived });
                self.schedule.note_change();
            }
        }
    }

    /// When the pools must be judged again without a new reading: a mute ends, or a request has waited
    /// long enough for its first answer.
    pub(super) fn next_judgement(&self) -> Option<Instant> {
        if self.status.refreshes == 0 {
            return None;
        }
        let state = &self.state;
        let left = state.mutes.time_left(state.memory.clock, Timestamp::now());
        let end_of_mute = left.and_then(|left| self.last_tick.checked_add(left.duration()));

        let pending = self.requests.pending.iter();
        let unanswered = pending.filter(|it| state.answer_to(&it.request.id).is_none());
        let deadlines = unanswered.map(|it| it.arrived + WAIT_FOR_READING);
        deadlines.chain(end_of_mute).min()
    }

    /// This comes before the alerts are found, since a forgotten pool has none.
    pub(super) fn take_up_forgetting(&mut self) {
        self.answer_requests(|monitor, pending| match &pending.request.action {
            Action::Forget { pool } => Some(monitor.forget_if_gone(pool, pending)),
            Action::Mute { .. } | Action::Unmute { .. } => None,
        });
    }

    /// Marks the alerts that are muted, once the tracker has taken in `report`.
    pub(super) fn apply_mutes(&mut self, report: &Report) {
        self.answer_requests(|monitor, pending| match &pending.request.action {
            Action::Mute {
                name,
                terms,
                firing,
            } => {
                let firing = monitor.firing_when_asked(&pending.request, firing);
                Some(monitor.mute(name, terms, &firing, report))
            }
            Action::Unmute { name } => Some(monitor.unmute(name, report)),
            Action::Forget { .. } => None,
        });
        self.silence(report);
    }

    fn silence(&mut self, report: &Report) {
        let state = &mut self.state;
        let clock = state.memory.clock;
        self.saver.has_news |= state
            .mutes
            .silence(&mut state.alerts, report, &self.config, clock);
    }

    /// Puts to `obey` each request whose time has come. It gives `None` for one that is not its kind.
    fn answer_requests(&mut self, obey: impl Fn(&mut Self, &PendingRequest) -> Option<Reply>) {
        for pending in std::mem::take(&mut self.requests.pending) {
            let id = &pending.request.id;
            let is_ripe =
                self.has_read_since(&pending) || pending.arrived.elapsed() >= WAIT_FOR_READING;
            if is_ripe && let Some(reply) = obey(self, &pending) {
                self.answer(id, reply);
            }
            if !self.state.has_settled(id) {
                self.requests.pending.push(pending);
            }
        }
    }

    fn has_read_since(&self, pending: &PendingRequest) -> bool {
        !self.schedule.is_collecting() && self.schedule.collection_began() >= pending.arrived
    }

    fn answer(&mut self, id: &str, (outcome, text): Reply) {
        let earlier = self.state.answer_to(id);
        if earlier.is_some_and(|earlier| earlier.outcome == outcome) {
            return;
        }
        let gist = text.lines().next().unwrap_or_default();
        match outcome {
            Outcome::Refused => warn!("a request is refused: {gist}"),
            Outcome::Done | Outcome::Deferred => info!("{gist}"),
        }

        self.state.answers.retain(|answer| answer.id != id);
        self.state.answers.push(Answer {
            id: id.to_owned(),
            given_at: self.state.memory.clock,
            outcome,
            text,
        });
        self.saver.has_news = true;
    }

    fn forget_if_gone(&mut self, name: &str, pending: &PendingRequest) -> Reply {
        let inventory = &self.inventory;
        let is_listed = inventory.pools.iter().any(|pool| pool.name() == name);
        let shown = printable(name);
        if inventory.zpool.success && !is_listed {
            return self.forget(name);
        }

        let taken_at = inventory.taken.map(|taken| taken.time);
        let is_up_to_date = match inventory.origin {
            Origin::Capture => taken_at >= Some(pending.request.asked_at),
            Origin::Live | Origin::Demo => self.has_read_since(pending),
        };
        if inventory.zpool.success && is_up_to_date && !self.gone_pools_called(name).is_empty() {
            // The one that is imported has only taken its name.
            self.forget(name)
        } else if inventory.zpool.success && is_up_to_date {
            let text = format!("{shown} is still imported; export or destroy it first");
            (Outcome::Refused, text)
        } else if pending.arrived.elapsed() >= WAIT_FOR_POOL_TO_GO {
            let text = format!("no reading has shown that {shown} is gone");
            (Outcome::Refused, text)
        } else {
            let text = format!("{shown} will be forgotten if the next reading shows it gone.");
            (Outcome::Deferred, text)
        }
    }

    fn gone_pools_called(&self, name: &str) -> Vec<String> {
        let is_listed = |label: &str| self.inventory.pools.iter().any(|it| it.name() == label);
        self.state.memory.gone_pools_called(name, is_listed)
    }

    fn forget(&mut self, name: &str) -> Reply {
        let labels = self.gone_pools_called(name);
        if labels.is_empty() {
            let known: Vec<&String> = self.state.memory.pools.keys().collect();
            let text = format!("the daemon knows no pool {name:?}; it knows {known:?}");
            return (Outcome::Refused, text);
        }

        let mut lines = Vec::new();
        for label in &labels {
            self.state.memory.forget_pool(label);
            self.state.mutes.forget_pool(label);
            self.recorder.forget_pool(label);
            lines.push(format!("{} is forgotten.", printable(label)));
        }
        (Outcome::Done, lines.join("\n"))
    }

    /// `saved` is what the command found in the state.
    fn firing_when_asked(&self, request: &Request, saved: &[Alert]) -> Vec<Alert> {
        let age = Hours::between(request.asked_at, Timestamp::now());
        if request.asked_at < self.requests.watched_since || age > REQUEST_IS_LATE_AFTER {
            return saved.to_vec();
        }
        let firing = self.state.alerts.firing();
        firing.map(|firing| firing.alert.clone()).collect()
    }

    fn targets(&self, name: &str, report: &Report) -> Vec<Target> {
        Target::find(name, report, &self.state.memory, &self.state.alerts)
    }

    fn mute(&mut self, name: &str, terms: &Terms, firing: &[Alert], report: &Report) -> Reply {
        let targets = self.targets(name, report);
        let left = Hours::between(Timestamp::now(), terms.until)
            .min(Hours::between(terms.since, terms.until));
        if let Some(fault) = why_not_mute(name, &targets, left) {
            return (Outcome::Refused, fault);
        }

        let ends_at = self.state.memory.clock + left;
        let set = |target| self.state.mutes.set(target, terms.clone(), ends_at, firing);
        let mutes: Vec<Mute> = targets.into_iter().map(set).collect();
        self.silence(report);

        let mut lines: Vec<String> = mutes.iter().map(wording::mute::sentence).collect();
        for alert in self.state.alerts.alerts() {
            let is_of_pool = |mute: &Mute| alert.pool.as_ref() == Some(&mute.pool);
            let label = match alert.silence {
                None if alert.name == AlertName::ZpoolUnavailable => "never muted",
                None => "not muted",
                Some(Silence::Muted) => "muted",
                Some(Silence::Routine | Silence::Disabled) => continue,
            };
            if mutes.iter().any(is_of_pool) {
                lines.push(format!("  {label}: {}", printable(&alert.summary)));
            }
        }
        (Outcome::Done, lines.join("\n"))
    }

    fn unmute(&mut self, name: &str, report: &Report) -> Reply {
        let targets = self.targets(name, report);
        let lifted = self.state.mutes.lift(name, &targets);
        if lifted.is_empty() {
            let mutes = self.state.mutes.list();
            let muted: Vec<&str> = mutes.iter().map(Mute::target).collect();
            let text = format!("{} is not muted; the mutes are {muted:?}", quoted(name));
            return (Outcome::Refused, text);
        }

        let line = |mute| format!("{} is no longer muted.", wording::mute::subject(mute));
        let lines: Vec<String> = lifted.iter().map(line).collect();
        (Outcome::Done, lines.join("\n"))
    }
}

fn why_not_mute(name: &str, targets: &[Target], left: Hours) -> Option<String> {
    let name = quoted(name);
    let drives = targets.iter().filter_map(|target| target.drive.as_ref());
    let mut serials: Vec<&str> = drives.filter_map(|it| it.serial.as_deref()).collect();
    serials.sort_unstable();
    serials.dedup();

    if targets.is_empty() {
        Some(format!(
            "no pool or drive is called {name}; give a name or serial from the report"
        ))
    } else if serials.len() > 1 {
        Some(format!(
            "{name} could be any of {serials:?}; give one of these serials"
        ))
    } else if left <= Hours::ZERO {
        Some(format!("the mute of {name} ran out before it was taken up"))
    } else {
        None
    }
}
