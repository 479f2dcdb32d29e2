//! Keeping text from outside harmless, wherever it is shown.
//!
//! Pool names, models and serials come from disks and pasted files. Shown as they are, they could
//! forge a log line, redraw a terminal, or add to a command that the reader pastes as root.

use std::borrow::Cow;

/// About one line of a terminal.
const MAX_QUOTED_CHARS: usize = 80;

/// Outside text for an error message: escaped, and cut to a readable length.
pub fn quoted(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Outside text for a terminal, a log or a header: one line, which cannot move the cursor.
pub fn printable(text: &str) -> Cow<'_, str> {
    if text.contains(disturbs_layout) {
        text.replace(disturbs_layout, "\u{fffd}").into()
    } else {
        text.into()
    }
}

/// Control characters, Unicode's own line breaks, and the marks that turn text right to left.
fn disturbs_layout(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` as one word of a shell command that the reader may paste.
pub fn shell_word(text: &str) -> Cow<'_, str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_./:+,@".contains(&byte);
    if !text.is_empty() && text.bytes().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''")).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outside_text_stays_text() {
        assert_eq!(printable("a\x1b[2J\nb"), "a\u{fffd}[2J\u{fffd}b");
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
    }
}
