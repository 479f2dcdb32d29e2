//! A letter for a Discord webhook, which reads Markdown and mentions into text.

use super::fit::{clip, fit, length};
use crate::view::message::letter::{Letter, Tone};
use crate::view::message::{PARAGRAPH_BREAK, Paragraph};
use serde_json::{Value, json};

/// Discord's limit, in UTF-16 units, with the markup.
const LONGEST_CONTENT: usize = 2000;
/// Leaves most of that to the paragraphs.
const LONGEST_TITLE: usize = 300;
/// The flag that keeps a link from getting a preview.
const SUPPRESS_EMBEDS: u32 = 1 << 2;
/// The flag of a silent message.
const SUPPRESS_NOTIFICATIONS: u32 = 1 << 12;
const CODE_FENCE: &str = "```";
/// Two fences, each with a line break.
const CODE_BLOCK_MARKUP: usize = 2 * (CODE_FENCE.len() + 1);

pub fn body(letter: &Letter) -> Value {
    let flags = match letter.tone() {
        Tone::Routine => SUPPRESS_EMBEDS | SUPPRESS_NOTIFICATIONS,
        _ => SUPPRESS_EMBEDS,
    };
    json!({
        "content": content(letter),
        "allowed_mentions": { "parse": [] },
        "flags": flags,
    })
}

fn content(letter: &Letter) -> String {
    let title = clip(&letter.title(), LONGEST_TITLE, escaped_size);
    let link = match letter.link {
        Some(link) => format!("\n<{link}>"),
        None => String::new(),
    };

    let mut content = format!("**{}**", escape_markdown(&title));
    let room = LONGEST_CONTENT - length(&content, char::len_utf16) - link.len();
    for paragraph in fit(letter.paragraphs(), room, CODE_BLOCK_MARKUP, escaped_size) {
        content += PARAGRAPH_BREAK;
        content += &markdown(&paragraph);
    }
    content + &link
}

fn markdown(paragraph: &Paragraph) -> String {
    match paragraph {
        // Nothing escapes a fence inside a block.
        Paragraph::Command(text) if !text.contains(CODE_FENCE) => {
            format!("{CODE_FENCE}\n{text}\n{CODE_FENCE}")
        }
        _ => escape_markdown(paragraph.text()),
    }
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for (index, character) in text.chars().enumerate() {
        let begins_list = index == 0 && character == '-';
        if is_markdown(character) || begins_list {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

fn is_markdown(character: char) -> bool {
    "\\*_~`|[]<>#@".contains(character)
}

fn escaped_size(character: char) -> usize {
    character.len_utf16() + usize::from(is_markdown(character))
}
