//! Where the demo's drives are: the hard disks in a made-up backplane, and the SSDs on the board.

use crate::facts::drive::Media;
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
        let Some(leaf) = leaf_named_after(reading.serial.as_deref(), &raw.status.text) else {
            continue;
        };
        raw.links
            .insert(leaf.to_owned(), format!("/dev/{}", smart.label));

        let bay = match reading.media {
            Some(Media::Nvme) => on_port(format!("pci-0000:{number:02}:00.0-nvme-1")),
            Some(Media::Ssd) => on_port(format!("pci-0000:00:17.0-ata-{}", number % 2 + 1)),
            _ => in_backplane(number, &mut wiring),
        };
        wiring.bays.insert(smart.label.clone(), bay);
    }
    raw.wiring = wiring.into();
}

fn leaf_named_after<'a>(serial: Option<&str>, status: &'a str) -> Option<&'a str> {
    let serial = serial?;
    status.split_whitespace().find(|word| word.contains(serial))
}

fn on_port(port: String) -> Bay {
    Bay {
        ports: vec![port],
        ..Bay::default()
    }
}

/// Also adds the slot's light to `wiring`.
fn in_backplane(number: u32, wiring: &mut Wiring) -> Bay {
    let slot = Slot {
        enclosure: BACKPLANE.into(),
        model: Some("BP12".into()),
        number,
        name: None,
    };
    let light = format!("{ENCLOSURES_FOLDER}/0:0:12:0/Slot{number:02}/locate");
    wiring.lights.insert(slot.key(), light);

    Bay {
        slot: Some(slot),
        ..Bay::default()
    }
}
