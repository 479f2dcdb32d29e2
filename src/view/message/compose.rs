//! The words of a gathered message: what happened, to which drive, the odds, and the next step.

use crate::assess::incidents::situation::{Situation, is_outage};
use crate::assess::incidents::story::Turn;
use crate::assess::plan::Action;
use crate::assess::pools::Content;
use crate::assess::report::PoolReport;
use crate::facts::alert::{Alert, AlertName};
use crate::facts::units::Probability;
use crate::view::message::{Message, Paragraph, Step};
use crate::view::wording;
use crate::view::words::{count, duration, odds, some_of};

const OVER: &str = "This is over";

pub fn compose(turn: &Turn, situation: &Situation) -> Message {
    let composer = Composer {
        turn,
        situation,
        lead: lead(turn, situation),
    };
    Message {
        step: turn.step,
        severity: composer.lead.severity,
        alert: composer.lead.name,
        alerts: situation
            .alerts
            .iter()
            .map(|firing| firing.alert.name)
            .collect(),
        pool: situation.pool.map(str::to_owned),
        since: turn.incident.since,
        summary: composer.headline(),
        description: None,
        paragraphs: composer.paragraphs(),
    }
}

/// The alert that the message is mainly about.
fn lead<'a>(turn: &'a Turn, situation: &'a Situation) -> &'a Alert {
    let mut firing = situation.alerts.iter().map(|firing| &firing.alert);
    let current = match turn.step {
        Step::Repairing => firing.find(|alert| is_outage(alert.name)),
        Step::Eased | Step::Reminder => firing.next(),
        Step::Firing | Step::Worse | Step::Again | Step::Resolved => None,
    };
    current.unwrap_or(&turn.incident.lead.alert)
}

struct Composer<'a> {
    turn: &'a Turn,
    situation: &'a Situation<'a>,
    lead: &'a Alert,
}

