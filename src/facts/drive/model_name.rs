//! What the name of a drive's model says.

const MAKERS: [&str; 6] = ["ATA", "WDC", "HGST", "HITACHI", "TOSHIBA", "SEAGATE"];
const SIGNS_OF_A_VIRTUAL_DISK: [&str; 7] = [
    "VIRTUAL", "VBOX", "QEMU", "VMWARE", "VOLUME", "PERC ", "DELLBOSS",
];

/// A model's name in one spelling, without its maker or revision: `WDC WD40EFRX-68N32N0` is
/// `WD40EFRX`.
pub fn model_key(model: &str) -> String {
    let is_maker = |word: &&str| MAKERS.iter().any(|maker| maker.eq_ignore_ascii_case(word));
    let words = model.split([' ', '_']).filter(|word| !word.is_empty());

    let mut key = String::with_capacity(model.len());
    for word in words.skip_while(is_maker) {
        if !key.is_empty() {
            key.push(' ');
        }
        key.push_str(word);
    }
    if key.is_empty() {
        return model.to_ascii_uppercase();
    }
    key.make_ascii_uppercase();

    // For other makers, what follows a dash can be the size.
    let is_seagate_or_wd = key.starts_with("ST") || key.starts_with("WD");
    if is_seagate_or_wd && let Some(dash) = key.find('-') {
        key.truncate(dash);
    }
    key
}

/// Whether `model` is a hypervisor's or a RAID card's name for what it presents.
pub fn is_virtual_model(model: &str) -> bool {
    let model = model.to_ascii_uppercase();
    SIGNS_OF_A_VIRTUAL_DISK
        .iter()
        .any(|sign| model.contains(sign))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_model_share_a_key() {
        for (one, other) in [
            ("ST4000DM000-1F2168", "ST4000DM000"),
            ("WDC  WUH721816ALE6L4", "WUH721816ALE6L4"),
            ("Hitachi HDS5C4040ALE630", "HGST HDS5C4040ALE630"),
            ("WDC_WD40EFRX-68N32N0", "WDC WD40EFRX"),
        ] {
            assert_eq!(model_key(one), model_key(other));
        }
        assert_ne!(model_key("P3-2TB"), model_key("P3-1TB"));
    }
}
