//! A letter for ntfy, Gotify and Pushover, which take a title, plain text and a priority.

use super::escape::{encoded_word, is_plain_header};
use super::fit::{BYTES, CHARACTERS, clip, fit};
use crate::view::message::letter::{Letter, Tone};
use crate::view::message::plain_text;
use serde_json::{Value, json};

/// Pushover's limit, and a fair one for ntfy.
const LONGEST_TITLE: usize = 250;
/// From 4,096 bytes on, ntfy makes a message an attachment; and Android's and Apple's push services
/// carry about that much with the title and link included.
const LONGEST_NTFY_TEXT: usize = 3000;
const LONGEST_PUSHOVER_TEXT: usize = 1024;

/// Names with their values.
pub type Fields = Vec<(&'static str, String)>;

pub fn ntfy_headers(letter: &Letter) -> Fields {
    let (priority, emoji) = match letter.tone() {
        Tone::Critical => ("urgent", "rotating_light"),
        Tone::Warning => ("high", "warning"),
        Tone::Hopeful => ("default", "wrench"),
        Tone::AllClear => ("default", "white_check_mark"),
        Tone::Routine => ("low", "calendar"),
    };

    let mut title = clip(&letter.title(), LONGEST_TITLE, BYTES);
    // ntfy decodes RFC 2047 in a header, which is also how it takes other characters.
    if !is_plain_header(&title) {
        title = encoded_word(&title);
    }

    let mut headers = vec![
        ("Title", title),
        ("Priority", priority.to_owned()),
        ("Tags", emoji.to_owned()),
    ];
    if let Some(link) = letter.link {
        headers.push(("Click", link.to_owned()));
    }
    headers
}

pub fn ntfy_body(letter: &Letter) -> String {
    let paragraphs = fit(letter.paragraphs(), LONGEST_NTFY_TEXT, 0, BYTES);
    plain_text(&paragraphs) + "\n"
}

pub fn gotify_body(letter: &Letter) -> Value {
    // Its Android app makes a sound from 4 up, and pops up from 8.
    let priority = match letter.tone() {
        Tone::Critical => 8,
        Tone::Warning => 5,
        Tone::Hopeful | Tone::AllClear => 4,
        Tone::Routine => 2,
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
    body
}

/// The form's fields, but for the token and the user.
pub fn pushover_fields(letter: &Letter) -> Fields {
    // 1 passes the reader's quiet hours, and -1 makes no sound.
    let priority = match letter.tone() {
        Tone::Critical => "1",
        Tone::Warning | Tone::Hopeful | Tone::AllClear => "0",
        Tone::Routine => "-1",
    };
    let paragraphs = fit(letter.paragraphs(), LONGEST_PUSHOVER_TEXT, 0, CHARACTERS);

    let mut fields = vec![
        ("title", clip(&letter.title(), LONGEST_TITLE, CHARACTERS)),
        ("message", plain_text(&paragraphs)),
        ("priority", priority.to_owned()),
    ];
    if let Some(link) = letter.link {
        fields.push(("url", link.to_owned()));
        fields.push(("url_title", "Status page".to_owned()));
    }
    fields
}
