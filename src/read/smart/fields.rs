//! The small pieces that both forms of smartctl's output hold: numbers, names and the warning.

/// Far more than any model's name or status has.
const MOST_CHARACTERS: usize = 128;

const WARNING_START: &str = "==> WARNING:";
/// The longest warning in the drive database has eight.
const MOST_WARNING_LINES: usize = 10;
/// It is stored in the state, and shown whole.
const MOST_WARNING_CHARACTERS: usize = 600;

/// The number that starts `138 (0 26)`, `37054h+12m` or `0x0010`.
pub fn leading_number(text: &str) -> Option<u64> {
    let text = text.trim_start();
    let (digits, radix) = match text.strip_prefix("0x") {
        Some(hex) => (hex, 16),
        None => (text, 10),
    };
    let end = digits.find(|letter: char| !letter.is_digit(radix));
    u64::from_str_radix(&digits[..end.unwrap_or(digits.len())], radix).ok()
}

/// A whole number with its digits grouped by commas, points, spaces or apostrophes, as in
/// `4,000,787,030,016 bytes [4.00 TB]` or `12 629`.
pub fn grouped_number(text: &str) -> Option<u64> {
    let number = text.split(['[', '%', '(']).next()?;
    let digits: String = number
        .chars()
        .take_while(|letter| !letter.is_ascii_alphabetic())
        .filter(char::is_ascii_digit)
        .collect();
    digits.parse().ok()
}

/// Outside text, cut to a length that the state and a page can bear.
pub fn bounded(text: &str) -> String {
    text.trim().chars().take(MOST_CHARACTERS).collect()
}

/// A model or serial, unless it is blank or stands for one that was taken out.
///
/// Many drives can share such a serial, and would be taken for one.
pub fn meaningful(text: &str) -> Option<String> {
    let text = text.trim();
    let is_blank = !text
        .chars()
        .any(|letter| letter.is_alphanumeric() && letter != '0');
    let is_placeholder = text.starts_with('[') || text.eq_ignore_ascii_case("redacted");
    (!is_blank && !is_placeholder).then(|| bounded(text))
}

/// The lines of the warning that smartctl passes on from its drive database.
///
/// ```text
/// ==> WARNING: A firmware update for this drive may be available,
/// see the following web pages:
/// ```
pub fn warning_lines<'a>(lines: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a str> {
    let from_its_start = lines
        .map(str::trim)
        .skip_while(|line| !line.starts_with(WARNING_START));
    // Pasted output can have lost the blank line that ends it.
    let is_part = |line: &&str| {
        !line.is_empty() && !line.starts_with("SMART support is") && !line.starts_with("===")
    };
    from_its_start.take_while(is_part).take(MOST_WARNING_LINES)
}

/// That warning as one line, without the words that begin it.
pub fn warning<'a>(lines: impl Iterator<Item = &'a str>) -> Option<String> {
    let joined = warning_lines(lines).collect::<Vec<_>>().join(" ");
    let text = joined.strip_prefix(WARNING_START)?.trim();
    Some(text.chars().take(MOST_WARNING_CHARACTERS).collect())
}
