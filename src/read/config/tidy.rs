//! Between TOML as people type it and TOML as its parser wants it.

use crate::facts::parse_error::ParseError;
use crate::read::text::is_prompt;
use std::borrow::Cow;

/// Blanks prompts, straightens quotes, and quotes values such as `72 h`. Lines keep their numbers.
pub fn into_toml(text: &str) -> String {
    let tidy = |line| {
        if is_prompt(line) {
            Cow::Borrowed("")
        } else {
            with_quotes(line)
        }
    };
    // A multi-line string can hold anything.
    if text.contains("\"\"\"") || text.contains("'''") {
        return text.to_owned();
    }
    text.lines().map(tidy).collect::<Vec<_>>().join("\n")
}

fn with_quotes(line: &str) -> Cow<'_, str> {
    let setting = line.split('#').next().unwrap_or_default();
    if setting.contains(['"', '\'']) {
        return line.into();
    }
    if setting.contains(['“', '„']) {
        return line.replace(['“', '”', '„'], "\"").into();
    }
    let Some((key, value)) = line.split_once('=') else {
        return line.into();
    };
    let value = value.split('#').next().unwrap_or_default().trim();
    let is_toml_number = !value.starts_with('.') && value.replace('_', "").parse::<f64>().is_ok();
    if value.starts_with(|c: char| c.is_ascii_digit() || c == '.') && !is_toml_number {
        return format!("{key}= '{value}'").into();
    }
    line.into()
}

/// The parser's own message quotes the whole line, and a line can hold a secret.
pub fn explain(error: &toml::de::Error, text: &str) -> ParseError {
    let without_urls = error.message().split(' ').map(|word| {
        if word.contains("://") {
            "(a URL)"
        } else {
            word
        }
    });
    let cause: String = without_urls
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .take(600)
        .collect();
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else {
        return ParseError::new(cause);
    };
    let index = before.matches('\n').count();
    let key = text
        .lines()
        .nth(index)
        .and_then(|line| line.split_once('='))
        .map(|(key, _)| key.trim());
    let is_key = |key: &&str| {
        key.len() < 64
            && key
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
    };
    ParseError::at(
        index + 1,
        key.filter(is_key)
            .map_or(cause.clone(), |key| format!("{key}: {cause}")),
    )
}
