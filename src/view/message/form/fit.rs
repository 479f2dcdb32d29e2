//! Making a message fit a service's size limit.

use crate::view::message::{PARAGRAPH_BREAK, Paragraph};

const ELLIPSIS: char = '…';

/// What a service counts, for one character.
pub type Measure = fn(char) -> usize;

pub const BYTES: Measure = char::len_utf8;
pub const CHARACTERS: Measure = |_| 1;

pub fn length(text: &str, measure: Measure) -> usize {
    text.chars().map(measure).sum()
}

/// `text`, cut short with an ellipsis if it is over `limit`.
pub fn clip(text: &str, limit: usize, measure: Measure) -> String {
    if length(text, measure) <= limit {
        return text.to_owned();
    }

    let mut clipped = String::new();
    let mut used = measure(ELLIPSIS);
    for character in text.chars() {
        used += measure(character);
        if used > limit {
            break;
        }
        clipped.push(character);
    }
    clipped.push(ELLIPSIS);
    clipped
}

/// As [`clip`], but after a sentence or a bracket if it can be, since prose can quote a command.
fn clip_prose(text: &str, limit: usize, measure: Measure) -> String {
    let clipped = clip(text, limit, measure);
    match clipped.rfind(". ").max(clipped.rfind(") ")) {
        Some(end) if clipped != text => format!("{} {ELLIPSIS}", &clipped[..=end]),
        _ => clipped,
    }
}

/// As much as fits in `limit`, with a blank line and `markup` more counted for each paragraph.
/// Where not all does, no prose takes over half the room, and a command is whole or left out.
pub fn fit(
    paragraphs: Vec<Paragraph>,
    limit: usize,
    markup: usize,
    measure: Measure,
) -> Vec<Paragraph> {
    let overhead = length(PARAGRAPH_BREAK, measure) + markup;
    let size = |paragraph: &Paragraph| length(paragraph.text(), measure) + overhead;
    if paragraphs.iter().map(size).sum::<usize>() <= limit {
        return paragraphs;
    }

    let mut room = limit;
    let mut fitting = Vec::new();
    for mut paragraph in paragraphs {
        if let Paragraph::Prose(text) = &mut paragraph {
            let share = room.min(limit / 2).saturating_sub(overhead);
            *text = clip_prose(text, share, measure);
        }
        if let Some(left) = room.checked_sub(size(&paragraph)) {
            room = left;
            fitting.push(paragraph);
        }
    }
    fitting
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::message::plain_text;

    #[test]
    fn prose_is_cut_before_a_command_that_it_quotes() {
        let prose = "Replace it. (zpool replace tank old new) Then scrub.";
        assert_eq!(clip_prose(prose, 35, CHARACTERS), "Replace it. …");
        assert_eq!(clip_prose(prose, 99, CHARACTERS), prose);
    }

    #[test]
    fn no_limit_is_passed_and_no_command_is_cut() {
        let command = Paragraph::Command("zpool replace tank old new".into());
        let paragraphs = vec![
            Paragraph::Prose("é".repeat(90)),
            command.clone(),
            Paragraph::Prose("x".repeat(30)),
        ];

        for limit in 0..250 {
            let fitting = fit(paragraphs.clone(), limit, 0, BYTES);
            assert!(plain_text(&fitting).len() <= limit);
            for kept in &fitting {
                assert!(matches!(kept, Paragraph::Prose(_)) || *kept == command);
            }
            assert!(limit < 60 || fitting.contains(&command));
        }
    }
}
