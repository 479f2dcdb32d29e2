//! The words of a gathered message: what happened, to which drive, the odds, and the next step.
//!
//! An `occasion` gets a `headline` and a `body`. What both say of lost drives is in `outage`.

mod body;
mod headline;
mod occasion;
mod outage;

use crate::assess::incidents::situation::Situation;
use crate::assess::incidents::turn::Turn;
use crate::view::message::Message;
use headline::Headline;
use occasion::Occasion;

pub fn compose(turn: &Turn, situation: &Situation) -> Message {
    let occasion = Occasion::new(turn, situation);
    let headline = Headline::of(&occasion);

    Message {
        step: turn.step,
        severity: occasion.lead.severity,
        alert: occasion.lead.name,
        alerts: situation.firing().map(|alert| alert.name).collect(),
        pool: situation.pool.map(str::to_owned),
        since: turn.incident.since,
        paragraphs: body::paragraphs(&occasion, &headline),
        summary: headline.text,
        description: None,
    }
}
