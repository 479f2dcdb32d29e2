#[path = "../../../../tests/it/support/sysfs.rs"]
mod sysfs;

use super::read;
use crate::facts::place::{Labels, Place};
use crate::view::wording::drives::full_place;
use sysfs::Sysfs;

const SHELF: &str = "0x5003048001a2b3bf";
const OTHER_SHELF: &str = "0x500304800fedcbbf";

fn machine() -> (tempfile::TempDir, Sysfs) {
    let directory = tempfile::tempdir().unwrap();
    let sysfs = Sysfs(directory.path().to_owned());
    (directory, sysfs)
}

fn place(sysfs: &Sysfs, disk: &str) -> Option<Place> {
    let wiring = read(&sysfs.0);
    Place::new(
        wiring.bays.get(disk)?.clone(),
        Labels::default(),
        false,
        &wiring,
    )
}

fn text(sysfs: &Sysfs, disk: &str) -> String {
    place(sysfs, disk).map_or("nowhere".into(), |place| full_place(&place))
}

#[test]
fn a_slot_is_named_so_that_it_cannot_be_taken_for_its_neighbour() {
    for (component, number, expected) in [
        ("Slot03", 3, "slot 3"),
        ("Slot 04", 3, "slot 3 (\"Slot 04\")"),
        ("7", 3, "slot 3"),
        ("SLOT 03,8DG3S7HD    ", 3, "slot 3"),
        ("Drawer 3 Bay 1", 3, "slot 3 (\"Drawer 3 Bay 1\")"),
    ] {
        let (_directory, sysfs) = machine();
        sysfs.add_disk(
            "sda",
            &["pci-0000:01:00.0-sas-exp0x5003048001a2b3bf-phy12-lun-0"],
        );
        sysfs.add_enclosure("0:0:8:0", SHELF, &[(component, number), ("Slot 20", 20)]);
        sysfs.seat("sda", "0:0:8:0", component);

        let place = place(&sysfs, "sda").unwrap();
        assert_eq!(place.text(), format!("{expected} of SC846P 01a2b3bf"));
        let command = place.locate_command.unwrap().replace('\'', "");
        assert_eq!(
            command,
            format!("echo 1 > /sys/class/enclosure/0:0:8:0/{component}/locate")
        );
    }
}

#[test]
fn a_slot_in_doubt_gives_way_to_the_port() {
    let doubts: [fn(&Sysfs); 6] = [
        |sysfs| sysfs.write(Sysfs::component("0:0:8:0", "Slot01/slot"), "0"),
        |sysfs| sysfs.write(Sysfs::component("0:0:8:0", "Slot00/slot"), "255"),
        |sysfs| sysfs.write(Sysfs::component("0:0:8:0", "id"), "0x0"),
        |sysfs| {
            sysfs.remove(&format!(
                "{}/enclosure_device:Slot00",
                Sysfs::scsi_device("sda")
            ))
        },
        |sysfs| sysfs.seat("sda", "0:0:8:0", "Slot01"),
        |sysfs| {
            sysfs.add_enclosure("0:0:9:0", SHELF, &[("Slot00", 0)]);
            sysfs.add_disk("sdb", &[]);
            sysfs.seat("sdb", "0:0:9:0", "Slot00");
        },
    ];
    for (case, doubt) in doubts.into_iter().enumerate() {
        let (_directory, sysfs) = machine();
        sysfs.add_disk("sda", &["pci-0000:01:00.0-sas-phy4-lun-0"]);
        sysfs.add_enclosure("0:0:8:0", SHELF, &[("Slot00", 0), ("Slot01", 1)]);
        sysfs.seat("sda", "0:0:8:0", "Slot00");
        assert_eq!(text(&sysfs, "sda"), "slot 0 of SC846P 01a2b3bf");

        doubt(&sysfs);
        assert_eq!(
            text(&sysfs, "sda"),
            "port sas-phy4 on 01:00.0",
            "case {case}"
        );
    }
}

