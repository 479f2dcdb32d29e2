//! Numbers and names, out of the text of one field.

/// Far more than any model's name or status has.
const MOST_CHARACTERS: usize = 128;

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
pub fn meaningful(text: &str) -> Option<String> {
    let text = text.trim();
    let is_blank = !text
        .chars()
        .any(|letter| letter.is_alphanumeric() && letter != '0');
    let is_placeholder = text.starts_with('[') || text.eq_ignore_ascii_case("redacted");
    (!is_blank && !is_placeholder).then(|| bounded(text))
}
