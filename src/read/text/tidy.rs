//! Dropping what terminals, editors and forums add to a tool's output.

use std::borrow::Cow;

const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';
const BBCODE_TAGS: [&str; 4] = ["[code]", "[/code]", "[CODE]", "[/CODE]"];
const MARKDOWN_FENCES: [&str; 2] = ["```", "~~~"];

/// `text` without colours or invisible characters, and with ordinary spaces and line ends.
pub fn plain(text: Cow<'_, str>) -> String {
    if is_plain_ascii(&text) {
        return text.into_owned();
    }

    let carriage_return_ends_lines = !text.trim_end().contains('\n');
    anstream::adapter::strip_str(&text)
        .flat_map(str::chars)
        .filter_map(|character| match character {
            '\r' if carriage_return_ends_lines => Some('\n'),
            '\n' | '\t' => Some(character),
            BYTE_ORDER_MARK | ZERO_WIDTH_SPACE => None,
            _ if character.is_control() => None,
            _ if character.is_whitespace() => Some(' '),
            _ => Some(character),
        })
        .collect()
}

fn is_plain_ascii(text: &str) -> bool {
    let is_odd = |byte: u8| !matches!(byte, b'\t' | b'\n' | b' '..=b'~');
    // A fold, unlike `any`, is vectorised.
    !text.bytes().fold(false, |found, byte| found | is_odd(byte))
}

/// Blanks out Markdown's and BBCode's code fences.
pub fn without_fences(text: String) -> String {
    let mut marks = BBCODE_TAGS.iter().chain(&MARKDOWN_FENCES);
    if !marks.any(|mark| text.contains(mark)) {
        return text;
    }
    text.lines()
        .flat_map(|line| [unfenced(line), "\n"])
        .collect()
}

fn unfenced(mut line: &str) -> &str {
    let start = line.trim_start();
    if MARKDOWN_FENCES.iter().any(|fence| start.starts_with(fence)) {
        return "";
    }
    for tag in BBCODE_TAGS {
        line = line.trim_start_matches(tag).trim_end_matches(tag);
    }
    line
}