#[test]
fn both_paths_to_a_drive_have_its_slot_and_alias_and_another_shelf_is_told_apart() {
    let (_directory, sysfs) = machine();
    for (disk, address, id) in [
        ("sda", "0:0:8:0", SHELF),
        ("sdb", "1:0:8:0", SHELF),
        ("sdc", "0:0:9:0", OTHER_SHELF),
    ] {
        sysfs.add_disk(disk, &[]);
        sysfs.add_enclosure(address, id, &[("Slot05", 5)]);
        sysfs.seat(disk, address, "Slot05");
    }
    sysfs.write(format!("{}/wwid", Sysfs::scsi_device("sdb")), "naa.of-sda");
    sysfs.write("sys/block/dm-0/dm/uuid", "mpath-35000cca260000010");
    sysfs.link("sys/block/dm-0/slaves/sda", "sys/block/sda");
    sysfs.link("sys/block/dm-0/slaves/sdb", "sys/block/sdb");
    sysfs.link("dev/disk/by-vdev/A5", "dev/dm-0");

    let texts = ["sda", "sdb", "sdc"].map(|disk| text(&sysfs, disk));
    assert_eq!(
        texts,
        [
            "A5, slot 5 of SC846P 01a2b3bf",
            "A5, slot 5 of SC846P 01a2b3bf",
            "slot 5 of SC846P 0fedcbbf"
        ]
    );
}

#[test]
fn only_links_that_lead_to_one_socket_are_ports() {
    let (_directory, sysfs) = machine();
    sysfs.add_disk(
        "sda",
        &["pci-0000:00:17.0-ata-1", "pci-0000:00:17.0-ata-1.0"],
    );
    sysfs.add_disk(
        "sdb",
        &["pci-0000:00:17.0-ata-2", "pci-0000:00:17.0-ata-2.0"],
    );
    sysfs.add_disk("sdc", &["pci-0000:00:17.0-ata-2.1.0"]);
    sysfs.add_disk(
        "sdd",
        &["ip-192.0.2.1:3260-iscsi-iqn.2026-01.example:disk-lun-0"],
    );
    sysfs.add_disk("sde", &["pci-0000:01:00.0-sas-0x5000cca260000011-lun-0"]);
    sysfs.link("dev/disk/by-path/pci-0000:00:17.0-ata-6", "dev/sdz");

    let wiring = read(&sysfs.0);
    assert_eq!(
        wiring.bays.keys().collect::<Vec<_>>(),
        ["sda", "sdb", "sdc"]
    );
    assert_eq!(
        wiring.bays["sda"].ports,
        ["pci-0000:00:17.0-ata-1.0", "pci-0000:00:17.0-ata-1"]
    );
    assert_eq!(wiring.bays["sdb"].ports, ["pci-0000:00:17.0-ata-2.0"]);
}

#[test]
fn a_bay_behind_intels_vmd_has_a_slot_and_no_locate_command() {
    let (_directory, sysfs) = machine();
    sysfs.add_disk("nvme0n1", &["pci-0000:00:0e.0-pci-10000:e1:00.0-nvme-1"]);
    sysfs.write("sys/bus/pci/slots/8/address", "10000:e1:00");
    sysfs.write("sys/bus/pci/slots/8/attention", "15");
    sysfs.link("sys/bus/pci/slots/8/module", "sys/module/pciehp");

    assert_eq!(text(&sysfs, "nvme0n1"), "PCIe slot 8");
    assert_eq!(place(&sysfs, "nvme0n1").unwrap().locate_command, None);
}

#[test]
fn an_nvme_drive_has_a_slot_only_in_a_hot_plug_bay() {
    let (_directory, sysfs) = machine();
    for (disk, slot, bus, driver) in [
        ("nvme0n1", 8, "5e", "pciehp"),
        ("nvme1n1", 9, "5f", "acpiphp"),
    ] {
        sysfs.add_disk(disk, &[&format!("pci-0000:{bus}:00.0-nvme-1")]);
        sysfs.write(
            format!("sys/bus/pci/slots/{slot}/address"),
            &format!("0000:{bus}:00"),
        );
        sysfs.write(format!("sys/bus/pci/slots/{slot}/attention"), "0");
        sysfs.link(
            &format!("sys/bus/pci/slots/{slot}/module"),
            &format!("sys/module/{driver}"),
        );
    }

    assert_eq!(
        [text(&sysfs, "nvme0n1"), text(&sysfs, "nvme1n1")],
        ["PCIe slot 8", "PCI device 5f:00.0"]
    );
    assert_eq!(
        place(&sysfs, "nvme0n1").unwrap().locate_command.unwrap(),
        "echo 2 > /sys/bus/pci/slots/8/attention"
    );
}
