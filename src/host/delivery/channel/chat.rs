//! Discord and Telegram, which both read markup and mentions into text.

use super::fit::{clip, fit, length};
use super::http::Request;
use super::{Undelivered, token};
use crate::read::config::Receiver;
use crate::view::message::{Letter, Paragraph, escape_html};
use serde_json::json;

const LONGEST_TITLE: usize = 300;
const DISCORD_LIMIT: usize = 2000;
const DISCORD_SUPPRESS_EMBEDS: u32 = 1 << 2;
const CODE_FENCE: &str = "```";
const TELEGRAM_URL: &str = "https://api.telegram.org";
/// Counted after its markup is parsed.
const TELEGRAM_LIMIT: usize = 4096;

fn is_markdown(character: char) -> bool {
    "\\*_~`|[]<>#@".contains(character)
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for (index, character) in text.chars().enumerate() {
        if is_markdown(character) || (index == 0 && character == '-') {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

fn escaped_size(character: char) -> usize {
    character.len_utf16() + usize::from(is_markdown(character))
}

fn discord_content(letter: &Letter) -> String {
    let title = format!(
        "**{}**",
        escape_markdown(&clip(&letter.title(), LONGEST_TITLE, escaped_size))
    );
    let link = letter
        .link
        .map(|link| format!("\n<{link}>"))
        .unwrap_or_default();
    let room = DISCORD_LIMIT - length(&title, char::len_utf16) - link.len();
    let fences = 2 * (CODE_FENCE.len() + 1);

    let mut content = title;
    for paragraph in fit(letter.paragraphs(), room, fences, escaped_size) {
        content.push_str("\n\n");
        content.push_str(&match paragraph {
            // Nothing escapes a fence inside a block.
            Paragraph::Command(text) if !text.contains(CODE_FENCE) => {
                format!("{CODE_FENCE}\n{text}\n{CODE_FENCE}")
            }
            other => escape_markdown(other.text()),
        });
    }
    content + &link
}

pub fn discord(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let body = json!({
        "content": discord_content(letter),
        "allowed_mentions": { "parse": [] },
        "flags": DISCORD_SUPPRESS_EMBEDS,
    });
    // Without `wait`, a message that is not saved gives no error.
    Request::to(receiver)?
        .with_query("wait", "true")
        .post_json(&body)?
        .accepted_by_service("/message", &[])
}

/// Telegram has no switch for mentions, but does not find one across a word joiner.
fn without_mentions(text: &str) -> String {
    text.replace('@', "@\u{2060}")
}

fn unmentioned_size(character: char) -> usize {
    character.len_utf16() + usize::from(character == '@')
}

fn telegram_html(letter: &Letter) -> String {
    let title = clip(&letter.title(), LONGEST_TITLE, unmentioned_size);
    let link = letter
        .link
        .map(|link| format!("\n{link}"))
        .unwrap_or_default();
    let room = TELEGRAM_LIMIT - length(&title, unmentioned_size) - link.len();

    let mut html = format!("<b>{}</b>", escape_html(&without_mentions(&title)));
    for paragraph in fit(letter.paragraphs(), room, 0, unmentioned_size) {
        html.push_str("\n\n");
        html.push_str(&match paragraph {
            Paragraph::Prose(text) => escape_html(&without_mentions(&text)),
            Paragraph::Command(text) => format!("<pre>{}</pre>", escape_html(&text)),
        });
    }
    html + &escape_html(&link)
}

pub fn telegram(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let mut body = json!({
        "chat_id": receiver.chat_id,
        "text": telegram_html(letter),
        "parse_mode": "HTML",
        "link_preview_options": { "is_disabled": true },
    });
    if let Some(thread) = receiver.thread_id {
        body["message_thread_id"] = thread.into();
    }

    let token = token(receiver)?.unwrap_or_default();
    let request =
        Request::to_service(receiver, TELEGRAM_URL)?.at(&format!("/bot{token}/sendMessage"));
    request
        .post_json(&body)?
        .accepted_by_service("/description", &[&token])
}
