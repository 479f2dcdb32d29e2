use crate::assess::inventory::Inventory;
use crate::assess::learn::observe;
use crate::assess::memory::Memory;
use crate::assess::report::Report;
use crate::facts::place::{Bay, Wiring};
use crate::read::config::Config;
use crate::read::raw::{Output, Raw};
use crate::testing::*;
use crate::view::wording;
use crate::view::wording::place::in_full;
use serde_json::json;

const LABELS: &str = "[places]\n'pci-0000:00:17.0-ata-2' = 'top left'\nSOUND = 'bottom'";
const BOTH: &str = "sda SOUND 1|sdb DYING 2";

/// A mirror of a sound drive and `rows`. `disks` are split by `|`, each with its kernel name, its
/// serial and its SATA port.
fn machine(rows: &str, disks: &str) -> Raw {
    let mut wiring = Wiring::default();
    let mut devices = Vec::new();
    for disk in disks.split('|') {
        let [name, serial, port] = disk.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{disk}")
        };
        let pool = if serial == "MEMBER" { "tank" } else { "other" };
        devices
            .push(json!({ "name": name, "serial": serial, "fstype": "zfs_member", "label": pool }));
        if port != "-" {
            let bay = Bay {
                ports: vec![format!("pci-0000:00:17.0-ata-{port}")],
                ..Bay::default()
            };
            wiring.bays.insert(name.into(), bay);
        }
    }

    let mut raw = raw(&status("", &format!("mirror-0|.ata-M_SOUND|{rows}")));
    let lsblk = json!({ "blockdevices": devices });
    raw.lsblk = Some(Output::new("lsblk", lsblk.to_string()));
    raw.wiring = wiring.into();
    raw
}

#[derive(Default)]
struct Watcher {
    memory: Memory,
}

impl Watcher {
    fn sees(&mut self, rows: &str, disks: &str, config: &str) -> Report {
        let raw = machine(rows, disks);
        let settings = Config::parse(config).unwrap();
        let inventory = Inventory::read(&raw, &settings, &self.memory, NOW).unwrap();
        observe(&mut self.memory, &inventory, &settings);

        // Each look is by a daemon that has just started.
        let saved = serde_json::to_string(&self.memory).unwrap();
        self.memory = serde_json::from_str(&saved).unwrap();
        report_of(&raw, config, &self.memory)
    }
}

fn places(report: &Report) -> Vec<String> {
    let places = first(report)
        .drives()
        .map(|(_, leaf)| leaf.drive.place.as_ref());
    places
        .map(|place| place.map_or("nowhere".into(), |place| in_full(place)))
        .collect()
}

#[test]
fn a_lost_drive_is_named_with_where_it_was_last_seen() {
    for (working, lost) in [
        (".ata-M_DYING", ".ata-M_DYING REMOVED"),
        ("./dev/sdb1", ".1234 UNAVAIL was /dev/sdb1"),
    ] {
        let mut watcher = Watcher::default();
        let whole = watcher.sees(working, BOTH, LABELS);
        assert_eq!(
            places(&whole),
            [
                "bottom, port ata-1 on 00:17.0",
                "top left, port ata-2 on 00:17.0"
            ]
        );

        // After a reboot, the sound drive has the name that the lost one had.
        let degraded = watcher.sees(lost, "sdb SOUND 1", LABELS);
        let last_seen = "last seen: top left, port ata-2 on 00:17.0";
        assert_eq!(
            places(&degraded),
            ["bottom, port ata-1 on 00:17.0", last_seen]
        );
        assert!(
            degraded.alerts[0].description.contains(last_seen),
            "{}",
            degraded.alerts[0].description
        );
    }
}

#[test]
fn the_place_is_kept_while_zfs_has_yet_to_notice_the_loss() {
    let mut watcher = Watcher::default();
    watcher.sees(".ata-M_DYING", BOTH, "");
    watcher.sees(".ata-M_DYING", "sda SOUND 1", "");
    let report = watcher.sees(".ata-M_DYING REMOVED", "sda SOUND 1", "");
    assert!(
        wording::advice::summary(&first(&report).advice[0])
            .contains("Its last known place is port ata-2 on 00:17.0.")
    );
}

