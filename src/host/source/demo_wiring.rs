//! Where the demo's drives are: the hard disks in a made-up backplane, and the SSDs on the board.

use crate::facts::place::{Bay, ENCLOSURES_FOLDER, Slot, Wiring};
use crate::read::raw::Raw;

const BACKPLANE: &str = "0x5000000000de3001";

/// `raw` has the demo's status and SMART.
pub fn add(raw: &mut Raw) {
    let mut wiring = Wiring::default();
    for (number, smart) in (0..).zip(&raw.smart) {
        let Ok(reading) = smart.reading() else {
            continue;
        };
        let has_serial = |word: &&str| {
            reading
                .serial
                .as_ref()
                .is_some_and(|serial| word.contains(serial))
        };
        let Some(leaf) = raw.status.text.split_whitespace().find(has_serial) else {
            continue;
        };
        raw.links
            .insert(leaf.to_owned(), format!("/dev/{}", smart.label));

        let mut bay = Bay::default();
        match reading.media {
            Some(crate::facts::drive::Media::Nvme) => {
                bay.ports.push(format!("pci-0000:{number:02}:00.0-nvme-1"))
            }
            Some(crate::facts::drive::Media::Ssd) => bay
                .ports
                .push(format!("pci-0000:00:17.0-ata-{}", number % 2 + 1)),
            _ => {
                let slot = Slot {
                    enclosure: BACKPLANE.into(),
                    model: Some("BP12".into()),
                    number,
                    name: None,
                };
                wiring.lights.insert(
                    slot.key(),
                    format!("{ENCLOSURES_FOLDER}/0:0:12:0/Slot{number:02}/locate"),
                );
                bay.slot = Some(slot);
            }
        }
        wiring.bays.insert(smart.label.clone(), bay);
    }
    raw.wiring = wiring.into();
}
