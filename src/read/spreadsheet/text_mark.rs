//! The `'` that keeps a spreadsheet from running a field as a formula.

/// A spreadsheet takes a field that begins with one of these for a formula. Our own reader takes
/// one that begins with `#` for a comment.
const ACTIVE_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '#'];

fn needs_mark(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(ACTIVE_STARTS)
}

/// Outside text as a field, with the `'` that marks text where it needs one.
pub fn mark_as_text(text: &str) -> String {
    if needs_mark(text) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// Undoes [`mark_as_text`].
pub fn without_text_mark(field: &str) -> &str {
    field
        .strip_prefix('\'')
        .filter(|text| needs_mark(text))
        .unwrap_or(field)
}
