//! Between TOML as people type it and TOML as its parser wants it.
//!
//! `afr = 2%` is plain to a person and an error to TOML, so it is quoted on the way in. On the way
//! out, an error must not repeat a line that may hold a token, since it goes to the log.

use super::{quantity, redact};
use crate::facts::parse_error::ParseError;
use crate::read::text::is_prompt;
use std::borrow::Cow;

/// Blanks prompts, straightens quotes, and quotes values such as `72 h`. Lines keep their numbers.
pub fn into_toml(text: &str) -> String {
    // A multi-line string can hold anything.
    if text.contains("\"\"\"") || text.contains("'''") {
        return text.to_owned();
    }
    let lines: Vec<Cow<str>> = text.lines().map(tidy_line).collect();
    lines.join("\n")
}

fn tidy_line(line: &str) -> Cow<'_, str> {
    if is_prompt(line) {
        return "".into();
    }

    let setting = before_comment(line);
    if setting.contains(['"', '\'']) {
        return line.into();
    }
    if setting.contains(['“', '„']) {
        return line.replace(['“', '”', '„'], "\"").into();
    }

    if let Some((key, rest)) = line.split_once('=') {
        let value = before_comment(rest).trim();
        if needs_quotes(value) {
            return format!("{key}= '{value}'").into();
        }
    }
    line.into()
}

fn before_comment(text: &str) -> &str {
    text.split_once('#').map_or(text, |(before, _)| before)
}

/// Whether `value` is a quantity that is no number to TOML: `72 h`, `2%`, `0,02`, `.5`, `over 99%`.
fn needs_quotes(value: &str) -> bool {
    match value.chars().next() {
        Some('.') => true,
        Some('0'..='9') => value.replace('_', "").parse::<f64>().is_err(),
        Some('+' | '-') => false,
        _ => quantity::probability(value).is_ok(),
    }
}

/// The parser's own message quotes the whole line, and a line can hold a secret.
pub fn explain(error: &toml::de::Error, text: &str) -> ParseError {
    let cause = redact::without_values(error.message());
    let Some(before_fault) = error.span().and_then(|span| text.get(..span.start)) else {
        return ParseError::new(cause);
    };

    let line_index = before_fault.matches('\n').count();
    match text.lines().nth(line_index).and_then(key_of) {
        Some(key) => ParseError::at(line_index + 1, format!("{key}: {cause}")),
        None => ParseError::at(line_index + 1, cause),
    }
}

/// The `afr` of `afr = 2%`.
fn key_of(line: &str) -> Option<&str> {
    let (key, _value) = line.split_once('=')?;
    Some(key.trim()).filter(|key| redact::is_key(key))
}
