//! Where a drive is, for the person who has to find it.

use crate::facts::place::Place;

/// All that helps to find the drive: `last seen: top left, port ata-3 on 00:17.0`.
pub fn in_full(place: &Place) -> String {
    [caveat(place), place.text()].concat()
}

/// The most telling part alone, without the caveat: `top left`.
pub fn brief(place: &Place) -> &str {
    let given_name = place.label.as_deref().or(place.bay.alias.as_deref());
    given_name.unwrap_or(place.text())
}

/// What goes before a place whose drive is out of sight.
pub fn caveat(place: &Place) -> &'static str {
    if place.is_remembered {
        "last seen: "
    } else {
        ""
    }
}
