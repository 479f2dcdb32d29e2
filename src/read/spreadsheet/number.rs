//! Counts as spreadsheets write them, where a point or a comma can mark decimals or thousands.

const NOT_A_NUMBER: &str = "not a number";
const OUT_OF_RANGE: &str = "not a number from 0 up";
const AMBIGUOUS: &str = "which could be a decimal or thousands; write it without separators";

const MARKS: [char; 2] = [',', '.'];
/// These only ever group digits.
const GROUPERS: [char; 4] = [' ', '\'', '’', '_'];
/// Over any 64-bit count, and far from where a sum could overflow.
const LIMIT: f64 = 1e20;

/// `48`, `48.0`, `1 234 567`, `1,234,567` or `1.234.567,0`, from a file with that `delimiter`.
/// The error is worded to follow `NAME is VALUE,`.
pub fn count(text: &str, delimiter: u8) -> Result<f64, &'static str> {
    let plain = with_plain_marks(text.replace(GROUPERS, ""), delimiter)?;
    match plain.parse() {
        Ok(count @ 0.0..LIMIT) => Ok(count),
        _ => Err(OUT_OF_RANGE),
    }
}

/// `text` with no marks for thousands, and a point for decimals.
fn with_plain_marks(text: String, delimiter: u8) -> Result<String, &'static str> {
    let Some((head, tail)) = text.rsplit_once(MARKS) else {
        return Ok(text);
    };
    let marks: Vec<char> = text
        .chars()
        .filter(|character| MARKS.contains(character))
        .collect();
    let may_end_in_thousands = tail.len() == 3;

    match marks[..] {
        // Where commas separate the fields, they do not mark decimals.
        [','] if may_end_in_thousands && delimiter == b',' => Ok(text.replace(',', "")),
        // 1.234
        [_] if may_end_in_thousands && head.len() <= 3 && head != "0" => Err(AMBIGUOUS),
        // 1.234.567
        [first, .., last] if first == last && may_end_in_thousands => Ok(text.replace(first, "")),
        [first, .., last] if first == last => Err(NOT_A_NUMBER),
        // 48.0 and 1.234,5
        _ => Ok(format!("{}.{tail}", head.replace(MARKS, ""))),
    }
}
