//! A letter as mail (RFC 5322), in ASCII so that every server carries it.

use super::escape::{encoded_word, is_plain_header};
use super::fit::{BYTES, clip};
use crate::notify::Change;
use crate::view::message::letter::Letter;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use std::hash::{DefaultHasher, Hash, Hasher};

/// RFC 5322's limit.
const LONGEST_LINE: usize = 998;
/// Well within that, and more than a mail reader shows.
const LONGEST_SUBJECT: usize = 250;
/// As base64, this fills a line of 76 characters.
const BYTES_PER_LINE: usize = 57;
/// As an encoded word, this stays within 76 characters even after `Subject: `.
const BYTES_PER_WORD: usize = 39;

pub struct Envelope<'a> {
    /// This machine's name, as [`domain`] gives it.
    pub host: &'a str,
    pub from: &'a str,
    pub to: &'a [String],
}

/// What of a machine's name can stand in an address.
pub fn domain(hostname: &str) -> String {
    let mut domain = hostname.to_owned();
    domain.retain(|character| character.is_ascii_alphanumeric() || "-.".contains(character));
    if domain.is_empty() {
        "localhost".to_owned()
    } else {
        domain
    }
}

/// The headers and the body, with CRLF after each line. `now` and `process_id` make its ID unique.
pub fn text(letter: &Letter, envelope: &Envelope, now: Timestamp, process_id: u32) -> String {
    let Envelope { host, from, to } = envelope;
    let body = EncodedBody::of(letter);
    let thread = thread_id(letter, host);

    let mut headers = vec![
        format!("Date: {}", now.strftime("%a, %d %b %Y %H:%M:%S +0000")),
        format!("From: zpool-risk <{from}>"),
        format!("To: {}", to.join(",\r\n ")),
        format!("Subject: {}", subject(&letter.title())),
        format!("Message-ID: <{}.{process_id}@{host}>", now.as_nanosecond()),
        format!("References: {thread}"),
        // Keeps out-of-office replies away.
        "Auto-Submitted: auto-generated".to_owned(),
        "MIME-Version: 1.0".to_owned(),
        "Content-Type: text/plain; charset=utf-8".to_owned(),
        format!("Content-Transfer-Encoding: {}", body.encoding),
    ];
    match letter.message.change {
        Change::Firing => {}
        Change::Summary => headers.push("Importance: low".to_owned()),
        _ => headers.push(format!("In-Reply-To: {thread}")),
    }
    format!("{}\r\n\r\n{}", headers.join("\r\n"), body.text)
}

struct EncodedBody {
    encoding: &'static str,
    text: String,
}

impl EncodedBody {
    /// As it is if mail allows that, and otherwise as base64.
    fn of(letter: &Letter) -> Self {
        let text = letter.body().replace('\n', "\r\n");
        if text.is_ascii() && text.lines().all(|line| line.len() < LONGEST_LINE) {
            return Self {
                encoding: "7bit",
                text,
            };
        }

        let lines = text.as_bytes().chunks(BYTES_PER_LINE);
        Self {
            encoding: "base64",
            text: lines.map(|line| STANDARD.encode(line) + "\r\n").collect(),
        }
    }
}

/// As it is if a header allows that, and otherwise as encoded words, each on a line of its own.
fn subject(title: &str) -> String {
    let title = clip(title, LONGEST_SUBJECT, BYTES);
    if is_plain_header(&title) {
        return title;
    }

    // A word holds whole characters.
    let mut words = Vec::new();
    let mut piece = String::new();
    for character in title.chars() {
        if piece.len() + character.len_utf8() > BYTES_PER_WORD {
            words.push(encoded_word(&piece));
            piece.clear();
        }
        piece.push(character);
    }
    words.push(encoded_word(&piece));
    words.join("\r\n ")
}

/// The same for every message of an incident, so that a mail reader can show them as one thread.
fn thread_id(letter: &Letter, host: &str) -> String {
    let mut hasher = DefaultHasher::new();
    letter.message.pool.hash(&mut hasher);
    let pool = hasher.finish();

    let since = letter.message.since.as_nanosecond();
    format!("<incident.{since}.{pool:x}@{host}>")
}
