//! The receivers that are reached over HTTP: where each is called, with which secrets, and how its
//! answer is read.
//!
//! A 2xx is not always a delivery. Healthchecks, Pushover and others say in the body that they have
//! done nothing.

use super::answer::{Answer, requested_wait};
use super::http::Request;
use super::{Undelivered, WAIT_AFTER_REFUSAL, failed, settings};
use crate::read::config::Receiver;
use crate::view::message::form::alertmanager::Entry;
use crate::view::message::letter::Letter;
use crate::view::message::{Sender, form};
use jiff::Timestamp;
use std::time::Duration;
use ureq::http::StatusCode;

const TELEGRAM_URL: &str = "https://api.telegram.org";
const PUSHOVER_URL: &str = "https://api.pushover.net";
/// Pushover asks for this long between two attempts.
const PUSHOVER_PAUSE: Duration = Duration::from_secs(5);
/// Healthchecks records five pings a minute.
const HEALTHCHECKS_PAUSE: Duration = Duration::from_secs(12);
/// Discord may block a client that does not name itself in this form.
const DISCORD_USER_AGENT: &str =
    concat!("DiscordBot (zpool-risk, ", env!("CARGO_PKG_VERSION"), ")");
/// The first version of Discord's API that gives a wait in seconds. A URL without a version gets 6.
const DISCORD_SECONDS_SINCE: u32 = 8;

pub fn heartbeat(receiver: &Receiver) -> Result<(), Undelivered> {
    let answer = Request::to(receiver)?.with_bearer()?.get()?;
    match answer.text.as_str() {
        // Healthchecks says these with a 200.
        "OK (not found)" => Err(failed(
            "it answered \"OK (not found)\": it has no check with this URL",
        )),
        "OK (rate limited)" => {
            let ignored = failed("it answered \"OK (rate limited)\", and ignored the ping");
            Err(ignored.waiting_at_least(HEALTHCHECKS_PAUSE))
        }
        // Where Uptime Kuma says that a monitor is unknown or paused.
        _ => accepted_and_ok(&answer, answer.string("/msg")),
    }
}

pub fn alertmanager(
    receiver: &Receiver,
    sender: &Sender,
    entries: &[Entry],
) -> Result<(), Undelivered> {
    let body = form::alertmanager::body(entries, sender, receiver, Timestamp::now());
    let request = Request::to(receiver)?.with_path("/api/v2/alerts");
    let answer = request.with_bearer()?.post_json(&body)?;

    // One request holds all the news, so to drop it would not clear the way for any other.
    answer.accepted_by_api(None).map_err(|refusal| Undelivered {
        is_final: false,
        ..refusal
    })
}

pub fn webhook(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let body = form::program::webhook_body(letter);
    let answer = Request::to(receiver)?.with_bearer()?.post_json(&body)?;

    // Slack's reason is one word, such as `channel_is_archived`. Free text might quote the URL.
    let is_in_word = |byte: u8| byte.is_ascii_lowercase() || byte == b'_';
    let reason = answer.string("/error").unwrap_or(&answer.text);
    let is_word = reason.contains('_') && reason.bytes().all(is_in_word);
    accepted_and_ok(&answer, is_word.then_some(reason))
}

/// Uptime Kuma, Slack and Telegram put `"ok": false` in a refusal, which counts whatever its status.
fn accepted_and_ok(answer: &Answer, reason: Option<&str>) -> Result<(), Undelivered> {
    if answer.json["ok"] == false {
        return Err(answer.failure(reason));
    }
    answer.accepted(reason)
}

pub fn discord(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let request = Request::to(receiver)?
        .with_header("User-Agent", DISCORD_USER_AGENT)
        // Without this, a message that is not saved gives no error.
        .with_query("wait", "true");
    let address = request.address().to_owned();
    let answer = request.post_json(&form::discord::body(letter))?;
    read_discord(&answer, &address)
}

fn read_discord(answer: &Answer, address: &str) -> Result<(), Undelivered> {
    let outcome = answer.accepted_by_api(answer.string("/message"));
    outcome.map_err(|mut refusal| {
        // Discord's own `Retry-After` can be in milliseconds too. Cloudflare's, which comes without
        // this field, is in seconds.
        refusal.wait = discord_wait(answer, address).unwrap_or(refusal.wait);
        without_insisting(refusal, answer)
    })
}

/// Old versions of the API give whole milliseconds, and later ones seconds with a fraction.
fn discord_wait(answer: &Answer, address: &str) -> Option<Duration> {
    let version = address.split_once("/api/v").and_then(|(_, rest)| {
        let (number, _) = rest.split_once('/')?;
        number.parse::<u32>().ok()
    });
    let is_old = version.is_none_or(|version| version < DISCORD_SECONDS_SINCE);

    let wait = &answer.json["retry_after"];
    let per_second = if is_old && wait.is_u64() { 1000.0 } else { 1.0 };
    requested_wait(wait.as_f64()? / per_second)
}

pub fn telegram(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let token = settings::token(receiver)?.unwrap_or_default();
    let path = format!("/bot{token}/sendMessage");

    let request = Request::to_service(receiver, TELEGRAM_URL)?.with_path(&path);
    read_telegram(&request.post_json(&form::telegram::body(letter, receiver))?)
}

