//! Which drive to pull, from a sysfs tree to every output.

use crate::support::*;
use serde_json::Value;

const SHELF: &str = "0x5003048001a2b3bf";
const DISKS: [&str; 6] = ["sda", "sdb", "sdc", "sdd", "sde", "sdf"];
const LAST_LEAF: &str = "ata-ST4000DM000-1F2168_Z30LAB05  ONLINE ";

fn port(slot: usize) -> String {
    format!("pci-0000:01:00.0-sas-exp{SHELF}-phy{slot}-lun-0")
}

/// Six drives in one enclosure, which names each slot with the serial that it held at boot.
fn shelved_nas() -> (Nas, Sysfs) {
    let nas = Nas::new(HEALTHY);
    let sysfs = Sysfs(nas.path("root").into());
    let names: Vec<String> = (0..6)
        .map(|slot| format!("SLOT 0{slot},EARLIER{slot}"))
        .collect();
    sysfs.add_enclosure(
        "0:0:8:0",
        SHELF,
        &names
            .iter()
            .map(String::as_str)
            .zip(0..)
            .collect::<Vec<_>>(),
    );
    for (slot, disk) in DISKS.into_iter().enumerate() {
        sysfs.add_disk(disk, &[&port(slot)]);
        sysfs.seat(disk, "0:0:8:0", &names[slot]);
    }
    (nas, sysfs)
}

fn place(report: &Value, drive: usize) -> &Value {
    &report["pools"][0]["vdevs"][0]["drives"][drive]["place"]
}

#[test]
fn a_pulled_drive_is_told_with_its_place_and_its_light_which_is_left_alone() {
    let (nas, sysfs) = shelved_nas();
    let receiver = Receiver::start();
    let labels = format!(
        "[places]\n'{}' = 'top left'\n'{SHELF}' = 'the front'",
        port(5)
    );
    nas.configure(&format!("{labels}\n{}", receiver.as_config("ntfy")));
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_fault_tolerance", 2.0);
    let in_metrics =
        format!("place=\"top left, slot 5 of the front\",enclosure=\"{SHELF}\",slot=\"5\"");
    assert_has(&daemon.get("/metrics").1, &in_metrics);

    let mut lsblk: Value = serde_json::from_str(&nas.read("lsblk.json")).unwrap();
    lsblk["blockdevices"]
        .as_array_mut()
        .unwrap()
        .retain(|disk| disk["name"] != "sdf");
    nas.write("lsblk.json", lsblk.to_string());
    sysfs.pull_disk("sdf", &port(5));
    nas.edit(
        "zpool-status.txt",
        LAST_LEAF,
        &LAST_LEAF.replace("ONLINE ", "REMOVED"),
    );

    let light = "echo 1 > '/sys/class/enclosure/0:0:8:0/SLOT 05,EARLIER5/locate'";
    let message = eventually("the message", || {
        receiver
            .requests()
            .into_iter()
            .find(|sent| sent.body.contains("Lost"))
    });
    assert_has(
        &message.body,
        "Z30LAB05 (REMOVED in raidz2-0; last seen: top left, slot 5 of the front)",
    );
    assert_has(&message.body, light);
    assert_has(&daemon.get("/metrics").1, &in_metrics);

    until("the state", || nas.read("state/state.json").contains(SHELF));
    let text = stdout(nas.run(&["report", "--state-dir", &nas.path("state")]));
    assert_has(&text, "last seen: top left");
    assert_has(&text, light);
    assert_eq!(
        nas.read(&format!(
            "root/{}",
            Sysfs::component("0:0:8:0", "SLOT 05,EARLIER5/locate")
        )),
        "0\n"
    );
}

#[test]
fn places_are_read_again_only_when_a_disk_comes_or_goes() {
    let (nas, sysfs) = shelved_nas();
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_fault_tolerance", 2.0);

    sysfs.write(Sysfs::component("0:0:8:0", "SLOT 05,EARLIER5/slot"), "17");
    daemon.wait_refreshes(3.0);
    assert!(!daemon.get("/metrics").1.contains("slot=\"17\""));

    sysfs.add_disk("sdg", &[&port(6)]);
    until("the new reading", || {
        daemon.get("/metrics").1.contains("slot=\"17\"")
    });
}

#[test]
fn a_capture_carries_the_places_and_anonymized_names_no_enclosure_or_alias() {
    let (nas, sysfs) = shelved_nas();
    sysfs.link("dev/disk/by-vdev/alices-bay", "dev/sdb");
    let live: Value =
        serde_json::from_str(&stdout(nas.run(&["report", "--format", "json"]))).unwrap();
    assert_eq!(
        place(&live, 1)["text"],
        "alices-bay, slot 1 of SC846P 01a2b3bf"
    );

    stdout(nas.run(&["capture", &nas.path("plain")]));
    assert_eq!(
        place(&json(&["report", "--from", &nas.path("plain")]), 1),
        place(&live, 1)
    );

    stdout(nas.run(&["capture", &nas.path("clean"), "--anonymize"]));
    let manifest = nas.read("clean/capture.json");
    for secret in ["alice", "1a2b3bf", "EARLIER"] {
        assert!(!manifest.contains(secret), "{secret} is in {manifest}");
    }
    let clean = json(&["report", "--from", &nas.path("clean")]);
    assert_eq!(place(&clean, 1)["slot"], 1);
    assert_eq!(
        place(&clean, 1)["locate_command"],
        "echo 1 > '/sys/class/enclosure/0:0:8:0/SLOT 01/locate'"
    );
}
