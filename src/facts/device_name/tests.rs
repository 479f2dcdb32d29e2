use super::*;

#[test]
fn partitions_lead_to_their_disk() {
    for (name, disk) in [
        ("/dev/sdab12", "sdab"),
        ("nvme0n1p3", "nvme0n1"),
        ("ada1p2.eli", "ada1"),
        ("/dev/dsk/c0t10d0s0", "c0t10d0"),
        ("disk4s1", "disk4"),
        ("/dev/disk/by-id/ata-A_B-part1", "ata-A_B"),
        ("/dev/disk/by-vdev/disk1p1", "disk1p1"),
        ("/tmp/sda1", "/tmp/sda1"),
    ] {
        assert_eq!(whole_disk(name), disk);
    }
    assert!(is_partition("sda2") && is_partition("nvme0n2") && !is_partition("/dev/sda"));
}

#[test]
fn names_spell_out_serials() {
    for (name, serial) in [
        (
            "ata-WDC_WD40EFRX-68N32N0_WD-WCC7K0-part1",
            Some("WD-WCC7K0"),
        ),
        ("nvme-Samsung_SSD_980_1TB_S64ANS0_1-part3", Some("S64ANS0")),
        ("scsi-SATA_ST4000DM000-1F2_Z30LAB00", Some("Z30LAB00")),
        ("usb-JMicron_Generic_0123456789AB-0:1", Some("0123456789AB")),
        ("diskid/DISK-Z30LAB00p2", Some("Z30LAB00")),
        ("ST3500418AS-Z30LAB00:5", Some("Z30LAB00")),
        ("pci-0000:00:1f.2-scsi-10:0:0:0", None),
        ("gptid/8194f816-80cd", None),
    ] {
        assert_eq!(spelled(name).serial.as_deref(), serial, "{name}");
    }
}

#[test]
fn names_spell_out_wwns_and_guids_do_not() {
    for name in [
        "wwn-0x5000cca260000010-part1",
        "scsi-35000cca260000010",
        "35000cca260000010",
        "c0t5000CCA260000010d0s0",
    ] {
        assert_eq!(
            spelled(name).wwn.as_deref(),
            Some("5000cca260000010"),
            "{name}"
        );
    }
    assert_eq!(spelled("3151432226269374449").wwn, None);
}

#[test]
fn kernel_names_are_those_of_their_pattern() {
    let lettered = "((?:sd|vd|hd|xvd)[a-z]{1,3})[0-9]*";
    let stems =
        "nvme[0-9]+ns?|nvme|mmcblk|ada|ad|da|nvd|nda|vtbd|mfid|disk|c[0-9]+(?:t[0-9A-Fa-f]+)?d";
    let numbered = format!("((?:{stems})[0-9]+)(?:[ps][0-9]+[a-h]?)?");
    let pattern = regex::Regex::new(&format!("^(?:{lettered}|{numbered})$")).unwrap();

    let starts = "sd xvd sdab nvme nvme0n ada da disk mmcblk c c0t c0t5Ad x";
    let pieces = ["", "0", "12", "a", "d", "i", "n", "p", "s", "t", "-", "é"];
    let mut names: Vec<String> = starts.split(' ').map(str::to_owned).collect();
    for _ in 0..4 {
        let longer = |name: &String| pieces.map(|piece| format!("{name}{piece}"));
        names = names.iter().flat_map(longer).collect();
    }

    for name in &names {
        let groups = pattern.captures(name);
        let disk = groups.and_then(|groups| groups.get(1).or(groups.get(2)));
        assert_eq!(kernel_disk(name), disk.map(|disk| disk.as_str()), "{name}");
    }
}
