//! Making a message fit a service's size limit.

use crate::view::message::Paragraph;

const ELLIPSIS: char = '…';
const SEPARATOR: &str = "\n\n";

/// What a service counts, for one character.
pub type Measure = fn(char) -> usize;

pub fn length(text: &str, measure: Measure) -> usize {
    text.chars().map(measure).sum()
}

/// `text`, cut short with an ellipsis if it is over `limit`.
pub fn clip(text: &str, limit: usize, measure: Measure) -> String {
    if length(text, measure) <= limit {
        return text.to_owned();
    }

    let mut used = measure(ELLIPSIS);
    let fits = |character: &char| {
        used += measure(*character);
        used <= limit
    };
    text.chars().take_while(fits).chain([ELLIPSIS]).collect()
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
    let overhead = length(SEPARATOR, measure) + markup;
    let size = |paragraph: &Paragraph| length(paragraph.text(), measure) + overhead;
    if paragraphs.iter().map(size).sum::<usize>() <= limit {
        return paragraphs;
    }

    let mut room = limit;
    let mut fitting = Vec::new();
    for paragraph in paragraphs {
        let paragraph = match paragraph {
            Paragraph::Prose(text) => Paragraph::Prose(clip_prose(
                &text,
                room.min(limit / 2).saturating_sub(overhead),
                measure,
            )),
            command => command,
        };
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
        assert_eq!(clip_prose(prose, 35, |_| 1), "Replace it. …");
        assert_eq!(clip_prose(prose, 99, |_| 1), prose);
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
            let fitting = fit(paragraphs.clone(), limit, 0, char::len_utf8);
            assert!(plain_text(&fitting).len() <= limit);
            assert!(
                fitting
                    .iter()
                    .all(|kept| matches!(kept, Paragraph::Prose(_)) || *kept == command)
            );
            assert!(limit < 60 || fitting.contains(&command));
        }
    }
}
