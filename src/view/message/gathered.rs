//! The words of a gathered message: what happened, to which drive, the odds, and the next step.
//!
//! A lost drive raises four or five alerts, and a person wants one message. So an outage is told
//! from the pool's report, and any other trouble in the words of its leading alert.

use super::{Message, Paragraph, came_and_went, how_it_ended};
use crate::assess::plan::Action;
use crate::assess::pools::{Content, VdevReport};
use crate::assess::report::PoolReport;
use crate::facts::alert::{Alert, AlertName, Cause, Silence};
use crate::facts::units::Probability;
use crate::notify::{Change, Notification, Situation};
use crate::view::numbers::{count, duration, odds, some_of};
use crate::view::wording::advice;
use crate::view::wording::drives::lost_drives;

/// The rest are only counted, so that a headline fits on a phone.
const MOST_NAMED: usize = 3;

pub fn message(notification: &Notification, situation: &Situation) -> Message {
    let writer = Writer {
        notification,
        situation,
        lead: &notification.lead.alert,
    };
    Message {
        change: notification.change,
        severity: notification.severity,
        alert: writer.lead.name,
        alerts: notification.shown.clone(),
        pool: situation.pool.clone(),
        since: notification.since,
        summary: writer.headline(),
        description: None,
        paragraphs: writer.paragraphs(),
    }
}

struct Writer<'a> {
    notification: &'a Notification,
    situation: &'a Situation<'a>,
    lead: &'a Alert,
}

// The headline.
impl Writer<'_> {
    fn headline(&self) -> String {
        if let Some(ended) = self.end_in_headline() {
            return self.end_of(ended);
        }

        let subject = self.subject();
        match self.notification.change {
            Change::Resolved if self.is_gone() => {
                format!("{subject} is gone, and no longer watched")
            }
            Change::Resolved if self.notification.is_first_word => {
                format!("This came and went: {}", self.lead.summary)
            }
            Change::Resolved if self.is_restored() => self.restored(),
            Change::Resolved => format!("{subject} is no longer critical"),
            Change::Eased if self.is_restored() => {
                format!("{}, but {}", self.restored(), self.as_clause(self.lead))
            }
            Change::Eased if self.lead.name.is_outage() || self.situation.pool.is_none() => {
                self.trouble()
            }
            Change::Eased => format!(
                "{subject} is doing better, but {}",
                self.as_clause(self.lead)
            ),
            _ => self.trouble(),
        }
    }

    /// The alert whose end is the news, where nothing better can be said of the pool.
    fn end_in_headline(&self) -> Option<&Alert> {
        let has_ended = |alert: &&Alert| self.situation.get(alert.name).is_none();
        match self.notification.change {
            _ if self.is_restored() => None,
            Change::Resolved if self.notification.is_given_up => Some(self.lead),
            Change::Resolved if self.is_gone() || self.notification.is_first_word => None,
            Change::Resolved if self.is_only_less_grave() => None,
            Change::Resolved => Some(self.lead),
            Change::Eased if self.lead.name.is_outage() => None,
            Change::Eased => {
                let ended = self.notification.ended.iter().map(|told| &told.alert);
                ended
                    .filter(has_ended)
                    .find(|alert| !alert.name.is_outage())
            }
            _ => None,
        }
    }

    fn end_of(&self, alert: &Alert) -> String {
        let ending = how_it_ended(alert.name, self.situation.has_given_up(alert));
        format!("{ending}: {}", alert.summary)
    }

    /// Whether an all-clear is one only to a receiver of critical alerts.
    fn is_only_less_grave(&self) -> bool {
        self.visible_alerts()
            .any(|alert| alert.severity < self.lead.severity)
    }

    fn subject(&self) -> &str {
        self.situation.pool.as_deref().unwrap_or("The monitor")
    }

    fn is_gone(&self) -> bool {
        let situation = self.situation;
        situation.pool.is_some() && situation.is_fresh && situation.report.is_none()
    }

    /// Whether the receiver took a drive to be lost, and the pool has every copy again.
    fn is_restored(&self) -> bool {
        let situation = self.situation;
        let had_a_dead_drive = self.notification.change == Change::Resolved
            && self.lead.name == AlertName::ZpoolDeviceFailed
            && situation.is_healthy()
            && !self.notification.is_given_up;
        let has_outage_ended = self.notification.had_outage && !situation.has_outage();
        had_a_dead_drive || (has_outage_ended && situation.has_all_copies())
    }

    fn restored(&self) -> String {
        if self.situation.is_healthy() {
            format!("{} is whole again", self.subject())
        } else {
            format!("{} has all its copies again", self.subject())
        }
    }

    /// New trouble in a pool that has graver: the title's severity is the pool's, and must say why.
    fn trouble(&self) -> String {
        let news = self.in_a_line(self.lead);
        match self.visible_alerts().next() {
            Some(gravest) if gravest.severity > self.lead.severity => {
                format!("{news}, and {}", self.as_clause(gravest))
            }
            _ => news,
        }
    }

    fn in_a_line(&self, alert: &Alert) -> String {
        let pool = self.situation.report.filter(|_| alert.name.is_outage());
        let of_outage = pool.and_then(|pool| outage_headline(pool, self.is_by_hand()));
        of_outage.unwrap_or_else(|| alert.summary.clone())
    }

    /// Whether someone took all the missing drives offline.
    fn is_by_hand(&self) -> bool {
        let missing = self.situation.get(AlertName::ZpoolSlotMissing);
        missing.is_some_and(|firing| {
            firing
                .alert
                .drives
                .iter()
                .all(|it| it.cause != Cause::Fault)
        })
    }

    /// An alert's summary, for a sentence that has named the pool already.
    fn as_clause(&self, alert: &Alert) -> String {
        let pool = self.subject();
        let summary = &alert.summary;
        if let Some(rest) = summary.strip_prefix(&format!("{pool} ")) {
            return format!("it {rest}");
        }
        let rest = summary.strip_prefix(&format!("In {pool}, "));
        rest.unwrap_or(summary).to_owned()
    }

    /// Even those that the receiver does not ask for, or that are muted. The most severe first.
    fn visible_alerts(&self) -> impl Iterator<Item = &Alert> {
        let alerts = self.situation.alerts.iter().map(|firing| &firing.alert);
        alerts.filter(|alert| matches!(alert.silence, None | Some(Silence::Muted)))
    }
}

