//! The one line that says what has happened.

use super::occasion::Occasion;
use super::outage;
use crate::assess::incidents::concern::is_outage;
use crate::assess::incidents::situation::Situation;
use crate::assess::incidents::turn::Step;
use crate::facts::alert::{Alert, AlertName};

pub struct Headline {
    pub text: String,
    /// Whether it quotes an alert that has ended, so that the body need not.
    pub names_what_ended: bool,
}

impl Headline {
    pub fn of(occasion: &Occasion) -> Self {
        match occasion.turn.step {
            Step::Resolved => all_clear(occasion),
            Step::Eased => easing(occasion),
            _ => trouble(occasion),
        }
    }

    fn saying(text: String) -> Self {
        Self {
            text,
            names_what_ended: false,
        }
    }

    fn end_of(alert: &Alert) -> Self {
        Self {
            text: is_over(alert),
            names_what_ended: true,
        }
    }
}

pub fn is_over(alert: &Alert) -> String {
    format!("This is over: {}", alert.summary)
}

fn trouble(occasion: &Occasion) -> Headline {
    if is_outage(occasion.lead.name)
        && let Some(pool) = occasion.situation.report
        && let Some(text) = outage::headline(pool)
    {
        return Headline::saying(text);
    }
    Headline::saying(occasion.lead.summary.clone())
}

fn all_clear(occasion: &Occasion) -> Headline {
    let situation = occasion.situation;
    let subject = subject(situation);
    let is_gone = situation.pool.is_some() && situation.is_in_sight && situation.report.is_none();

    if is_gone {
        Headline::saying(format!("{subject} is gone, and no longer watched"))
    } else if occasion.is_restored() {
        Headline::saying(restored(situation))
    } else if !situation.lesser_alerts.is_empty() {
        Headline::saying(format!("{subject} is no longer critical"))
    } else if situation.is_healthy() && occasion.lead.name == AlertName::ZpoolDeviceFailed {
        Headline::saying(restored(situation))
    } else {
        Headline::end_of(occasion.lead)
    }
}

fn easing(occasion: &Occasion) -> Headline {
    let situation = occasion.situation;
    let earlier = &occasion.turn.incident.lead.alert;
    let has_earlier_ended = situation.firing().all(|alert| alert.name != earlier.name);
    let what_stands = without_name(&occasion.lead.summary, situation.pool.unwrap_or_default());

    if occasion.is_restored() {
        Headline::saying(format!("{}, but {what_stands}", restored(situation)))
    } else if has_earlier_ended {
        Headline::end_of(earlier)
    } else if let Some(pool) = situation.pool {
        Headline::saying(format!("{pool} is doing better, but {what_stands}"))
    } else {
        trouble(occasion)
    }
}

fn subject<'a>(situation: &Situation<'a>) -> &'a str {
    situation.pool.unwrap_or("The monitor")
}

fn restored(situation: &Situation) -> String {
    let subject = subject(situation);
    if situation.is_healthy() {
        format!("{subject} is whole again")
    } else {
        format!("{subject} has all its copies again")
    }
}

/// An alert's summary, for a sentence that has named the pool already.
fn without_name(summary: &str, pool: &str) -> String {
    if let Some(rest) = summary.strip_prefix(&format!("{pool} ")) {
        return format!("it {rest}");
    }
    let rest = summary.strip_prefix(&format!("In {pool}, "));
    rest.unwrap_or(summary).to_owned()
}
