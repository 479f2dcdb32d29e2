//! When a receiver's weekly summary is due: whenever the last scheduled time is later than the last
//! summary that it confirmed.
//!
//! No timer is set and nothing is queued. So a machine that was off for a month sends one summary,
//! late, and a restart repeats none. This record is kept apart from what the receiver knows of
//! incidents, so a summary is never taken for news of one, nor for a reminder.

use super::{Notifier, Present};
use crate::read::config::{Receiver, WeeklyTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// A clock that is put back by less is waited for, or it would pass the scheduled time twice.
const LONGEST_WAIT_FOR_CLOCK: SignedDuration = SignedDuration::from_hours(24);

/// How far one receiver's summaries have come.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct SummaryLog {
    /// When it asked for them. A time that was scheduled before then is not owed to it.
    asked_at: Timestamp,
    /// When the last one that it confirmed was written.
    confirmed: Option<Timestamp>,
    /// While the clock is far behind those two, the earliest that it has shown. One of them is wrong,
    /// and only time tells which, so this stands in for them and does not replace them.
    set_back_to: Option<Timestamp>,
    /// As of the last look.
    #[serde(skip)]
    is_due: bool,
}

impl SummaryLog {
    fn new(now: Timestamp) -> Self {
        Self {
            asked_at: now,
            confirmed: None,
            set_back_to: None,
            is_due: false,
        }
    }

    fn observe(&mut self, when: WeeklyTime, now: Timestamp, zone: &TimeZone) {
        let recorded = self.confirmed.unwrap_or(self.asked_at);
        let is_set_back = recorded.duration_since(now) > LONGEST_WAIT_FOR_CLOCK;
        let earliest = self.set_back_to.map_or(now, |time| time.min(now));
        self.set_back_to = is_set_back.then_some(earliest);

        let settled_until = self.set_back_to.unwrap_or(recorded);
        self.is_due = last_scheduled(when, now, zone) > Some(settled_until);
    }

    /// Goes on from the log of a state that turned up late, unless a summary has been sent since.
    pub(super) fn join(own: Option<Self>, earlier: Option<Self>) -> Option<Self> {
        own.filter(|it| it.confirmed.is_some()).or(earlier).or(own)
    }
}

/// The latest time up to `now` at which a clock in `zone` showed `when`. If daylight saving skips
/// that time it is the hour after, and if it repeats it, the first of the two.
fn last_scheduled(when: WeeklyTime, now: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
    let tomorrow = zone.to_datetime(now).date().tomorrow().ok()?;
    [-1, -2].into_iter().find_map(|weeks| {
        let date = tomorrow.nth_weekday(weeks, when.day).ok()?;
        let scheduled = zone.to_timestamp(date.to_datetime(when.time)).ok()?;
        (scheduled <= now).then_some(scheduled)
    })
}

impl Notifier {
    /// Takes in the time of day. Gives whether anything changed that a restart should know.
    pub fn schedule_summaries(
        &mut self,
        receivers: &[Receiver],
        now: Timestamp,
        zone: &TimeZone,
    ) -> bool {
        let stored = |log: Option<SummaryLog>| log.map(|it| (it.asked_at, it.set_back_to));

        let mut has_changed = false;
        for receiver in receivers {
            let Some(log) = self.logs.get_mut(&receiver.id) else {
                continue;
            };
            let before = log.summary;
            log.summary = receiver.summary.map(|when| {
                let mut summary = before.unwrap_or(SummaryLog::new(now));
                summary.observe(when, now, zone);
                summary
            });
            has_changed |= stored(log.summary) != stored(before);
        }
        has_changed
    }

    /// It stays due until [`confirm_summary`](Self::confirm_summary), and waits for all other news.
    pub fn is_summary_due(&self, receiver: &Receiver) -> bool {
        let log = self.logs.get(&receiver.id);
        let is_due = log.and_then(|log| log.summary).is_some_and(|it| it.is_due);
        is_due && receiver.summary.is_some() && self.backlog(receiver) == 0
    }

    pub fn confirm_summary(&mut self, receiver: &Receiver, written_at: Timestamp) {
        let log = self.logs.get_mut(&receiver.id);
        if let Some(summary) = log.and_then(|log| log.summary.as_mut()) {
            summary.confirmed = Some(written_at);
            summary.set_back_to = None;
            summary.is_due = false;
        }
    }

