//! Drive-managed SMR disks, which take a resilver at a fraction of their speed.

use std::sync::LazyLock;

static PART_NUMBERS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let lines = include_str!("../../../data/smr-models.txt").lines();
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect()
});

/// `model` can be as smartctl, lsblk or a by-id name spells it.
pub fn is_smr_model(model: &str) -> bool {
    let is_listed = |word: &str| {
        PART_NUMBERS
            .iter()
            .any(|number| number.eq_ignore_ascii_case(word))
    };
    model.split([' ', '_', '-']).any(is_listed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smr_models_are_known_in_any_spelling_and_their_cmr_siblings_are_not() {
        for model in [
            "WDC WD40EFAX-68JH4N1",
            "WDC_WD60EFAX-68S",
            "st8000dm004",
            "TOSHIBA MQ04ABF100",
        ] {
            assert!(is_smr_model(model), "{model}");
        }
        for model in [
            "WDC WD80EFAX-68KNBN0",
            "WDC WD40EFRX-68N32N0",
            "ST4000DM000-1F2168",
            "",
        ] {
            assert!(!is_smr_model(model), "{model}");
        }
    }
}
