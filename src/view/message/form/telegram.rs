//! A letter for Telegram's `sendMessage`, which reads HTML and mentions into text.

use super::escape::escape_html;
use super::fit::{clip, fit, length};
use crate::read::config::Receiver;
use crate::view::message::letter::{Letter, Tone};
use crate::view::message::{PARAGRAPH_BREAK, Paragraph};
use serde_json::{Value, json};

/// Telegram's limit, in UTF-16 units, counted after the markup is parsed.
const LONGEST_TEXT: usize = 4096;
/// Leaves most of that to the paragraphs.
const LONGEST_TITLE: usize = 300;

pub fn body(letter: &Letter, receiver: &Receiver) -> Value {
    let mut body = json!({
        "chat_id": receiver.chat_id,
        "text": html(letter),
        "parse_mode": "HTML",
        "link_preview_options": { "is_disabled": true },
    });
    if let Some(thread) = receiver.thread_id {
        body["message_thread_id"] = thread.into();
    }
    if letter.tone() == Tone::Routine {
        body["disable_notification"] = true.into();
    }
    body
}

fn html(letter: &Letter) -> String {
    let title = clip(&letter.title(), LONGEST_TITLE, escaped_size);
    let link = match letter.link {
        Some(link) => format!("\n{link}"),
        None => String::new(),
    };

    let mut html = format!("<b>{}</b>", escape_prose(&title));
    let room = LONGEST_TEXT - length(&title, escaped_size) - link.len();
    for paragraph in fit(letter.paragraphs(), room, 0, escaped_size) {
        html += PARAGRAPH_BREAK;
        html += &match paragraph {
            Paragraph::Prose(text) => escape_prose(&text),
            Paragraph::Command(text) => format!("<pre>{}</pre>", escape_html(&text)),
        };
    }
    html + &escape_html(&link)
}

/// Telegram has no switch for mentions, but does not find one across a word joiner.
fn escape_prose(text: &str) -> String {
    escape_html(&text.replace('@', "@\u{2060}"))
}

fn escaped_size(character: char) -> usize {
    character.len_utf16() + usize::from(character == '@')
}
