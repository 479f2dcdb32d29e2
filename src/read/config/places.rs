//! `[places]`: the owner's own words for where drives are.

use crate::facts::device_name::short;
use crate::facts::quoting::printable;
use std::collections::BTreeMap;

/// A label goes into messages and metrics, beside much else.
const LONGEST_LABEL: usize = 60;

/// Checks the labels, and takes the folder from a key that was pasted as a path.
pub fn tidy(places: BTreeMap<String, String>) -> Result<BTreeMap<String, String>, String> {
    let mut tidied = BTreeMap::new();
    for (key, label) in places {
        let label = label.trim();
        if !is_one_short_line(label) {
            return Err(format!(
                "places.{key:?} needs a label of one line, in 1 to {LONGEST_LABEL} characters"
            ));
        }

        let earlier_label = tidied.insert(short(&key).to_owned(), label.to_owned());
        if earlier_label.is_some() {
            return Err(format!(
                "places.{key:?} is labelled twice, with and without its folder"
            ));
        }
    }
    Ok(tidied)
}

fn is_one_short_line(label: &str) -> bool {
    (1..=LONGEST_LABEL).contains(&label.chars().count()) && printable(label) == label
}

#[cfg(test)]
mod tests {
    use crate::read::config::Config;

    #[test]
    fn a_port_may_be_pasted_with_its_folder() {
        let config =
            Config::parse("[places]\n\"/dev/disk/by-path/pci-0000:00:17.0-ata-1\" = \"top left\"")
                .unwrap();
        assert_eq!(config.places["pci-0000:00:17.0-ata-1"], "top left");
    }

    #[test]
    fn a_label_is_one_short_line() {
        for label in ["", "a\\nb", &"x".repeat(61)] {
            let error = Config::parse(&format!("[places]\nZ30A = \"{label}\""))
                .unwrap_err()
                .to_string();
            assert!(error.contains("places.\"Z30A\" needs a label"), "{error}");
        }
    }
}