// The paragraphs under it.
impl Writer<'_> {
    /// The most needed come first, since a channel may have no room for the last.
    fn paragraphs(&self) -> Vec<Paragraph> {
        let mut paragraphs = Vec::new();
        let is_about_failed_drives =
            self.lead.name.is_outage() || self.lead.name == AlertName::ZpoolDeviceFailed;

        if self.notification.change == Change::Resolved {
            paragraphs.extend(prose([
                self.what_it_was(is_about_failed_drives),
                self.chance(),
            ]));
        } else if let Some(pool) = self.situation.report.filter(|_| is_about_failed_drives) {
            paragraphs.extend(prose([
                lost_drives(pool),
                resilver(pool),
                self.chance(),
                age(pool),
            ]));
            paragraphs.extend(next_step(pool));
        } else {
            let description = Some(self.lead.description.clone());
            paragraphs.extend(prose([description, self.chance_before()]));
        }

        let missed = came_and_went(&self.notification.missed);
        let rest = [missed, self.other_alerts(), self.flapping()];
        paragraphs.extend(rest.into_iter().flatten().map(Paragraph::Prose));
        paragraphs
    }

    /// For an all-clear whose headline leaves it open.
    fn what_it_was(&self, is_about_failed_drives: bool) -> Option<String> {
        let is_said_elsewhere = (is_about_failed_drives && self.situation.is_healthy())
            || self.end_in_headline().is_some()
            || self.notification.is_first_word;
        // Nothing is known of a pool that is gone, and an alert that has eased is not over.
        let is_true = !self.is_gone() && self.situation.get(self.lead.name).is_none();
        (is_true && !is_said_elsewhere).then(|| format!("{}.", self.end_of(self.lead)))
    }

    fn chance(&self) -> Option<String> {
        if self.situation.report?.unavailable {
            return Some("Its data is out of reach now.".into());
        }

        let now = self.situation.odds()?;
        let trend = match self.other_odds_before() {
            Some(before) if now > before => format!(", up from {}", odds(before)),
            Some(before) => format!(", down from {}", odds(before)),
            None => String::new(),
        };
        let now = odds(now);
        Some(format!(
            "The chance of losing the pool within 30 days is {now}{trend}."
        ))
    }

    /// To follow an alert's description, which gives the odds now.
    fn chance_before(&self) -> Option<String> {
        let before = odds(self.other_odds_before()?);
        Some(format!(
            "Before, the chance of loss within 30 days was {before}."
        ))
    }

    /// The odds before, if they read differently from those now, and the pool did not count as lost.
    fn other_odds_before(&self) -> Option<Probability> {
        let now = self.situation.odds()?;
        let before = self.notification.odds_before?;
        (odds(before) != odds(now) && before < Probability::CERTAIN).then_some(before)
    }

    /// The alerts that the message has not covered.
    fn other_alerts(&self) -> Option<String> {
        let tells_an_end =
            self.notification.change == Change::Resolved || self.end_in_headline().is_some();
        let lead = self.lead.name;
        let is_covered = |name: AlertName| name == lead || (lead.is_outage() && name.is_outage());

        let mut summaries = Vec::new();
        for alert in self
            .visible_alerts()
            .filter(|it| tells_an_end || !is_covered(it.name))
        {
            let mark = if alert.silence.is_some() {
                " (muted)"
            } else {
                ""
            };
            summaries.push(format!("{}{mark}", alert.summary));
        }
        let lead_in = if tells_an_end { "Still" } else { "Also" };
        (!summaries.is_empty()).then(|| format!("{lead_in}: {}.", summaries.join("; ")))
    }

    fn flapping(&self) -> Option<String> {
        let flapping = self.notification.flapping;
        let times = match flapping.returns {
            0 => return None,
            1 => "once".to_owned(),
            returns => count(returns.into(), "time"),
        };

        let mut text = match self.notification.change {
            Change::Resolved | Change::Eased => format!("The trouble went and came back {times}."),
            _ => format!(
                "The trouble has gone and come back {times}. It counts as over once it has stayed \
                 away for {}.",
                duration(flapping.proof)
            ),
        };
        if flapping.is_of_a_drive {
            text += " Check the drive's cable and power.";
        }
        Some(text)
    }
}

