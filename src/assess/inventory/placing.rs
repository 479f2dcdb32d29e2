//! Giving each leaf's drive its place. Someone will pull what is there, so doubt means none.
//!
//! The drives that the system shows are placed first. One that it does not show gets the place
//! where it was last seen, and only if no other drive has turned out to be there.
//!
//! Say that a disk dies in slot 5 and drops off the bus. It is given as last seen in slot 5. Once a
//! new disk is in that slot, the dead one has no place, or the plan would send someone to pull its
//! replacement. `docs/places.md` lists the other cases that get none.

use super::locate::Disks;
use crate::assess::memory::{DriveRecord, Memory};
use crate::facts::device_name::{kernel_disk, short};
use crate::facts::drive::Identity;
use crate::facts::place::{Bay, Labels, Place, Wiring};
use crate::facts::topology::{Kind, Node, Pool};
use crate::read::config::Config;
use std::collections::HashSet;
use std::sync::Arc;

pub struct Placer<'a> {
    pub wiring: &'a Wiring,
    pub disks: &'a Disks<'a>,
    pub config: &'a Config,
    pub memory: &'a Memory,
}

/// The bays and labels of the drives that are in the machine now.
#[derive(Default)]
struct Occupied {
    bays: HashSet<String>,
    labels: HashSet<String>,
}

impl Occupied {
    fn covers(&self, place: &Place) -> bool {
        let has_its_bay = place.bay.keys().any(|key| self.bays.contains(&key));
        let has_its_label = place
            .label
            .as_ref()
            .is_some_and(|label| self.labels.contains(label));
        has_its_bay || (place.is_remembered && has_its_label)
    }
}

/// A leaf whose drive the system does not show.
struct UnlistedLeaf<'a> {
    leaf: &'a mut Node,
    is_being_replaced: bool,
}

