//! Bytes as people save them, into plain text with `\n` line ends.

use crate::facts::parse_error::ParseError;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::io::{self, Read};

/// The largest input of any kind. A status with 100,000 damaged files is about a sixth of it.
pub const MAX_BYTES: usize = 64 << 20;

/// A value takes far more room parsed than written. A vdev has about fifteen.
const MAX_JSON_VALUES: usize = 2_000_000;
/// Room for a prompt and some warnings.
const MOST_LINES_ABOVE_JSON: usize = 20;

pub fn read(source: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(io::Error::other(format!(
            "larger than the limit of {} MiB",
            MAX_BYTES >> 20
        )));
    }
    Ok(decode(&bytes))
}

/// The UTF-16 flavour that `start` is in, judged by its byte-order mark or its zero bytes.
pub fn utf16_flavour(start: &[u8]) -> Option<&'static Encoding> {
    match *start {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 if the bytes are that, otherwise Latin-1.
pub fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// Decodes any bytes. Lines keep their numbers, so that errors can point into the file.
pub fn decode(bytes: &[u8]) -> String {
    let text = match (utf16_flavour(bytes), std::str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode(bytes).0,
        (None, Ok(text)) => Cow::Borrowed(text),
        // By line: one Latin-1 file name must not spoil the UTF-8 around it.
        (None, Err(_)) => {
            let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
            Cow::Owned(
                bytes
                    .split_inclusive(|&byte| byte == b'\n')
                    .map(utf8_or_latin1)
                    .collect(),
            )
        }
    };
    let is_odd = |byte: u8| !matches!(byte, b'\t' | b'\n' | b' '..=b'~');
    // A fold, unlike `any`, is vectorised.
    let has_odd_bytes = text.bytes().fold(false, |found, byte| found | is_odd(byte));
    let text = if has_odd_bytes {
        plain(&text)
    } else {
        text.into_owned()
    };
    without_fences(text)
}

fn plain(text: &str) -> String {
    let carriage_return_ends_lines = !text.trim_end().contains('\n');
    anstream::adapter::strip_str(text)
        .flat_map(str::chars)
        .filter_map(|character| match character {
            '\r' if carriage_return_ends_lines => Some('\n'),
            '\n' | '\t' => Some(character),
            '\u{feff}' | '\u{200b}' => None,
            _ if character.is_control() => None,
            _ if character.is_whitespace() => Some(' '),
            _ => Some(character),
        })
        .collect()
}

/// Blanks out Markdown's and BBCode's code fences.
fn without_fences(text: String) -> String {
    const TAGS: [&str; 4] = ["[code]", "[/code]", "[CODE]", "[/CODE]"];
    const FENCES: [&str; 2] = ["```", "~~~"];
    if !TAGS.iter().chain(&FENCES).any(|mark| text.contains(mark)) {
        return text;
    }
    text.lines()
        .map(|line| {
            if FENCES
                .iter()
                .any(|fence| line.trim_start().starts_with(fence))
            {
                return "";
            }
            TAGS.iter().fold(line, |line, tag| {
                line.trim_start_matches(tag).trim_end_matches(tag)
            })
        })
        .flat_map(|line| [line, "\n"])
        .collect()
}

/// Whether `line` is a shell's prompt, with or without a command.
pub fn is_prompt(line: &str) -> bool {
    let line = line.trim();
    let mut words = line.split(' ');
    let first = words.next().unwrap_or_default();
    let ends_prompt = |word: &str| word.ends_with(['$', '#', '%', '>', '❯']);
    matches!(first, "$" | "#" | "%" | ">" | "❯" | "➜" | "PS")
        || (ends_prompt(first) && first.contains(['@', ':', '~', '-']) && !first.contains('='))
        || (first.contains('@') && words.take(2).any(ends_prompt))
}

/// The text from where a JSON object starts, and how many lines come before it.
pub fn find_json(text: &str) -> Option<(&str, usize)> {
    let mut rest = text;
    for _ in 0..MOST_LINES_ABOVE_JSON {
        rest = rest.trim_start();
        if rest.starts_with('{') {
            return Some((rest, text[..text.len() - rest.len()].matches('\n').count()));
        }
        rest = rest.split_once('\n')?.1;
    }
    None
}

/// Parses the JSON object in `text`, passing over prompts and warnings above and below it.
pub fn parse_json<'a, T: serde::Deserialize<'a>>(text: &'a str) -> Result<T, ParseError> {
    let (json, skipped) = find_json(text).ok_or_else(|| ParseError::new("no JSON object found"))?;
    if json.len() > MAX_JSON_VALUES
        && json.bytes().filter(|&byte| byte == b',').count() > MAX_JSON_VALUES
    {
        return Err(ParseError::new(format!(
            "more than the limit of {MAX_JSON_VALUES} JSON values"
        )));
    }
    T::deserialize(&mut serde_json::Deserializer::from_str(json)).map_err(|error| {
        let message = error.to_string();
        let cause = match message.rsplit_once(" at line ") {
            _ if error.is_eof() => "the JSON is cut short".to_owned(),
            Some((cause, _)) => format!("bad JSON: {cause:.200}"),
            None => format!("bad JSON: {message:.200}"),
        };
        ParseError::at(error.line() + skipped, cause)
    })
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
