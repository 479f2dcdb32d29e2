//! The built-in demo: a NAS that we made up, so that the program can be tried without ZFS.
//!
//! Its present is the tools' output in `fixtures/demo`, which goes through the same parsers as a real
//! machine's. `past` works backwards to the readings that led there.

pub mod past;

use crate::facts::drive::Media;
use crate::facts::place::{Bay, ENCLOSURES_DIRECTORY, EnclosureSlot, Wiring};
use crate::read::raw::{Origin, Output, Raw, SmartOutput};
use jiff::Timestamp;
use jiff::tz::TimeZone;

/// The present: the moment that the dates in its status are relative to.
const COMPOSED_FOR: Timestamp = Timestamp::constant(1_797_645_600, 0);
const BACKPLANE: &str = "0x5000000000de3001";

/// The output in a file of `fixtures/demo`, whose name is given in parts.
macro_rules! file {
    ($($part:literal),*) => {
        Output::new(
            concat!("the demo's ", $($part),*),
            include_str!(concat!("../../../../fixtures/demo/", $($part),*)),
        )
    };
}

macro_rules! smart_files {
    ($($disk:literal),*) => { [$(($disk, file!("smart/", $disk, ".json"))),*] };
}

pub fn read() -> Raw {
    let mut raw = Raw::of_status(
        Origin::Demo,
        file!("zpool-status.txt"),
        COMPOSED_FOR,
        TimeZone::UTC,
    );
    raw.list = Some(file!("zpool-list.txt"));

    let files = smart_files!(
        "sda", "sdb", "sdc", "sdd", "sde", "sdf", "sdg", "sdh", "sdi", "sdj", "sdk", "sdl", "sdm",
        "nvme0n1", "nvme1n1"
    );
    let taken_at = Some(Timestamp::now());
    raw.smart
        .extend(files.map(|(disk, output)| SmartOutput::new(output, disk, taken_at)));

    add_wiring(&mut raw);
    raw
}

/// Puts the hard disks into a made-up backplane, and the SSDs on the board.
fn add_wiring(raw: &mut Raw) {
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
    let slot = EnclosureSlot {
        enclosure: BACKPLANE.into(),
        model: Some("BP12".into()),
        number,
        name: None,
    };
    let light = format!("{ENCLOSURES_DIRECTORY}/0:0:12:0/Slot{number:02}/locate");
    wiring.lights.insert(slot.key(), light);

    Bay {
        slot: Some(slot),
        ..Bay::default()
    }
}
