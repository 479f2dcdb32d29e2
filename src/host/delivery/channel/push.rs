//! ntfy, Gotify and Pushover, which take a title, plain text and a priority.

use super::fit::{Measure, clip, fit};
use super::http::Request;
use super::mail::encoded_word;
use super::{Undelivered, failed, secret, token};
use crate::read::config::Receiver;
use crate::view::message::{Letter, Tone, plain_text};
use serde_json::json;
use std::time::Duration;

/// Pushover's limit, and a fair one for the others.
const LONGEST_TITLE: usize = 250;
/// From 4,096 bytes on, ntfy makes a message an attachment; and Android's and Apple's push services
/// carry about that much with the title and link included.
const NTFY_LIMIT: usize = 3000;
const PUSHOVER_URL: &str = "https://api.pushover.net";
const PUSHOVER_LIMIT: usize = 1024;
/// Pushover asks for this long between two attempts.
const PUSHOVER_PAUSE: Duration = Duration::from_secs(5);
const CHARACTERS: Measure = |_| 1;

pub fn ntfy(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let (priority, tag) = match letter.tone() {
        Tone::Critical => ("urgent", "rotating_light"),
        Tone::Warning => ("high", "warning"),
        Tone::Hopeful => ("default", "wrench"),
        Tone::AllClear => ("default", "white_check_mark"),
    };
    let title = clip(&letter.title(), LONGEST_TITLE, char::len_utf8);
    // ntfy decodes RFC 2047 in a header, which is also how it takes other characters.
    let title = if title.is_ascii() && !title.contains("=?") {
        title
    } else {
        encoded_word(&title)
    };

    let mut request = Request::to(receiver)?.with_bearer()?;
    request = request
        .with_header("Title", title)
        .with_header("Priority", priority)
        .with_header("Tags", tag);
    if let Some(link) = letter.link {
        request = request.with_header("Click", link);
    }
    let text = plain_text(&fit(letter.paragraphs(), NTFY_LIMIT, 0, char::len_utf8));
    request
        .post("text/plain; charset=utf-8", text + "\n")?
        .accepted()
}

pub fn gotify(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    // Its Android app makes a sound from 4 up, and pops up from 8.
    let priority = match letter.tone() {
        Tone::Critical => 8,
        Tone::Warning => 5,
        Tone::Hopeful | Tone::AllClear => 4,
    };
    let mut body = json!({
        "title": letter.title(),
        "message": letter.body(),
        "priority": priority,
        "extras": { "client::display": { "contentType": "text/plain" } },
    });
    if let Some(link) = letter.link {
        body["extras"]["client::notification"] = json!({ "click": { "url": link } });
    }

    // Not a bearer token, which would take the place of a reverse proxy's password.
    let request =
        Request::to(receiver)?.with_header("X-Gotify-Key", token(receiver)?.unwrap_or_default());
    request.at("/message").post_json(&body)?.accepted()
}

pub fn pushover(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    post_to_pushover(receiver, letter).map_err(|undelivered| Undelivered {
        wait: undelivered.wait.max(PUSHOVER_PAUSE),
        ..undelivered
    })
}

fn post_to_pushover(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let token = token(receiver)?.unwrap_or_default();
    let user = secret(&receiver.user, &receiver.user_file)?.unwrap_or_default();

    let mut form = form_urlencoded::Serializer::new(String::new());
    form.append_pair("token", &token).append_pair("user", &user);
    form.append_pair("title", &clip(&letter.title(), LONGEST_TITLE, CHARACTERS));
    form.append_pair(
        "message",
        &plain_text(&fit(letter.paragraphs(), PUSHOVER_LIMIT, 0, CHARACTERS)),
    );
    // 1 passes the reader's quiet hours.
    form.append_pair(
        "priority",
        if matches!(letter.tone(), Tone::Critical) {
            "1"
        } else {
            "0"
        },
    );
    if let Some(link) = letter.link {
        form.append_pair("url", link)
            .append_pair("url_title", "Status page");
    }

    let request = Request::to_service(receiver, PUSHOVER_URL)?.at("/1/messages.json");
    let answer = request.post("application/x-www-form-urlencoded", form.finish())?;
    answer.accepted_within_quota("/errors/0", &[&token, &user])?;
    match answer.json["status"].as_i64() {
        Some(status) if status != 1 => Err(failed(format!("it answered with the status {status}"))),
        _ => Ok(()),
    }
}
