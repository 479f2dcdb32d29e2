//! The paragraphs under the headline.

use super::headline::{Headline, is_over};
use super::occasion::Occasion;
use super::outage;
use crate::assess::incidents::concern::is_outage;
use crate::assess::incidents::turn::{Step, Turn};
use crate::assess::report::PoolReport;
use crate::facts::alert::AlertName;
use crate::facts::units::Probability;
use crate::view::message::Paragraph;
use crate::view::numbers::{count, duration, odds};
use crate::view::wording::advice;
use crate::view::wording::drives::lost_drives;

/// The most needed come first, since a channel may have no room for the last.
pub fn paragraphs(occasion: &Occasion, headline: &Headline) -> Vec<Paragraph> {
    let mut paragraphs = Vec::new();
    if occasion.turn.step == Step::Resolved {
        paragraphs.extend(prose([what_it_was(occasion, headline), chance(occasion)]));
    } else if let Some(pool) = occasion.situation.report
        && occasion.is_about_failed_drives()
    {
        let lost = lost_drives(pool).map(|lost| format!("Lost: {lost}."));
        let resilver = outage::resilver(pool);
        paragraphs.extend(prose([lost, resilver, chance(occasion), age(pool)]));
        paragraphs.extend(next_step(pool));
    } else {
        let description = Some(occasion.lead.description.clone());
        paragraphs.extend(prose([description, chance_before(occasion)]));
    }

    paragraphs.extend(other_alerts(occasion, headline).map(Paragraph::Prose));
    paragraphs.extend(flapping(occasion.turn).map(Paragraph::Prose));
    paragraphs
}

/// One paragraph of those sentences that there are.
fn prose<const N: usize>(sentences: [Option<String>; N]) -> Option<Paragraph> {
    let sentences: Vec<String> = sentences.into_iter().flatten().collect();
    (!sentences.is_empty()).then(|| Paragraph::Prose(sentences.join(" ")))
}

/// For an all-clear whose headline leaves it open.
fn what_it_was(occasion: &Occasion, headline: &Headline) -> Option<String> {
    let goes_without_saying = occasion.is_about_failed_drives() && occasion.situation.is_healthy();
    if goes_without_saying || headline.names_what_ended {
        return None;
    }
    Some(format!("{}.", is_over(occasion.lead)))
}

fn chance(occasion: &Occasion) -> Option<String> {
    if occasion.situation.report?.unavailable {
        return Some("Its data is out of reach now.".into());
    }

    let now = occasion.situation.odds()?;
    let trend = match other_odds_before(occasion) {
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
fn chance_before(occasion: &Occasion) -> Option<String> {
    let before = odds(other_odds_before(occasion)?);
    Some(format!(
        "Before, the chance of loss within 30 days was {before}."
    ))
}

/// The odds before, if they read differently from those now, and the pool did not count as lost.
fn other_odds_before(occasion: &Occasion) -> Option<Probability> {
    let now = occasion.situation.odds()?;
    let before = occasion.turn.odds_before?;
    (odds(before) != odds(now) && before < Probability::CERTAIN).then_some(before)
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

/// The alerts that the message has not covered, even those that the receiver does not ask for.
fn other_alerts(occasion: &Occasion, headline: &Headline) -> Option<String> {
    let tells_an_end = occasion.turn.step == Step::Resolved || headline.names_what_ended;
    let situation = occasion.situation;

    let mut summaries = Vec::new();
    for firing in situation.alerts.iter().chain(&situation.lesser_alerts) {
        if tells_an_end || !covers(occasion.lead.name, firing.alert.name) {
            summaries.push(firing.alert.summary.as_str());
        }
    }
    if summaries.is_empty() {
        return None;
    }

    let lead_in = if tells_an_end { "Still" } else { "Also" };
    Some(format!("{lead_in}: {}.", summaries.join("; ")))
}

/// Whether a message about `lead` says all that there is to say of `other`.
fn covers(lead: AlertName, other: AlertName) -> bool {
    lead == other || (is_outage(lead) && is_outage(other))
}

fn flapping(turn: &Turn) -> Option<String> {
    let times = match turn.flapping.returns {
        0 => return None,
        1 => "once".to_owned(),
        returns => count(returns.into(), "time"),
    };

    let mut text = match turn.step {
        Step::Resolved | Step::Eased => format!("The trouble went and came back {times}."),
        _ => format!(
            "The trouble has gone and come back {times}. It counts as over once it has stayed \
             away for {}.",
            duration(turn.flapping.proof)
        ),
    };
    if turn.incident.has_outage {
        text += " Check the drive's cable and power.";
    }
    Some(text)
}
