//! The warning that smartctl passes on from its drive database.
//!
//! ```text
//! ==> WARNING: A firmware update for this drive may be available,
//! see the following web pages:
//! ```

const MARK: &str = "==> WARNING:";
/// The longest in the database has eight.
const MOST_LINES: usize = 10;
/// It is stored in the state, and shown whole.
const MOST_CHARACTERS: usize = 600;

pub fn warning_lines<'a>(lines: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a str> {
    let from_the_mark = lines
        .map(str::trim)
        .skip_while(|line| !line.starts_with(MARK));
    // Pasted output can have lost the blank line that ends it.
    let is_part = |line: &&str| {
        !line.is_empty() && !line.starts_with("SMART support is") && !line.starts_with("===")
    };
    from_the_mark.take_while(is_part).take(MOST_LINES)
}

/// As one line, without its mark.
pub fn warning<'a>(lines: impl Iterator<Item = &'a str>) -> Option<String> {
    let joined = warning_lines(lines).collect::<Vec<_>>().join(" ");
    let text = joined.strip_prefix(MARK)?.trim();
    Some(text.chars().take(MOST_CHARACTERS).collect())
}