/// One paragraph of those sentences that there are.
fn prose<const N: usize>(sentences: [Option<String>; N]) -> Option<Paragraph> {
    let sentences: Vec<String> = sentences.into_iter().flatten().collect();
    (!sentences.is_empty()).then(|| Paragraph::Prose(sentences.join(" ")))
}

fn age(pool: &PoolReport) -> Option<String> {
    if !pool.stale {
        return None;
    }
    let age = duration(pool.age);
    Some(format!(
        "The pool cannot be read now; its drives are as they were {age} ago."
    ))
}

fn next_step(pool: &PoolReport) -> Vec<Paragraph> {
    let Some(step) = pool.advice.first() else {
        return Vec::new();
    };
    let mut paragraphs = vec![Paragraph::Prose(format!("Next: {}", advice::summary(step)))];

    let command = advice::command(step);
    if !command.is_empty() {
        paragraphs.push(Paragraph::Command(command));
    }
    if let Some(locate) = step.locate_command() {
        paragraphs.push(Paragraph::Prose("To light its slot:".into()));
        paragraphs.push(Paragraph::Command(locate.to_owned()));
    }
    paragraphs
}

/// `tank is missing b and can survive 1 more failure`. `None` where the alert's own summary says it better.
fn outage_headline(pool: &PoolReport, is_by_hand: bool) -> Option<String> {
    if pool.unavailable || pool.missing == 0 {
        return None;
    }

    let lacks = |drives: String| {
        if is_by_hand {
            format!("has {drives} offline")
        } else {
            format!("is missing {drives}")
        }
    };
    let condition = match (
        drives_holding(pool, &[Content::Missing]),
        filling_drives(pool),
    ) {
        (Some(empty), Some(_)) => format!("{}, is resilvering,", lacks(empty)),
        (Some(empty), None) => lacks(empty),
        (None, Some(filling)) => format!("is resilvering {filling}"),
        (None, None) => format!("is missing {}", count(pool.missing as f64, "drive")),
    };
    let margin = match pool.fault_tolerance {
        ..=0 => "has no redundancy left".to_owned(),
        failures => format!("can survive {}", count(failures as f64, "more failure")),
    };
    Some(format!("{} {condition} and {margin}", pool.name))
}

/// `Resilvering onto n, with about 3 hours to go; pull no other drive.`
fn resilver(pool: &PoolReport) -> Option<String> {
    let mut sentence = format!("Resilvering onto {}", filling_drives(pool)?);
    if let Some(time_left) = pool.scan.time_left {
        sentence += &format!(", with about {} to go", duration(time_left));
    }

    // The advice to wait gives this warning itself.
    let next_action = pool.advice.first().map(|advice| advice.action());
    if next_action != Some(Action::Wait) {
        sentence += "; pull no other drive";
    }
    Some(sentence + ".")
}

fn filling_drives(pool: &PoolReport) -> Option<String> {
    drives_holding(pool, &[Content::Resilvering, Content::AwaitingResilver])
}

/// The drives of the missing slots that hold one of `contents`, by what is on their labels.
fn drives_holding(pool: &PoolReport, contents: &[Content]) -> Option<String> {
    let slots = pool.vdevs.iter().flat_map(VdevReport::missing_slots);
    let tags: Vec<String> = slots
        .flat_map(|slot| &slot.leaves)
        .filter(|leaf| leaf.content.is_some_and(|it| contents.contains(&it)))
        .map(|leaf| leaf.tag().to_owned())
        .collect();
    (!tags.is_empty()).then(|| some_of(tags, MOST_NAMED))
}
