//! The receivers that are reached over HTTP: where each is called, with which secrets, and how its
//! answer is read.

use super::http::Request;
use super::settings;
use super::undelivered::{Undelivered, failed};
use crate::assess::alerts::Notification;
use crate::read::config::Receiver;
use crate::view::message::letter::Letter;
use crate::view::message::{Sender, form};
use jiff::Timestamp;
use std::time::Duration;

const TELEGRAM_URL: &str = "https://api.telegram.org";
const PUSHOVER_URL: &str = "https://api.pushover.net";
/// Pushover asks for this long between two attempts.
const PUSHOVER_PAUSE: Duration = Duration::from_secs(5);

pub fn heartbeat(receiver: &Receiver) -> Result<(), Undelivered> {
    Request::to(receiver)?.with_bearer()?.get()?.accepted()
}

pub fn alertmanager(
    receiver: &Receiver,
    sender: &Sender,
    notifications: &[Notification],
) -> Result<(), Undelivered> {
    let body = form::alertmanager::body(notifications, sender, receiver, Timestamp::now());
    let request = Request::to(receiver)?.with_path("/api/v2/alerts");
    request.with_bearer()?.post_json(&body)?.accepted()
}

pub fn webhook(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let body = form::program::webhook_body(letter);
    let request = Request::to(receiver)?.with_bearer()?;
    request.post_json(&body)?.accepted()
}

pub fn discord(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    // Without `wait`, a message that is not saved gives no error.
    let request = Request::to(receiver)?.with_query("wait", "true");
    let answer = request.post_json(&form::discord::body(letter))?;
    answer.accepted_by_service("/message", &[])
}

pub fn telegram(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let token = settings::token(receiver)?.unwrap_or_default();
    let path = format!("/bot{token}/sendMessage");

    let request = Request::to_service(receiver, TELEGRAM_URL)?.with_path(&path);
    let answer = request.post_json(&form::telegram::body(letter, receiver))?;
    answer.accepted_by_service("/description", &[&token])
}

pub fn ntfy(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let mut request = Request::to(receiver)?.with_bearer()?;
    for (name, value) in form::push::ntfy_headers(letter) {
        request = request.with_header(name, value);
    }

    let body = form::push::ntfy_body(letter);
    request.post("text/plain; charset=utf-8", body)?.accepted()
}

pub fn gotify(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let request = Request::to(receiver)?.with_path("/message");
    let token = settings::token(receiver)?.unwrap_or_default();
    // Not a bearer token, which would take the place of a reverse proxy's password.
    let request = request.with_header("X-Gotify-Key", token);

    let body = form::push::gotify_body(letter);
    request.post_json(&body)?.accepted()
}

pub fn pushover(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    post_to_pushover(receiver, letter)
        .map_err(|undelivered| undelivered.waiting_at_least(PUSHOVER_PAUSE))
}

fn post_to_pushover(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let token = settings::token(receiver)?.unwrap_or_default();
    let user = settings::user(receiver)?.unwrap_or_default();
    let body = form_urlencoded::Serializer::new(String::new())
        .append_pair("token", &token)
        .append_pair("user", &user)
        .extend_pairs(form::push::pushover_fields(letter))
        .finish();

    let request = Request::to_service(receiver, PUSHOVER_URL)?.with_path("/1/messages.json");
    let answer = request.post("application/x-www-form-urlencoded", body)?;
    answer.accepted_within_quota("/errors/0", &[&token, &user])?;

    match answer.json["status"].as_i64() {
        Some(1) | None => Ok(()),
        Some(status) => Err(failed(format!("it answered with the status {status}"))),
    }
}
