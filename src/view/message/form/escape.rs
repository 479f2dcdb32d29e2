//! Keeping text from being taken for anything else, in HTML and in a header.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

pub fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// Whether `text` can stand in a header as it is, without passing for an encoded word.
pub fn is_plain_header(text: &str) -> bool {
    text.is_ascii() && !text.contains("=?")
}

/// RFC 2047's form for any other text in a header.
pub fn encoded_word(text: &str) -> String {
    format!("=?UTF-8?B?{}?=", STANDARD.encode(text))
}