fn read_telegram(answer: &Answer) -> Result<(), Undelivered> {
    let Err(mut refusal) = accepted_and_ok(answer, answer.string("/description")) else {
        return answer.accepted_by_api(None);
    };

    let parameters = &answer.json["parameters"];
    // A group gets a new ID when it becomes a supergroup, and only this answer tells it.
    if let Some(chat) = parameters["migrate_to_chat_id"].as_i64() {
        refusal.cause += &format!("; set chat_id = {chat}");
    }
    let wait = parameters["retry_after"].as_f64().and_then(requested_wait);
    let refusal = refusal.waiting_at_least(wait.unwrap_or_default());
    Err(without_insisting(refusal, answer))
}

pub fn ntfy(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let mut request = Request::to(receiver)?.with_bearer()?;
    for (name, value) in form::push::ntfy_headers(letter) {
        request = request.with_header(name, value);
    }

    let answer = request.post("text/plain; charset=utf-8", form::push::ntfy_body(letter))?;
    answer.accepted_by_api(answer.string("/error"))
}

pub fn gotify(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let request = Request::to(receiver)?.with_path("/message");
    let token = settings::token(receiver)?.unwrap_or_default();
    // Not a bearer token, which would take the place of a reverse proxy's password.
    let request = request.with_header("X-Gotify-Key", token);

    let answer = request.post_json(&form::push::gotify_body(letter))?;
    answer.accepted_by_api(answer.string("/errorDescription"))
}

pub fn pushover(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let token = settings::token(receiver)?.unwrap_or_default();
    let user = settings::user(receiver)?.unwrap_or_default();
    let body = form_urlencoded::Serializer::new(String::new())
        .append_pair("token", &token)
        .append_pair("user", &user)
        .extend_pairs(form::push::pushover_fields(letter))
        .finish();

    Request::to_service(receiver, PUSHOVER_URL)?
        .with_path("/1/messages.json")
        .post("application/x-www-form-urlencoded", body)
        .and_then(|answer| read_pushover(&answer))
        .map_err(|undelivered| undelivered.waiting_at_least(PUSHOVER_PAUSE))
}

fn read_pushover(answer: &Answer) -> Result<(), Undelivered> {
    let reason = answer.string("/errors/0");
    // Its 429 means that the month's quota is spent.
    if answer.status == StatusCode::TOO_MANY_REQUESTS && answer.retry_after().is_none() {
        return Err(answer.failure(reason).waiting_at_least(WAIT_AFTER_REFUSAL));
    }
    let outcome = answer.accepted_by_api(reason);
    outcome.map_err(|refusal| without_insisting(refusal, answer))?;

    // A user without a phone, or whose trial has ended, gets a success with this remark.
    let info = answer.string("/info");
    if info.is_some_and(|info| info.contains("no active devices")) {
        return Err(answer.failure(info).waiting_at_least(WAIT_AFTER_REFUSAL));
    }
    match answer.json["status"].as_i64() {
        Some(1) | None => Ok(()),
        Some(_) => Err(answer.failure(reason.or(Some("its status is not 1")))),
    }
}

/// For a public service, whose refusal means a wrong setting until someone acts.
fn without_insisting(refusal: Undelivered, answer: &Answer) -> Undelivered {
    if answer.refuses_any_message() {
        refusal.waiting_at_least(WAIT_AFTER_REFUSAL)
    } else {
        refusal
    }
}

#[cfg(test)]
mod tests {
    use super::super::answer::tests::answer;
    use super::*;

    #[test]
    fn discords_wait_is_read_in_the_unit_of_the_urls_version() {
        for (path, header, body, seconds) in [
            ("/api/webhooks/1/t", "1500", r#"{"retry_after": 1500}"#, 1.5),
            ("/api/v6/webhooks/1/t", "2", r#"{"retry_after": 250}"#, 0.25),
            ("/api/webhooks/1/t", "3", r#"{"retry_after": 2.5}"#, 2.5),
            (
                "/api/v10/webhooks/1/t",
                "40",
                r#"{"retry_after": 40}"#,
                40.0,
            ),
            ("/api/webhooks/1/t", "600", "error code: 1015", 600.0),
            ("/api/webhooks/1/t", "7", r#"{"retry_after": -1}"#, 7.0),
        ] {
            let busy = answer(429, &[("retry-after", header)], body);
            let refusal = read_discord(&busy, &format!("https://discord.example{path}"));
            assert_eq!(refusal.unwrap_err().wait.as_secs_f64(), seconds, "{body}");
        }
    }

    #[test]
    fn a_wrong_setting_or_a_spent_quota_is_neither_final_nor_tried_again_soon() {
        let no_phone = r#"{"status": 1, "info": "no active devices to send to"}"#;
        for outcome in [
            read_discord(&answer(404, &[], r#"{"code": 10015}"#), ""),
            read_telegram(&answer(403, &[], r#"{"ok": false}"#)),
            read_pushover(&answer(400, &[], r#"{"status": 0}"#)),
            read_pushover(&answer(429, &[], r#"{"status": 0}"#)),
            read_pushover(&answer(200, &[], no_phone)),
        ] {
            let refusal = outcome.unwrap_err();
            assert_eq!(refusal.wait, WAIT_AFTER_REFUSAL, "{refusal}");
            assert!(!refusal.is_final, "{refusal}");
        }

        let busy = read_telegram(&answer(429, &[], "")).unwrap_err();
        assert_eq!(busy.wait, Duration::ZERO);
    }
}
