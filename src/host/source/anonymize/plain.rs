//! Cleaning the text that `zpool` or smartctl printed, line by line.

use super::replacer::Replacer;
use crate::facts::device_name::normal_wwn;
use crate::read::text::is_prompt;

pub fn clean(text: &str, replacer: &mut Replacer) -> String {
    let mut clean = String::new();
    // From "Permanent errors have been detected in the following files:" to the next pool.
    let mut lists_files = false;

    for (number, line) in text.lines().enumerate() {
        if line.trim_start().starts_with("pool:") {
            lists_files = false;
        }

        let is_left_blank = line.trim().is_empty() || (is_prompt(line) && !line.contains('%'));
        let names_a_file = lists_files && !line.trim_start().starts_with("DATASET ");
        if !is_left_blank {
            clean += &if names_a_file {
                format!("        /file{number}")
            } else {
                clean_line(line, replacer)
            };
        }
        clean.push('\n');

        if line.contains("have been detected") {
            lists_files = true;
        }
    }
    clean
}

fn clean_line(line: &str, replacer: &mut Replacer) -> String {
    // smartctl puts spaces into these: `LU WWN Device Id: 5 000c50 0a1b2c3d4`.
    if let Some((key, value)) = line.split_once(':')
        && (key.contains("WWN") || key.contains("EUI"))
        && let Some(wwn) = normal_wwn(value.trim())
    {
        return format!("{key}: {}", replacer.hex(&wwn));
    }
    replacer.text(line)
}
