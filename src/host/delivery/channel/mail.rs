//! A receiver that is a list of mail addresses, of which a server may take some and defer others.
//!
//! Those that it takes get the mail at once. The attempt still fails, so that the news stays due,
//! also across a restart, and the next attempts leave out whoever has it. Who that is, is kept only
//! in memory: to forget it costs a repeat, never a loss.

use super::smtp::{RecipientReply, Session};
use super::{Undelivered, failed, job, settings};
use crate::facts::alert::AlertName;
use crate::notify::Change;
use crate::read::config::{Receiver, is_address};
use crate::view::message::form::mail::{self, Envelope};
use crate::view::message::letter::Letter;
use jiff::Timestamp;
use std::collections::BTreeMap;
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tracing::warn;

/// Later news can wait behind a mail that is still due. Greylisting is over well within this, but a
/// full mailbox may stay full, and must not keep that news from everyone else.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(3600);

/// By job and [`Receiver::id`]. Each has one attempt at a time, which takes its entry out meanwhile.
static PROGRESS: Mutex<BTreeMap<String, Progress>> = Mutex::new(BTreeMap::new());

/// What one attempt at a receiver leaves for the next.
#[derive(Default)]
struct Progress {
    /// Only the latest of each topic, so that nobody is left with an all-clear as their last word
    /// because they had the same bad news before it.
    partly_sent: BTreeMap<Topic, PartlySent>,
    /// Each address that has been deferred, and not accepted since.
    deferred_since: BTreeMap<String, Instant>,
}

/// A pool, and an alert if the receiver hears of each by itself.
type Topic = (Option<String>, Option<AlertName>);

/// A mail that some recipients have.
#[derive(Default)]
struct PartlySent {
    /// What makes it the same news. The body is worded afresh for each attempt, and its figures drift.
    headline: String,
    /// The body that each address got.
    bodies: BTreeMap<String, String>,
}

/// How a server has answered for the recipients of one mail.
#[derive(Default)]
struct Verdicts<'a> {
    accepted: Vec<&'a String>,
    deferred: Vec<Undelivered>,
    /// Also those that have been deferred for too long.
    refused: Vec<Undelivered>,
}

pub fn send(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let host = mail::domain(&letter.sender.host);
    let envelope = Envelope {
        host: &host,
        from: &from_address(receiver, &host)?,
        to: receiver.recipients(),
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| failed(error.to_string()))?;

    let key = format!("{} {}", job(letter), receiver.id);
    let mut progress = all_progress().remove(&key).unwrap_or_default();
    let outcome = runtime.block_on(progress.attempt(receiver, letter, &envelope));
    all_progress().insert(key, progress);
    outcome
}

fn all_progress() -> MutexGuard<'static, BTreeMap<String, Progress>> {
    PROGRESS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn from_address(receiver: &Receiver, host: &str) -> Result<String, Undelivered> {
    Ok(match (&receiver.from, settings::user(receiver)?) {
        (Some(from), _) => from.clone(),
        // A provider takes mail only from the address that logs in.
        (None, Some(user)) if user.contains('@') && is_address(&user) => user,
        (None, _) => format!("zpool-risk@{host}"),
    })
}

impl Progress {
    async fn attempt(
        &mut self,
        receiver: &Receiver,
        letter: &Letter<'_>,
        envelope: &Envelope<'_>,
    ) -> Result<(), Undelivered> {
        let message = letter.message;
        let alert = (!receiver.gathers()).then_some(message.alert);
        let topic = (message.pool.clone(), alert);

        let headline = match message.change {
            // Each attempt has a time of its own.
            Change::Summary => String::new(),
            _ => format!("{} {} {:?}", letter.title(), message.since, message.alerts),
        };
        let earlier = self.partly_sent.remove(&topic);
        let mut sent = earlier
            .filter(|earlier| earlier.headline == headline)
            .unwrap_or_default();
        sent.headline = headline;
        sent.bodies
            .retain(|address, _| envelope.to.contains(address));

        let outcome = match Session::open(receiver, envelope.host).await {
            Ok(mut session) => {
                let outcome = self.submit(&mut session, letter, envelope, &mut sent).await;
                session.quit().await;
                outcome
            }
            Err(undelivered) => Err(undelivered),
        };

        let is_still_due = outcome.as_ref().is_err_and(|failure| !failure.is_final);
        if is_still_due && !sent.bodies.is_empty() {
            self.partly_sent.insert(topic, sent);
        }
        outcome
    }

