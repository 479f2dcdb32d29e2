//! The built-in demo: a NAS that we made up, from `fixtures/demo`.
//!
//! The files give its present. `wiring` puts its drives into bays, and `past` works backwards to
//! the readings that led here, with `past_status` for what `zpool status` said at the time. Both
//! go by the `timeline`.

pub mod past;
mod past_status;
mod timeline;
mod wiring;

use crate::read::raw::{Origin, Output, Raw, SmartOutput};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use timeline::COMPOSED_FOR;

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

    wiring::add(&mut raw);
    raw
}
