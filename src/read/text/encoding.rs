//! Telling UTF-8, UTF-16 and Latin-1 apart.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

const UTF8_BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub fn to_unicode(bytes: &[u8]) -> Cow<'_, str> {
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
