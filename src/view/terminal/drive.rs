//! One drive, with every factor of its rate.

use super::screen::{BOLD, DIM, PLAIN, Screen, YELLOW};
use crate::assess::pools::Drive;
use crate::facts::drive::Media;
use crate::view::wording::{notes, place};
use crate::view::{numbers, phrases};

pub fn write(screen: &mut Screen, drive: &Drive) {
    let afr = numbers::afr(drive.rating.afr);
    let range = phrases::afr_range(drive);
    screen.line(BOLD, &format!("{}: AFR {afr} (90%: {range})", drive.name));

    let mut known = Vec::new();
    known.extend(drive.model.as_deref());
    known.extend(drive.serial.as_deref());
    known.extend(drive.media.map(Media::word));
    if !known.is_empty() {
        screen.line(PLAIN, &format!("  {}", known.join(", ")));
    }

    if let Some(place) = &drive.place {
        screen.labelled(PLAIN, "  Place: ", &place::in_full(place));
        if let Some(command) = &place.locate_command {
            screen.line(DIM, &format!("         {command}  # lights its slot"));
        }
    }

    for factor in &drive.rating.factors {
        let label = format!("  {:>8}  ", phrases::factor_value(factor));
        screen.labelled(PLAIN, &label, &phrases::factor_reason(factor));
    }
    for note in notes::of_drive(drive) {
        screen.labelled(YELLOW, "  Note: ", &note);
    }
}