impl Composer<'_> {
    fn is_about_failed_drives(&self) -> bool {
        is_outage(self.lead.name) || self.lead.name == AlertName::ZpoolDeviceFailed
    }

    fn has_ended(&self, name: AlertName) -> bool {
        self.situation
            .alerts
            .iter()
            .all(|firing| firing.alert.name != name)
    }

    fn headline(&self) -> String {
        let pool = self.situation.pool.unwrap_or("The monitor");
        let earlier = &self.turn.incident.lead.alert;
        let is_restored = self.turn.incident.has_outage && self.situation.has_all_copies();
        let is_gone = self.situation.pool.is_some()
            && self.situation.is_in_sight
            && self.situation.report.is_none();

        let is_healthy = self.situation.report.is_some_and(|pool| pool.healthy);
        let restored = if is_healthy {
            "is whole again"
        } else {
            "has all its copies again"
        };

        match self.turn.step {
            Step::Resolved if is_gone => format!("{pool} is gone, and no longer watched"),
            Step::Resolved if is_restored => format!("{pool} {restored}"),
            Step::Resolved if !self.situation.lesser_alerts.is_empty() => {
                format!("{pool} is no longer critical")
            }
            Step::Resolved if is_healthy && self.lead.name == AlertName::ZpoolDeviceFailed => {
                format!("{pool} {restored}")
            }
            Step::Resolved => format!("{OVER}: {}", self.lead.summary),
            Step::Eased if is_restored => {
                format!("{pool} {restored}, but {}", self.lead_about_it())
            }
            Step::Eased if self.has_ended(earlier.name) => format!("{OVER}: {}", earlier.summary),
            Step::Eased if self.situation.pool.is_some() => {
                format!("{pool} is doing better, but {}", self.lead_about_it())
            }
            _ => {
                let in_outage = self.situation.report.filter(|_| is_outage(self.lead.name));
                in_outage
                    .and_then(outage_headline)
                    .unwrap_or_else(|| self.lead.summary.clone())
            }
        }
    }

    /// The lead's summary, for a sentence that has named the pool already.
    fn lead_about_it(&self) -> String {
        let summary = &self.lead.summary;
        let pool = self.situation.pool.unwrap_or_default();
        match summary.strip_prefix(&format!("{pool} ")) {
            Some(rest) => format!("it {rest}"),
            None => summary
                .strip_prefix(&format!("In {pool}, "))
                .unwrap_or(summary)
                .to_owned(),
        }
    }

    /// The most needed come first, since a channel may have no room for the last.
    fn paragraphs(&self) -> Vec<Paragraph> {
        let mut paragraphs = Vec::new();
        match self.situation.report {
            _ if self.turn.step == Step::Resolved => {
                paragraphs.extend(prose([self.what_it_was(), self.chance()]))
            }
            Some(pool) if self.is_about_failed_drives() => {
                let lost = wording::drives::lost_drives(pool).map(|lost| format!("Lost: {lost}."));
                paragraphs.extend(prose([lost, resilver(pool), self.chance(), self.age()]));
                paragraphs.extend(next_step(pool));
            }
            _ => paragraphs.extend(prose([
                Some(self.lead.description.clone()),
                self.chance_before(),
            ])),
        }

        paragraphs.extend(prose([self.other_alerts()]));
        paragraphs.extend(prose([self.flapping()]));
        paragraphs
    }

    fn what_it_was(&self) -> Option<String> {
        let goes_without_saying =
            self.is_about_failed_drives() && self.situation.report.is_some_and(|pool| pool.healthy);
        let has_said_what = goes_without_saying || self.headline().ends_with(&self.lead.summary);
        (!has_said_what).then(|| format!("{OVER}: {}.", self.lead.summary))
    }

    /// The odds before, if they read differently from those now.
    fn other_odds_before(&self) -> Option<Probability> {
        let now = self.situation.odds()?;
        self.turn
            .odds_before
            .filter(|&before| odds(before) != odds(now) && before < Probability::CERTAIN)
    }

    fn chance(&self) -> Option<String> {
        if self.situation.report?.unavailable {
            return Some("Its data is out of reach now.".into());
        }

        let now = self.situation.odds()?;
        let trend = self.other_odds_before().map(|before| {
            let direction = if now > before { "up" } else { "down" };
            format!(", {direction} from {}", odds(before))
        });
        Some(format!(
            "The chance of losing the pool within 30 days is {}{}.",
            odds(now),
            trend.unwrap_or_default()
        ))
    }

    /// For a description, which gives the odds now.
    fn chance_before(&self) -> Option<String> {
        self.other_odds_before().map(|before| {
            format!(
                "Before, the chance of loss within 30 days was {}.",
                odds(before)
            )
        })
    }

    fn age(&self) -> Option<String> {
        let pool = self.situation.report.filter(|pool| pool.stale)?;
        Some(format!(
            "The pool cannot be read now; its drives are as they were {} ago.",
            duration(pool.age)
        ))
    }

    fn other_alerts(&self) -> Option<String> {
        let is_resolved = self.turn.step == Step::Resolved || self.headline().starts_with(OVER);
        let is_covered = |name: AlertName| {
            !is_resolved
                && (name == self.lead.name || (is_outage(name) && is_outage(self.lead.name)))
        };

        let firing = self
            .situation
            .alerts
            .iter()
            .chain(&self.situation.lesser_alerts);
        let others = firing.filter(|firing| !is_covered(firing.alert.name));
        let summaries: Vec<&str> = others.map(|firing| firing.alert.summary.as_str()).collect();
        let lead_in = if is_resolved { "Still" } else { "Also" };
        (!summaries.is_empty()).then(|| format!("{lead_in}: {}.", summaries.join("; ")))
    }

    fn flapping(&self) -> Option<String> {
        if self.turn.returns == 0 {
            return None;
        }

        let times = if self.turn.returns == 1 {
            "once".into()
        } else {
            count(self.turn.returns.into(), "time")
        };
        let cause = if self.turn.incident.has_outage {
            " Check the drive's cable and power."
        } else {
            ""
        };
        Some(match self.turn.step {
            Step::Resolved | Step::Eased => {
                format!("The trouble went and came back {times}.{cause}")
            }
            _ => format!(
                "The trouble has gone and come back {times}. It counts as over once it has stayed away for {}.{cause}",
                duration(self.turn.proof)
            ),
        })
    }
}

