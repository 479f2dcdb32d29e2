//! Errors in a config file, without the secrets that the file holds.
//!
//! An error goes to the journal and into bug reports, and a parser quotes what it could not use,
//! which may be a password in the wrong place. Nothing tells a secret by its looks. So nothing from
//! the file is repeated unless it has the shape of something harmless: a key, a misspelt choice, or
//! a quantity. The line's number finds the rest.

use std::io::ErrorKind;
use std::path::Path;

/// Stands for what is not repeated.
pub const HIDDEN: &str = "…";

/// Our longest, with its table, has about thirty.
const MAX_NAME_BYTES: usize = 40;
/// A misspelt name mostly begins as the right one does.
const TELLING_START: usize = 3;

/// How each of serde's messages that quote the input begins.
const WRONG_VALUE: [&str; 2] = ["invalid type: ", "invalid value: "];
const UNKNOWN_KEY: &str = "unknown field `";
const UNKNOWN_CHOICE: &str = "unknown variant `";

/// One of serde's messages, for TOML or YAML, with any path of keys before it.
pub fn without_values(message: &str) -> String {
    let forms = WRONG_VALUE.into_iter().chain([UNKNOWN_KEY, UNKNOWN_CHOICE]);
    let first = forms
        .filter_map(|form| Some((message.find(form)?, form)))
        .min();
    let Some((start, form)) = first else {
        return message.to_owned();
    };

    // The last, since the value can hold these words too.
    let rest = &message[start + form.len()..];
    let (found, expected) = rest.rsplit_once(", expected ").unwrap_or((rest, HIDDEN));
    let cause = if WRONG_VALUE.contains(&form) {
        format!("expected {expected}, found {}", kind_of(found))
    } else {
        let name = found.trim_end_matches('`');
        let is_harmless = is_misspelt(name, expected) || (form == UNKNOWN_KEY && is_key(name));
        let name = if is_harmless { name } else { HIDDEN };
        format!("{form}{name}`, expected {expected}")
    };

    let path = message[..start].trim_end_matches(": ").split('.');
    let keys: Vec<&str> = path.take_while(|key| is_key(key)).collect();
    if keys.is_empty() {
        return cause;
    }
    format!("{}: {cause}", keys.join("."))
}

/// `found` is such as `string "abc"` or `sequence`.
fn kind_of(found: &str) -> &'static str {
    match found.split(' ').next() {
        Some("string" | "character") => "text",
        Some("integer" | "floating") => "a number",
        Some("boolean") => "true or false",
        Some("sequence") => "a list",
        Some("map") => "a table",
        _ => "something else",
    }
}

/// `expected` has the right names, each in backquotes.
fn is_misspelt(name: &str, expected: &str) -> bool {
    let is_of_name = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
    let start = |name: &str| name.get(..TELLING_START).map(str::to_ascii_lowercase);
    let mut right_names = expected.split('`').skip(1).step_by(2);

    name.len() <= MAX_NAME_BYTES
        && name.bytes().all(is_of_name)
        && right_names.any(|right| start(right).is_some() && start(right) == start(name))
}

/// Whether `text` is written as our keys are. Base64 that was pasted on a line of its own also
/// stands before a `=`, but has capitals or digits.
pub fn is_key(text: &str) -> bool {
    let is_of_key = |byte: u8| byte.is_ascii_lowercase() || b"_.".contains(&byte);
    (1..=MAX_NAME_BYTES).contains(&text.len()) && text.bytes().all(is_of_key)
}

/// Whether `text` is a try at a quantity: it starts as a number does, and its words and runs of
/// digits are few and short.
pub fn is_quantity(text: &str) -> bool {
    const LONGEST_RUN: usize = 7;
    const MOST_WORDS: usize = 2;

    let is_of_quantity = |byte: u8| byte.is_ascii_alphanumeric() || b" .,%/+-<>".contains(&byte);
    let runs = text.split(|character: char| !character.is_ascii_alphanumeric());
    let words = text.split(|character: char| !character.is_ascii_alphabetic());

    text.len() <= MAX_NAME_BYTES
        && !text.starts_with(char::is_alphabetic)
        && text.bytes().all(is_of_quantity)
        && runs.map(str::len).max() <= Some(LONGEST_RUN)
        && words.filter(|word| !word.is_empty()).count() <= MOST_WORDS
}

/// A name from a YAML file. Without a space after its colon, it runs on into its value.
pub fn up_to_value(name: &str) -> &str {
    name.split([':', '=', ' ']).next().unwrap_or_default()
}

/// What to call the file that `KEY_file` names, when reading it has failed with `fault`.
///
/// The commonest cause is that the secret itself was put there, so the path is repeated only if
/// something is there, or if it is plainly a file's.
pub fn unread_file(key: &str, path: &Path, fault: ErrorKind) -> String {
    const ENDINGS: [&str; 6] = ["crt", "pem", "key", "txt", "url", "token"];

    let text = path.to_string_lossy();
    let is_there = matches!(fault, ErrorKind::PermissionDenied | ErrorKind::IsADirectory);
    let ending = text.rsplit(['/', '.']).next().unwrap_or_default();
    let is_a_files = ending == key || ENDINGS.contains(&ending);

    if (is_there || is_a_files) && !text.contains([':', '\n']) {
        return text.into_owned();
    }
    format!("the file that `{key}_file` names")
}