impl Placer<'_> {
    /// It comes after the matching and the recall, which settle what drive each leaf is on.
    pub fn place(&self, pools: &mut [&mut Pool]) {
        let mut occupied = self.wired_bays();
        let mut unlisted = Vec::new();
        for pool in pools {
            let name = pool.name.clone();
            for root in pool.roots_mut() {
                self.place_in_view(&name, root, false, &mut occupied, &mut unlisted);
            }
        }

        // A working drive has the first claim to a label.
        unlisted.sort_by_key(|unseen| !unseen.leaf.state.is_present());
        for unseen in unlisted {
            self.place_unlisted(unseen, &mut occupied);
        }
    }

    /// Every bay that has a disk in it, whether or not that is in a pool.
    fn wired_bays(&self) -> Occupied {
        let mut occupied = Occupied::default();
        for key in self.wiring.bays.values().flat_map(Bay::keys) {
            let label = self.config.places.get(&key);
            occupied.labels.extend(label.cloned());
            occupied.bays.insert(key);
        }
        occupied
    }

    /// Places the drives at or under `node` that the system shows now, and sets the others aside.
    fn place_in_view<'pool>(
        &self,
        pool: &str,
        node: &'pool mut Node,
        is_being_replaced: bool,
        occupied: &mut Occupied,
        unlisted: &mut Vec<UnlistedLeaf<'pool>>,
    ) {
        if node.kind != Kind::Leaf {
            let is_being_replaced = is_being_replaced || node.kind == Kind::Replacing;
            for child in &mut node.children {
                self.place_in_view(pool, child, is_being_replaced, occupied, unlisted);
            }
            return;
        }

        let leaf = node;
        if self.may_be_a_namesake(pool, leaf) {
            return;
        }
        let Some(bay) = self.bay_now(leaf) else {
            unlisted.push(UnlistedLeaf {
                leaf,
                is_being_replaced,
            });
            return;
        };

        leaf.identity.is_in_view = true;
        let labels = self.labels(&bay, &leaf.identity);
        if let Some(place) = Place::new(bay, labels, false, self.wiring) {
            occupied.bays.extend(place.bay.keys());
            occupied.labels.extend(place.label.clone());
            leaf.identity.place = Some(Arc::new(place));
        }
    }

    /// Gives a drive its last known place, unless another drive is there now or may be.
    fn place_unlisted(&self, unseen: UnlistedLeaf, occupied: &mut Occupied) {
        let Some(place) = self.last_place(unseen.leaf) else {
            return;
        };
        // A resilver is filling another drive, and nothing can show that it is somewhere else.
        let cannot_be_checked = self.wiring.bays.is_empty() || place.bay == Bay::default();
        let may_hold_its_replacement =
            unseen.is_being_replaced && place.is_remembered && cannot_be_checked;
        if occupied.covers(&place) || may_hold_its_replacement {
            return;
        }

        if !place.is_remembered {
            occupied.labels.extend(place.label.clone());
        }
        unseen.leaf.identity.place = Some(Arc::new(place));
    }

    fn record_of(&self, identity: &Identity) -> Option<&DriveRecord> {
        self.memory.drives.get(identity.key()?)
    }

    /// ZFS lets go of a dead `sdb`, and after a reboot any disk can have that name.
    fn may_be_a_namesake(&self, pool: &str, leaf: &Node) -> bool {
        let identity = &leaf.identity;
        let Some(disk) = identity.disk.as_deref() else {
            return false;
        };
        let name = &leaf.name;
        if leaf.state.is_present() || kernel_disk(name).is_none() {
            return false;
        }

        let has_worked_here = self
            .record_of(identity)
            .is_some_and(|record| record.membership.is(pool, short(name)));
        !has_worked_here && !self.disks.is_member(disk, pool)
    }

    /// `None` if the drive cannot be seen. One that can may still be in no known bay.
    fn bay_now(&self, leaf: &Node) -> Option<Bay> {
        let by_name = || Bay::of_leaf_name(&leaf.name).filter(|_| leaf.state.is_present());
        match self.disk_now(&leaf.identity) {
            Some(disk) => {
                let wired = self.wiring.bays.get(disk).cloned();
                Some(wired.or_else(by_name).unwrap_or_default())
            }
            // With no wiring to show otherwise, a working leaf is in the bay that it is named after.
            None if self.wiring.bays.is_empty() => by_name(),
            None => None,
        }
    }

    /// The kernel's name for the drive, if the wiring or lsblk shows it.
    fn disk_now<'a>(&'a self, identity: &'a Identity) -> Option<&'a str> {
        if let Some(disk) = &identity.disk
            && (self.wiring.bays.contains_key(disk) || self.disks.has(disk))
        {
            return Some(disk);
        }
        // A drive that ZFS has lost can be back under another name.
        self.disks
            .name_of(identity.serial.as_deref(), identity.wwn.as_deref())
    }

    fn last_place(&self, leaf: &Node) -> Option<Place> {
        let identity = &leaf.identity;
        let bay = self
            .record_of(identity)
            .and_then(|record| record.bay.clone())
            .or_else(|| leaf.names().find_map(Bay::of_leaf_name));
        // A working drive in no known bay can have only its own label, which is as true as ever.
        let is_remembered = bay.is_some() || !leaf.state.is_present();

        let bay = bay.unwrap_or_default();
        let labels = self.labels(&bay, identity);
        Place::new(bay, labels, is_remembered, self.wiring)
    }

    /// What the config calls the bay or the drive, and the enclosure.
    fn labels(&self, bay: &Bay, identity: &Identity) -> Labels<'_> {
        let labels = &self.config.places;
        if labels.is_empty() {
            return Labels::default();
        }

        // A bay's label stays true when drives are moved, so it wins over a drive's.
        let place = bay
            .keys()
            .find_map(|key| labels.get(&key))
            .or_else(|| labels.get(identity.serial.as_ref()?));
        let enclosure = bay
            .slot
            .as_ref()
            .and_then(|slot| labels.get(&slot.enclosure));
        Labels {
            place: place.map(String::as_str),
            enclosure: enclosure.map(String::as_str),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::assess::inventory::Inventory;
    use crate::assess::learn::observe;
    use crate::assess::memory::Memory;
    use crate::assess::report::Report;
    use crate::facts::place::{Bay, Wiring};
    use crate::read::config::Config;
    use crate::read::raw::{Output, Raw};
    use crate::testing::*;
    use crate::view::wording;
    use crate::view::wording::drives::full_place;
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
            devices.push(
                json!({ "name": name, "serial": serial, "fstype": "zfs_member", "label": pool }),
            );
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
            .map(|place| place.map_or("nowhere".into(), |place| full_place(place)))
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
}
