//! Bytes as people save and paste them, into plain text with `\n` line ends.
//!
//! [`decode`] has `encoding` find the characters, and `tidy` drop what terminals and forums add.
//! Prompts stay in the text, for each parser to pass over with [`is_prompt`] or [`parse_json`].

mod encoding;
mod json;
mod prompt;
mod tidy;

pub use encoding::utf16_flavour;
pub use json::{find_json, parse_json};
pub use prompt::is_prompt;

use std::io::{self, Read};

/// The largest input of any kind. A status with 100,000 damaged files is about a sixth of it.
pub const MAX_BYTES: usize = 64 << 20;

/// Reads `source` to its end, and decodes it.
pub fn read(source: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        let cause = format!("larger than the limit of {} MiB", MAX_BYTES >> 20);
        return Err(io::Error::other(cause));
    }
    Ok(decode(&bytes))
}

/// Decodes any bytes. Lines keep their numbers, so that errors can point into the file.
pub fn decode(bytes: &[u8]) -> String {
    let text = encoding::to_unicode(bytes);
    tidy::without_fences(tidy::plain(text))
}

#[cfg(test)]
mod tests;