#[test]
fn a_lost_drive_has_no_place_once_another_is_there() {
    let by_serial = "[places]\nDYING = 'top left'";
    for (rows, disks) in [
        (".ata-M_DYING REMOVED", "sda SOUND 1|sdb FRESH 2"),
        (
            ".replacing-1|..ata-M_DYING REMOVED|..ata-M_FRESH",
            "sda SOUND 1|sdb FRESH 2",
        ),
        (".ata-M_DYING UNAVAIL", "sda SOUND 2"),
    ] {
        for config in ["", LABELS, by_serial] {
            let mut watcher = Watcher::default();
            watcher.sees(".ata-M_DYING", BOTH, config);
            assert_eq!(
                places(&watcher.sees(rows, disks, config))[1],
                "nowhere",
                "{rows} {config}"
            );
        }
    }
}

#[test]
fn a_drive_that_moved_to_an_unknown_bay_is_not_sought_in_its_old_one() {
    let mut watcher = Watcher::default();
    watcher.sees(".ata-M_DYING", BOTH, "");
    watcher.sees(".ata-M_DYING", "sda SOUND 1|sdb DYING -", "");
    assert_eq!(
        places(&watcher.sees(".ata-M_DYING REMOVED", "sda SOUND 1", ""))[1],
        "nowhere"
    );
}

#[test]
fn a_drive_that_is_back_elsewhere_is_found_there_and_remembered_there() {
    let mut watcher = Watcher::default();
    watcher.sees(".sdb", BOTH, "");
    assert_eq!(
        places(&watcher.sees(".sdb REMOVED", "sda SOUND 1|sdc DYING 4", ""))[1],
        "port ata-4 on 00:17.0"
    );
    assert_eq!(
        places(&watcher.sees(".sdb REMOVED", "sda SOUND 1", ""))[1],
        "last seen: port ata-4 on 00:17.0"
    );
}

#[test]
fn a_dead_leafs_kernel_name_gives_a_place_only_if_the_disk_is_known_to_be_its_own() {
    let at_first_sight = |disks| places(&Watcher::default().sees(".sdb FAULTED", disks, ""));
    assert_eq!(at_first_sight("sda SOUND 1|sdb STRANGER 2")[1], "nowhere");
    assert_eq!(
        at_first_sight("sda SOUND 1|sdb MEMBER 2")[1],
        "port ata-2 on 00:17.0"
    );

    let mut watcher = Watcher::default();
    watcher.sees(".sdb", BOTH, "");
    assert_eq!(
        places(&watcher.sees(".sdb FAULTED", BOTH, ""))[1],
        "port ata-2 on 00:17.0"
    );
    let renamed = watcher.sees(".sdb FAULTED", "sda SOUND 1|sdb STRANGER 5|sdc DYING 2", "");
    assert_eq!(places(&renamed)[1], "port ata-2 on 00:17.0");
}

#[test]
fn a_status_alone_gives_the_places_that_its_names_and_the_labels_spell() {
    let rows = "raidz2-0|./dev/disk/by-vdev/A1-part1|.pci-0000:00:17.0-ata-2 REMOVED|.ata-M_SOUND|.sdd\
        |.replacing-4|../dev/disk/by-vdev/A5-part1/old UNAVAIL|../dev/disk/by-vdev/A5-part1";
    let expected = [
        "A1",
        "last seen: top left, port ata-2 on 00:17.0",
        "bottom",
        "nowhere",
        "nowhere",
        "A5",
    ];
    assert_eq!(places(&report(&raw(&status("", rows)), LABELS)), expected);
}

#[test]
fn a_label_by_serial_is_taken_from_a_lost_drive_once_another_may_be_there() {
    let lost = raw(&status("", "mirror-0|.ata-M_DYING REMOVED|.ata-M_FRESH"));
    assert_eq!(
        places(&report(&lost, "[places]\nDYING = 'top'"))[0],
        "last seen: top"
    );
    assert_eq!(
        places(&report(&lost, "[places]\nDYING = 'top'\nFRESH = 'top'")),
        ["nowhere", "top"]
    );

    let replacing = raw(&status(
        "",
        "mirror-0|.sda|.replacing-1|..ata-M_DYING REMOVED|..ata-M_FRESH",
    ));
    assert_eq!(
        places(&report(&replacing, "[places]\nDYING = 'top'"))[1],
        "nowhere"
    );
}