    async fn submit(
        &mut self,
        session: &mut Session,
        letter: &Letter<'_>,
        envelope: &Envelope<'_>,
        sent: &mut PartlySent,
    ) -> Result<(), Undelivered> {
        let body = letter.body();
        let mut verdicts = Verdicts::default();
        session.begin(envelope.from).await?;

        for address in envelope.to {
            if !sent.bodies.contains_key(address) {
                self.note(address, session.offer(address).await?, &mut verdicts);
            }
        }
        // If this is the last attempt, its words will count as told to all. So whoever has other
        // words gets these too, but only now, or a drifting figure would mail them at each attempt.
        // A summary's words count as told to nobody.
        if verdicts.deferred.is_empty() && letter.message.change != Change::Summary {
            for address in envelope.to {
                if sent.bodies.get(address).is_some_and(|had| *had != body) {
                    self.note(address, session.offer(address).await?, &mut verdicts);
                }
            }
        }

        if !verdicts.accepted.is_empty() {
            let text = mail::text(letter, envelope, Timestamp::now(), process::id());
            session.transfer(&text).await?;
        }
        for &address in &verdicts.accepted {
            sent.bodies.insert(address.clone(), body.clone());
        }
        verdicts.outcome(!sent.bodies.is_empty())
    }

    fn note<'a>(
        &mut self,
        address: &'a String,
        verdict: RecipientReply,
        verdicts: &mut Verdicts<'a>,
    ) {
        match verdict {
            RecipientReply::Accepted => {
                self.deferred_since.remove(address);
                verdicts.accepted.push(address);
            }
            RecipientReply::Deferred(deferral) => {
                let since = self.deferred_since.entry(address.clone());
                if since.or_insert_with(Instant::now).elapsed() < LONGEST_DEFERRAL {
                    verdicts.deferred.push(deferral);
                } else {
                    verdicts.refused.push(deferral);
                }
            }
            RecipientReply::Refused(refusal) => verdicts.refused.push(refusal),
        }
    }
}

impl Verdicts<'_> {
    /// One bad address must not keep a mail due for ever, but a mail that nobody has is never done.
    fn outcome(mut self, has_reached_anyone: bool) -> Result<(), Undelivered> {
        if let Some(mut deferral) = self.deferred.pop() {
            if has_reached_anyone {
                deferral.cause += "; others have the mail";
            }
            return Err(deferral);
        }
        if !has_reached_anyone {
            let last = self.refused.pop();
            return Err(last.unwrap_or_else(|| failed("it has no recipient")));
        }

        for refusal in self.refused {
            warn!("a mail misses one recipient: {refusal}");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a mail is done, if the server defers `address`.
    fn is_done(progress: &mut Progress, address: &String, has_reached_anyone: bool) -> bool {
        let mut verdicts = Verdicts::default();
        progress.note(
            address,
            RecipientReply::Deferred(failed("full")),
            &mut verdicts,
        );
        verdicts.outcome(has_reached_anyone).is_ok()
    }

    #[test]
    fn a_mailbox_that_stays_full_stops_holding_up_the_others_until_it_takes_mail_again() {
        let address = "full@example.org".to_owned();
        let mut progress = Progress::default();
        assert!(!is_done(&mut progress, &address, true));

        *progress.deferred_since.get_mut(&address).unwrap() -= LONGEST_DEFERRAL;
        assert!(is_done(&mut progress, &address, true));
        assert!(!is_done(&mut progress, &address, false));

        progress.note(&address, RecipientReply::Accepted, &mut Verdicts::default());
        assert!(!is_done(&mut progress, &address, true));
    }
}
