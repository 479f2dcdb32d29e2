//! Finding and parsing the JSON object in a tool's output.

use crate::facts::parse_error::ParseError;
use serde::Deserialize;

/// A value takes far more room parsed than written. A vdev has about fifteen.
const MAX_JSON_VALUES: usize = 2_000_000;
/// Room for a prompt and some warnings.
const MOST_LINES_ABOVE_JSON: usize = 20;

/// The text from where a JSON object starts.
pub fn find_json(text: &str) -> Option<&str> {
    let mut rest = text;
    for _ in 0..MOST_LINES_ABOVE_JSON {
        rest = rest.trim_start();
        if rest.starts_with('{') {
            return Some(rest);
        }
        (_, rest) = rest.split_once('\n')?;
    }
    None
}

/// Parses the JSON object in `text`, passing over prompts and warnings above and below it.
pub fn parse_json<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, ParseError> {
    let json = find_json(text).ok_or_else(|| ParseError::new("no JSON object found"))?;
    if has_too_many_values(json) {
        let cause = format!("more than the limit of {MAX_JSON_VALUES} JSON values");
        return Err(ParseError::new(cause));
    }

    let text_above = &text[..text.len() - json.len()];
    T::deserialize(&mut serde_json::Deserializer::from_str(json))
        .map_err(|error| explain(&error, text_above))
}

fn has_too_many_values(json: &str) -> bool {
    let commas = || json.bytes().filter(|&byte| byte == b',').count();
    json.len() > MAX_JSON_VALUES && commas() > MAX_JSON_VALUES
}

fn explain(error: &serde_json::Error, text_above: &str) -> ParseError {
    let line = text_above.matches('\n').count() + error.line();
    if error.is_eof() {
        return ParseError::at(line, "the JSON is cut short");
    }

    // The parser's own line number counts from the start of the object.
    let message = error.to_string();
    let (cause, _position) = message.rsplit_once(" at line ").unwrap_or((&message, ""));
    ParseError::at(line, format!("bad JSON: {cause:.200}"))
}
