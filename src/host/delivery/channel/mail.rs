//! A message as mail (RFC 5322), in ASCII so that every server carries it.

use super::Undelivered;
use super::fit::clip;
use super::smtp::{self, Envelope};
use crate::read::config::Receiver;
use crate::view::message::{Letter, Step};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use std::hash::{DefaultHasher, Hash, Hasher};

const LONGEST_LINE: usize = 998;
const LONGEST_SUBJECT: usize = 250;
/// As base64, this fills a line of 76 characters.
const BYTES_PER_LINE: usize = 57;
/// As an encoded word, this stays within 76 characters even after `Subject: `.
const BYTES_PER_WORD: usize = 39;

pub fn send(receiver: &Receiver, letter: &Letter) -> Result<(), Undelivered> {
    let host = domain(&letter.sender.host);
    let login = super::secret(&receiver.user, &receiver.user_file)?;
    // A provider takes mail only from the address that logs in.
    let own_address =
        login.filter(|user| user.contains('@') && crate::read::config::is_address(user));
    let from = receiver
        .from
        .clone()
        .or(own_address)
        .unwrap_or_else(|| format!("zpool-risk@{host}"));

    let envelope = Envelope {
        host: &host,
        from: &from,
        to: receiver.recipients(),
    };
    smtp::submit(
        receiver,
        &envelope,
        &text(letter, &envelope, Timestamp::now()),
    )
}

fn domain(host: &str) -> String {
    let domain: String = host
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "-.".contains(*c))
        .collect();
    if domain.is_empty() {
        "localhost".to_owned()
    } else {
        domain
    }
}

/// RFC 2047's form for text in a header.
pub fn encoded_word(text: &str) -> String {
    format!("=?UTF-8?B?{}?=", STANDARD.encode(text))
}

fn subject(title: &str) -> String {
    let title = clip(title, LONGEST_SUBJECT, char::len_utf8);
    if title.is_ascii() && !title.contains("=?") {
        return title;
    }

    let mut pieces: Vec<String> = Vec::new();
    for character in title.chars() {
        match pieces
            .last_mut()
            .filter(|piece| piece.len() + character.len_utf8() <= BYTES_PER_WORD)
        {
            Some(piece) => piece.push(character),
            None => pieces.push(character.into()),
        }
    }
    pieces
        .iter()
        .map(|piece| encoded_word(piece))
        .collect::<Vec<_>>()
        .join("\r\n ")
}

/// The same for every message of an incident, so that a mail reader can show them as one thread.
fn thread_id(letter: &Letter, host: &str) -> String {
    let mut hasher = DefaultHasher::new();
    letter.message.pool.hash(&mut hasher);
    format!(
        "<incident.{}.{:x}@{host}>",
        letter.message.since.as_nanosecond(),
        hasher.finish()
    )
}

/// The headers and the body, with CRLF after each line.
fn text(letter: &Letter, envelope: &Envelope, now: Timestamp) -> String {
    let body = letter.body().replace('\n', "\r\n");
    let is_plain = body.is_ascii() && body.lines().all(|line| line.len() < LONGEST_LINE);
    let encoded_lines = || {
        body.as_bytes()
            .chunks(BYTES_PER_LINE)
            .map(|line| STANDARD.encode(line) + "\r\n")
            .collect()
    };

    let thread = thread_id(letter, envelope.host);
    let mut headers = vec![
        format!("Date: {}", now.strftime("%a, %d %b %Y %H:%M:%S +0000")),
        format!("From: zpool-risk <{}>", envelope.from),
        format!("To: {}", envelope.to.join(",\r\n ")),
        format!("Subject: {}", subject(&letter.title())),
        format!(
            "Message-ID: <{}.{}@{}>",
            now.as_nanosecond(),
            std::process::id(),
            envelope.host
        ),
        format!("References: {thread}"),
        // Keeps out-of-office replies away.
        "Auto-Submitted: auto-generated".to_owned(),
        "MIME-Version: 1.0".to_owned(),
        "Content-Type: text/plain; charset=utf-8".to_owned(),
        format!(
            "Content-Transfer-Encoding: {}",
            if is_plain { "7bit" } else { "base64" }
        ),
    ];
    if letter.message.step != Step::Firing {
        headers.push(format!("In-Reply-To: {thread}"));
    }
    format!(
        "{}\r\n\r\n{}",
        headers.join("\r\n"),
        if is_plain {
            body.clone()
        } else {
            encoded_lines()
        }
    )
}
