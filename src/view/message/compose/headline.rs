//! The one line that says what has happened.

use super::occasion::Occasion;
use super::outage;
use crate::assess::incidents::concern::is_outage;
use crate::assess::incidents::situation::Situation;
use crate::assess::incidents::turn::Step;
use crate::facts::alert::AlertName;

/// Goes before the summary of an alert that has ended.
pub const OVER: &str = "This is over";

pub fn headline(occasion: &Occasion) -> String {
    match occasion.turn.step {
        Step::Resolved => all_clear(occasion),
        Step::Eased => easing(occasion),
        _ => trouble(occasion),
    }
}

fn trouble(occasion: &Occasion) -> String {
    if is_outage(occasion.lead.name)
        && let Some(pool) = occasion.situation.report
        && let Some(headline) = outage::headline(pool)
    {
        return headline;
    }
    occasion.lead.summary.clone()
}

fn all_clear(occasion: &Occasion) -> String {
    let situation = occasion.situation;
    let subject = subject(situation);
    let is_gone = situation.pool.is_some() && situation.is_in_sight && situation.report.is_none();

    if is_gone {
        format!("{subject} is gone, and no longer watched")
    } else if occasion.is_restored() {
        restored(situation)
    } else if !situation.lesser_alerts.is_empty() {
        format!("{subject} is no longer critical")
    } else if situation.is_healthy() && occasion.lead.name == AlertName::ZpoolDeviceFailed {
        restored(situation)
    } else {
        format!("{OVER}: {}", occasion.lead.summary)
    }
}

fn easing(occasion: &Occasion) -> String {
    let situation = occasion.situation;
    let earlier = &occasion.turn.incident.lead.alert;
    let has_earlier_ended = situation.firing().all(|alert| alert.name != earlier.name);
    let what_stands = without_name(&occasion.lead.summary, situation.pool.unwrap_or_default());

    if occasion.is_restored() {
        format!("{}, but {what_stands}", restored(situation))
    } else if has_earlier_ended {
        format!("{OVER}: {}", earlier.summary)
    } else if let Some(pool) = situation.pool {
        format!("{pool} is doing better, but {what_stands}")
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
