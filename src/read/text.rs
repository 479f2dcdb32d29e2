//! Bytes as people save and paste them, into plain text with `\n` line ends.
//!
//! Saved output has often been through a terminal, an editor or a forum, which change its encoding
//! and add colours and code fences. [`decode`] undoes that once, so that no parser has to. Prompts
//! stay in the text, since a pasted command can show how the output was made; each parser passes
//! over them with [`is_prompt`] or [`parse_json`].

use crate::facts::parse_error::ParseError;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::Deserialize;
use std::borrow::Cow;
use std::io::{self, Read};

/// The largest input of any kind. A status with 100,000 damaged files is about a sixth of it.
pub const MAX_BYTES: usize = 64 << 20;

const UTF8_BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';
const BBCODE_TAGS: [&str; 4] = ["[code]", "[/code]", "[CODE]", "[/CODE]"];
const MARKDOWN_FENCES: [&str; 2] = ["```", "~~~"];

/// Parsed, a value takes up to 200 bytes, and a list or an object three times that. lsblk's answer
/// for 10,000 drives with two partitions each comes to 450,000.
const MAX_JSON_VALUES: usize = 500_000;
/// Room for a prompt and some warnings.
const MOST_LINES_ABOVE_JSON: usize = 20;

/// Reads `source` to its end, and decodes it.
pub fn read(source: impl Read) -> io::Result<String> {
    read_at_most(source, MAX_BYTES)
}

/// `limit` is in bytes, and holds for the text as it is saved and as it is decoded.
pub fn read_at_most(source: impl Read, limit: usize) -> io::Result<String> {
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit || most_bytes_decoded(&bytes) > limit {
        return Err(io::Error::other(larger_than(limit)));
    }

    // The bytes go before the text is copied again, so that there are never three copies.
    bytes.shrink_to_fit();
    let text = to_unicode(&bytes).into_owned();
    drop(bytes);
    Ok(without_fences(plain(text.into())))
}

pub fn larger_than(limit: usize) -> String {
    match limit >> 20 {
        0 => format!("larger than the limit of {} KiB", limit >> 10),
        mebibytes => format!("larger than the limit of {mebibytes} MiB"),
    }
}

/// A byte of another encoding can become three of UTF-8.
fn most_bytes_decoded(bytes: &[u8]) -> usize {
    if utf16_flavour(bytes).is_some() {
        return bytes.len() / 2 * 3;
    }
    let size = |line: &[u8]| match str::from_utf8(line) {
        Ok(_) => line.len(),
        Err(_) => line.len() + 2 * line.iter().filter(|byte| !byte.is_ascii()).count(),
    };
    match str::from_utf8(bytes) {
        Ok(_) => bytes.len(),
        Err(_) => bytes.split_inclusive(|&byte| byte == b'\n').map(size).sum(),
    }
}

/// Decodes any bytes. Lines keep their numbers, so that errors can point into the file.
pub fn decode(bytes: &[u8]) -> String {
    let text = to_unicode(bytes);
    without_fences(plain(text))
}

/// Tells UTF-8, UTF-16 and Latin-1 apart. Windows PowerShell saves redirected output as UTF-16.
fn to_unicode(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(encoding) = utf16_flavour(bytes) {
        let (text, ..) = encoding.decode(bytes);
        return text;
    }
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }

    // By line: one Latin-1 file name must not spoil the UTF-8 around it.
    let bytes = bytes.strip_prefix(UTF8_BYTE_ORDER_MARK).unwrap_or(bytes);
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    Cow::Owned(lines.map(utf8_or_latin1).collect())
}

/// The UTF-16 flavour that `start` is in, judged by its byte-order mark or its zero bytes.
pub fn utf16_flavour(start: &[u8]) -> Option<&'static Encoding> {
    match *start {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// `text` without colours or invisible characters, and with ordinary spaces and line ends.
fn plain(text: Cow<'_, str>) -> String {
    if is_plain_ascii(&text) {
        return text.into_owned();
    }

    // Beside `\n`, a `\r` is half of a Windows line end. Alone, it is the line end.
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
fn without_fences(text: String) -> String {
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

/// Whether `line` is a shell's prompt, with or without a command.
pub fn is_prompt(line: &str) -> bool {
    let mut words = line.trim().split(' ');
    let first = words.next().unwrap_or_default();

    // `$ zpool status`
    if matches!(first, "$" | "#" | "%" | ">" | "❯" | "➜" | "PS") {
        return true;
    }
    // `root@nas:~#` and `bash-5.2$`, but not the config's `warning=1e-4%`
    if ends_a_prompt(first) && first.contains(['@', ':', '~', '-']) && !first.contains('=') {
        return true;
    }
    // `[root@nas ~]#`
    first.contains('@') && words.take(2).any(ends_a_prompt)
}

fn ends_a_prompt(word: &str) -> bool {
    word.ends_with(['$', '#', '%', '>', '❯'])
}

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

/// They are counted by their punctuation before anything is parsed, so that the memory is never taken.
fn has_too_many_values(json: &str) -> bool {
    let weight = |byte| match byte {
        b',' => 1,
        b'[' | b'{' => 2,
        _ => 0,
    };
    2 * json.len() > MAX_JSON_VALUES && json.bytes().map(weight).sum::<usize>() > MAX_JSON_VALUES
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "pool: café\n\tsda ONLINE\n";
        let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            format!("{mark}{text}")
                .encode_utf16()
                .flat_map(bytes)
                .collect()
        };
        let saved = [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace(' ', "\u{a0}").into_bytes(),
            text.replace("ONLINE", "\x1b[1;32mONLINE\x1b[0m")
                .into_bytes(),
            format!("\u{feff}{text}").into_bytes(),
            format!("[code]{}[/code]", text.trim_end()).into_bytes(),
            b"pool:\xa0caf\xe9\n\tsda ONLINE\n".to_vec(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes), text, "{bytes:?}");
        }
    }

    #[test]
    fn json_errors_count_the_lines_above_the_object() {
        let error = parse_json::<serde_json::Value>("$ zpool status -j\n{\n\"a\": ,}").unwrap_err();
        assert_eq!(error.line, Some(3));
    }

    #[test]
    fn endless_input_is_refused() {
        assert!(
            read(io::repeat(b'x'))
                .unwrap_err()
                .to_string()
                .contains("64 MiB")
        );
    }

    #[test]
    fn text_that_would_grow_past_the_limit_is_refused() {
        assert!(read_at_most(&[0x80; 1024][..], 3072).is_ok());
        let refusal = read_at_most(&[0x80; 1025][..], 3072).unwrap_err();
        assert!(refusal.to_string().contains("3 KiB"));
    }

    #[test]
    fn nested_json_counts_though_it_has_few_commas() {
        let nest = format!("{}{},", "[".repeat(100), "]".repeat(100));
        let json = format!("{{\"a\": [{}0]}}", nest.repeat(3000));
        let refusal = parse_json::<serde_json::Value>(&json).unwrap_err();
        assert!(refusal.cause.contains("JSON values"));
    }

    #[test]
    fn prompts_are_told_from_output() {
        for prompt in [
            "$ zpool status",
            "root@nas:~# ",
            "[root@nas ~]# ls",
            "bash-5.2$",
        ] {
            assert!(is_prompt(prompt), "{prompt}");
        }
        for output in [
            "sda ONLINE 0 0 0",
            "tank@snap:<0x1>x",
            "afr = 2%",
            "warning=1e-4%",
        ] {
            assert!(!is_prompt(output), "{output}");
        }
    }
}