fn next_step(pool: &PoolReport) -> Vec<Paragraph> {
    let Some(advice) = pool.advice.first() else {
        return Vec::new();
    };
    let command = Some(wording::advice::command(advice))
        .filter(|command| !command.is_empty())
        .map(Paragraph::Command);
    let mut paragraphs = vec![Paragraph::Prose(format!(
        "Next: {}",
        wording::advice::summary(advice)
    ))];
    paragraphs.extend(command);
    if let Some(command) = advice.locate_command() {
        paragraphs.extend([
            Paragraph::Prose("To light its slot:".into()),
            Paragraph::Command(command.to_owned()),
        ]);
    }
    paragraphs
}

fn prose<const N: usize>(sentences: [Option<String>; N]) -> Option<Paragraph> {
    let sentences: Vec<String> = sentences.into_iter().flatten().collect();
    (!sentences.is_empty()).then(|| Paragraph::Prose(sentences.join(" ")))
}

/// The drives of the missing slots whose content is meant, by what is on their labels.
fn drives_holding(pool: &PoolReport, is_meant: fn(Content) -> bool) -> Vec<String> {
    let mut tags = Vec::new();
    for vdev in pool.vdevs.iter().filter(|vdev| vdev.missing > 0) {
        let full = vdev
            .drives
            .iter()
            .filter(|drive| drive.leaf.content == Some(Content::Full));
        let full_slots: Vec<Option<usize>> = full.map(|drive| drive.leaf.slot).collect();
        let short = vdev
            .drives
            .iter()
            .filter(|drive| !full_slots.contains(&drive.leaf.slot));
        let meant = short.filter(|drive| drive.leaf.content.is_some_and(is_meant));
        tags.extend(meant.map(|drive| drive.tag().to_owned()));
    }
    tags
}

fn is_filling(content: Content) -> bool {
    matches!(content, Content::Resilvering | Content::AwaitingResilver)
}

/// `None` where the alert's own summary says it better.
fn outage_headline(pool: &PoolReport) -> Option<String> {
    if pool.unavailable || pool.missing == 0 {
        return None;
    }

    let lost = drives_holding(pool, |content| content == Content::Missing);
    let filling = drives_holding(pool, is_filling);
    let condition = match (lost.is_empty(), filling.is_empty()) {
        (true, true) => format!("is missing {}", count(pool.missing as f64, "drive")),
        (true, false) => format!("is resilvering {}", some_of(filling, 3)),
        (false, true) => format!("is missing {}", some_of(lost, 3)),
        (false, false) => format!("is missing {}, is resilvering,", some_of(lost, 3)),
    };
    let margin = match pool.fault_tolerance {
        ..=0 => "has no redundancy left".to_owned(),
        failures => format!("can survive {}", count(failures as f64, "more failure")),
    };
    Some(format!("{} {condition} and {margin}", pool.name))
}

fn resilver(pool: &PoolReport) -> Option<String> {
    let filling = Some(drives_holding(pool, is_filling)).filter(|drives| !drives.is_empty())?;
    let time_left = pool
        .scan
        .time_left
        .map(|time| format!(", with about {} to go", duration(time)));
    let next_step_warns = pool
        .advice
        .first()
        .is_some_and(|advice| advice.action() == Action::Wait);
    let warning = if next_step_warns {
        ""
    } else {
        "; pull no other drive"
    };
    Some(format!(
        "Resilvering onto {}{}{warning}.",
        some_of(filling, 3),
        time_left.unwrap_or_default()
    ))
}
