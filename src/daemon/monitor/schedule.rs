//! When to collect, and what to say when a collection does not come back.
//!
//! There is one [`Source`], which a collection takes with it. So a `zpool` that hangs is never
//! joined by a second one, and each time that another would be due, the hang is told as a failure.

use crate::facts::units::Hours;
use crate::host::source::{KernelStates, Source};
use crate::read::config::Config;
use crate::read::raw::{Failure, Origin, StatusError, StatusErrorKind};
use std::time::{Duration, Instant};

/// When the kernel says that a pool has stopped, `zpool` is likely to hang, and gets only this long.
const WAIT_FOR_STOPPED_POOL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub struct Pace {
    /// From the beginning of one collection to that of the next.
    interval: Duration,
    /// How long a collection may take before it counts as hung.
    patience: Duration,
}

impl Pace {
    pub fn new(interval: Hours, config: &Config, origin: Origin) -> Self {
        let timeout = config.zpool.timeout.duration();
        let patience = if origin == Origin::Live {
            // It runs several commands, and waits a little for SMART.
            timeout * 3 + Duration::from_secs(3)
        } else {
            timeout
        };
        Self {
            interval: interval.duration(),
            patience,
        }
    }
}

pub enum Due {
    /// The source is to come back by [`Schedule::end_collection`].
    Collect(Source),
    TellOfHang(Failure),
}

/// The kernel's word that a pool has stopped working, which no collection has caught up with.
struct StoppedPools {
    states: KernelStates,
    tell_at: Instant,
}

pub struct Schedule {
    /// `None` while a collection has it.
    source: Option<Source>,
    collection_began: Instant,
    /// When the next collection begins, or the one under way is checked on.
    next_turn: Instant,
    /// Whether something has changed since the last collection began.
    is_outdated: bool,
    stoppage: Option<StoppedPools>,
    /// Whether a stoppage that came after the last collection began has been told.
    is_overtaken: bool,
}

impl Schedule {
    /// The first collection is due at once.
    pub fn new(source: Source) -> Self {
        let now = Instant::now();
        Self {
            source: Some(source),
            collection_began: now,
            next_turn: now,
            is_outdated: false,
            stoppage: None,
            is_overtaken: false,
        }
    }

    pub fn is_collecting(&self) -> bool {
        self.source.is_none()
    }

    /// If so, what that collection brings is older than what is known, and would take it back.
    pub fn is_overtaken(&self) -> bool {
        self.is_overtaken
    }

    pub fn collection_began(&self) -> Instant {
        self.collection_began
    }

    pub fn next_due(&self) -> Instant {
        match &self.stoppage {
            Some(stoppage) => self.next_turn.min(stoppage.tell_at),
            None => self.next_turn,
        }
    }

    pub fn take_due(&mut self, now: Instant, pace: Pace) -> Option<Due> {
        let can_catch_up = self.is_outdated && !self.is_collecting();
        if now < self.next_turn && !can_catch_up {
            return None;
        }
        self.next_turn = now + pace.interval.min(pace.patience);

        if let Some(source) = self.source.take() {
            self.collection_began = Instant::now();
            self.is_outdated = false;
            self.is_overtaken = false;
            return Some(Due::Collect(source));
        }
        if now - self.collection_began < pace.patience {
            return None;
        }
        let cause = "reading the pools has hung, and is still being waited for";
        let hang = StatusError::new(StatusErrorKind::Hung, cause);
        Some(Due::TellOfHang(hang.into()))
    }

    pub fn end_collection(&mut self, source: Source, pace: Pace) {
        self.source = Some(source);
        self.next_turn = self.collection_began + pace.interval;
        // A collection that began before the kernel spoke is no answer to it.
        if !self.is_outdated {
            self.stoppage = None;
        }
    }

    /// `limit` counts from the beginning of the last collection.
    pub fn collect_again_within(&mut self, limit: Duration) {
        self.next_turn = self.next_turn.min(self.collection_began + limit);
    }

    /// Makes a collection due as soon as none is under way.
    pub fn note_change(&mut self) {
        self.is_outdated = true;
    }

    pub fn note_kernel_change(&mut self, states: KernelStates) {
        self.note_change();

        let has_stopped = states
            .iter()
            .any(|(_, state)| state.is_known() && !state.is_working());
        self.stoppage = has_stopped.then(|| StoppedPools {
            states,
            tell_at: Instant::now() + WAIT_FOR_STOPPED_POOL,
        });
    }

    /// The kernel's word, once `zpool` has had its time to say more.
    pub fn take_unanswered_stoppage(&mut self, now: Instant) -> Option<Failure> {
        let stoppage = self.stoppage.take_if(|stoppage| now >= stoppage.tell_at)?;
        self.is_overtaken = self.is_outdated;
        let cause = "the kernel says that a pool has stopped, and `zpool` has not answered";
        Some(Failure {
            error: StatusError::new(StatusErrorKind::Hung, cause),
            kernel_states: stoppage.states,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::facts::topology::State;

    const PACE: Pace = Pace {
        interval: Duration::from_secs(30),
        patience: Duration::from_secs(50),
    };

    fn due_in(schedule: &mut Schedule, seconds: u64) -> Option<Due> {
        schedule.take_due(Instant::now() + Duration::from_secs(seconds), PACE)
    }

    fn with_a_collection_under_way() -> Schedule {
        let mut schedule = Schedule::new(Source::Demo);
        assert!(matches!(due_in(&mut schedule, 0), Some(Due::Collect(_))));
        schedule
    }

    #[test]
    fn a_collection_that_hangs_is_told_at_each_turn_and_never_doubled() {
        let mut schedule = with_a_collection_under_way();
        schedule.note_change();

        assert!(due_in(&mut schedule, 31).is_none());
        assert!(matches!(
            due_in(&mut schedule, 62),
            Some(Due::TellOfHang(_))
        ));
        assert!(due_in(&mut schedule, 63).is_none());
        assert!(matches!(
            due_in(&mut schedule, 93),
            Some(Due::TellOfHang(_))
        ));
    }

    #[test]
    fn only_a_collection_that_began_after_a_stoppage_answers_it() {
        let suspended = || vec![("tank".to_owned(), State::from_word("SUSPENDED"))];
        let later = || Instant::now() + WAIT_FOR_STOPPED_POOL;

        let mut schedule = with_a_collection_under_way();
        schedule.note_kernel_change(suspended());
        schedule.end_collection(Source::Demo, PACE);
        let told = schedule.take_unanswered_stoppage(later()).unwrap();
        assert_eq!(told.kernel_states, suspended());

        schedule.note_kernel_change(suspended());
        assert!(matches!(due_in(&mut schedule, 0), Some(Due::Collect(_))));
        schedule.end_collection(Source::Demo, PACE);
        assert!(schedule.take_unanswered_stoppage(later()).is_none());
    }
}