    /// The pools whose trouble has gone, but too lately for the receiver to have had the all-clear.
    /// It would not be told if that came back, so a summary must not call them well.
    pub fn settling_pools(&self, receiver: &Receiver, present: Present) -> Vec<String> {
        let log = self.logs.get(&receiver.id).into_iter();
        let notified = log.flat_map(|log| log.pools.values());
        let told = notified.flat_map(|it| &it.picture.alerts);
        told.map(|firing| &firing.alert)
            .filter(|it| present.tracker.get(it.name, it.pool.as_deref()).is_none())
            .filter_map(|alert| alert.pool.clone())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::config::Config;

    const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

    struct Nas {
        receivers: Vec<Receiver>,
        notifier: Notifier,
    }

    impl Nas {
        fn new(summary: &str) -> Self {
            let mut nas = Self {
                receivers: Vec::new(),
                notifier: Notifier::default(),
            };
            nas.configure(summary);
            nas
        }

        fn configure(&mut self, summary: &str) {
            let text = format!("[[notify]]\nkind = 'ntfy'\nurl = 'u'\nsummary = {summary}");
            self.receivers = Config::parse(&text).unwrap().notify;
            self.notifier.configure(&self.receivers);
        }

        fn is_due_at(&mut self, now: Timestamp) -> bool {
            let saved = serde_json::to_string(&self.notifier).unwrap();
            self.notifier = serde_json::from_str(&saved).unwrap();

            let zone = TimeZone::posix(BERLIN).unwrap();
            self.notifier
                .schedule_summaries(&self.receivers, now, &zone);
            self.notifier.is_summary_due(&self.receivers[0])
        }

        /// Restarts every half hour from `start` on, and gives the times at which it sent one, in UTC.
        fn runs(&mut self, start: &str, days: i32) -> Vec<String> {
            let start = at(start);
            let mut sent = Vec::new();
            for now in (0..days * 48).map(|step| start + SignedDuration::from_mins(30) * step) {
                if self.is_due_at(now) {
                    self.notifier.confirm_summary(&self.receivers[0], now);
                    sent.push(now.strftime("%m-%d %H:%M").to_string());
                }
            }
            sent
        }
    }

    fn at(time: &str) -> Timestamp {
        format!("{time}Z").parse().unwrap()
    }

    #[test]
    fn a_new_receiver_gets_none_at_once_and_then_one_a_week_at_the_local_hour() {
        let sent = Nas::new("true").runs("2026-03-16 12:00", 15);
        assert_eq!(sent, ["03-23 08:00", "03-30 07:00"]);
    }

    #[test]
    fn an_hour_that_daylight_saving_skips_or_repeats_brings_one() {
        let sent = |start| Nas::new("'Sunday 2:30'").runs(start, 3);
        assert_eq!(sent("2026-03-28 00:00"), ["03-29 01:30"]);
        assert_eq!(sent("2026-10-24 00:00"), ["10-25 00:30"]);
    }

    #[test]
    fn a_machine_that_was_off_for_weeks_sends_one_late() {
        let mut nas = Nas::new("true");
        nas.runs("2026-01-01 00:00", 1);
        let sent = nas.runs("2026-02-11 17:00", 6);
        assert_eq!(sent, ["02-11 17:00", "02-16 08:00"]);
    }

    #[test]
    fn it_stays_due_until_it_is_confirmed() {
        let mut nas = Nas::new("true");
        nas.runs("2026-01-01 00:00", 1);
        assert!(nas.is_due_at(at("2026-01-05 08:00")));
        assert!(nas.is_due_at(at("2026-01-07 08:00")));
    }

    #[test]
    fn a_clock_that_was_years_ahead_does_not_silence_it() {
        let mut nas = Nas::new("true");
        nas.runs("2026-01-01 00:00", 1);
        assert_eq!(nas.runs("2099-01-01 00:00", 1).len(), 1);
        let sent = nas.runs("2026-01-02 00:00", 12);
        assert_eq!(sent, ["01-05 08:00", "01-12 08:00"]);
    }

    #[test]
    fn a_clock_that_is_behind_for_a_moment_repeats_none() {
        let mut nas = Nas::new("true");
        assert_eq!(nas.runs("2026-01-05 00:00", 1).len(), 1);
        assert!(nas.runs("2026-01-05 06:00", 1).is_empty());
        assert!(!nas.is_due_at(Timestamp::UNIX_EPOCH));
        assert!(nas.runs("2026-01-06 06:00", 1).is_empty());
    }

    #[test]
    fn nothing_is_owed_for_the_time_when_it_was_switched_off() {
        let mut nas = Nas::new("true");
        nas.runs("2026-01-01 00:00", 1);
        nas.configure("false");
        assert!(nas.runs("2026-01-02 00:00", 7).is_empty());
        nas.configure("true");
        assert_eq!(nas.runs("2026-01-09 00:00", 7), ["01-12 08:00"]);
    }
}
