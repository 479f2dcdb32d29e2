//! Which drive to pull, from a sysfs tree to every output.

use crate::support::*;
use serde_json::Value;

const SHELF: &str = "0x5003048001a2b3bf";
const SHELF_ADDRESS: &str = "0:0:8:0";
const DISKS: [&str; 6] = ["sda", "sdb", "sdc", "sdd", "sde", "sdf"];

fn port(slot: usize) -> String {
    format!("pci-0000:01:00.0-sas-exp{SHELF}-phy{slot}-lun-0")
}

/// Six drives in one enclosure, which names each slot with the serial that it held at boot.
fn shelved_nas() -> (Nas, Sysfs) {
    let nas = Nas::new(HEALTHY);
    let sysfs = Sysfs(nas.path("root").into());
    let names: Vec<String> = (0..DISKS.len())
        .map(|slot| format!("SLOT 0{slot},EARLIER{slot}"))
        .collect();
    let slots: Vec<(&str, u32)> = names.iter().map(String::as_str).zip(0..).collect();
    sysfs.add_enclosure(SHELF_ADDRESS, SHELF, &slots);

    for (slot, disk) in DISKS.into_iter().enumerate() {
        sysfs.add_disk(disk, &[&port(slot)]);
        sysfs.seat(disk, SHELF_ADDRESS, &names[slot]);
    }
    (nas, sysfs)
}

fn pull_the_last_drive(nas: &Nas, sysfs: &Sysfs) {
    let mut lsblk = nas.read_json("lsblk.json");
    let disks = lsblk["blockdevices"].as_array_mut().unwrap();
    disks.retain(|disk| disk["name"] != "sdf");
    nas.write("lsblk.json", lsblk.to_string());

    sysfs.pull_disk("sdf", &port(5));
    nas.edit(STATUS, "Z30LAB05  ONLINE ", "Z30LAB05  REMOVED");
}

#[test]
fn a_pulled_drive_is_told_with_its_place_and_its_light_which_is_left_alone() {
    let (nas, sysfs) = shelved_nas();
    let ntfy = Receiver::start();
    let last_port = port(5);
    let labels = format!("[places]\n'{last_port}' = 'top left'\n'{SHELF}' = 'the front'\n");
    nas.configure(&(labels + &ntfy.as_config("ntfy")));
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_fault_tolerance", 2.0);
    let in_metrics =
        format!("place=\"top left, slot 5 of the front\",enclosure=\"{SHELF}\",slot=\"5\"");
    assert_has(&daemon.body("/metrics"), &in_metrics);

    pull_the_last_drive(&nas, &sysfs);
    let message = eventually("the message", || {
        let mut sent = ntfy.requests().into_iter();
        sent.find(|request| request.body.contains("Lost"))
    });
    let lost = "Z30LAB05 (REMOVED in raidz2-0; last seen: top left, slot 5 of the front)";
    let light = "echo 1 > '/sys/class/enclosure/0:0:8:0/SLOT 05,EARLIER5/locate'";
    assert_has_all(&message.body, &[lost, light]);
    assert_has(&daemon.body("/metrics"), &in_metrics);

    until("the state", || nas.read("state/state.json").contains(SHELF));
    let text = stdout(nas.run(&["report", "--state-dir", &nas.path("state")]));
    assert_has_all(&text, &["last seen: top left", light]);

    let switch = Sysfs::component(SHELF_ADDRESS, "SLOT 05,EARLIER5/locate");
    assert_eq!(nas.read(&format!("root/{switch}")), "0\n");
}

#[test]
fn places_are_read_again_only_when_a_disk_comes_or_goes() {
    let (nas, sysfs) = shelved_nas();
    let daemon = nas.serve(&[]);
    daemon.wait_for("pool_fault_tolerance", 2.0);
    let shows_new_number = || daemon.body("/metrics").contains("slot=\"17\"");

    let slot_number = Sysfs::component(SHELF_ADDRESS, "SLOT 05,EARLIER5/slot");
    sysfs.write(slot_number, "17");
    daemon.wait_refreshes(3.0);
    assert!(!shows_new_number());

    sysfs.add_disk("sdg", &[&port(6)]);
    until("the new reading", shows_new_number);
}

fn place_of_sdb(report: &Value) -> Value {
    first_vdevs_drives(report)[1]["place"].clone()
}

#[test]
fn a_capture_carries_the_places_and_anonymized_names_no_enclosure_or_alias() {
    let (nas, sysfs) = shelved_nas();
    sysfs.link("dev/disk/by-vdev/alices-bay", "dev/sdb");
    let live = place_of_sdb(&nas.live_report());
    assert_eq!(live["text"], "alices-bay, slot 1 of SC846P 01a2b3bf");

    stdout(nas.run(&["capture", &nas.path("plain")]));
    let plain = place_of_sdb(&json(&["report", "--from", &nas.path("plain")]));
    assert_eq!(plain, live);

    stdout(nas.run(&["capture", &nas.path("clean"), "--anonymize"]));
    for secret in ["alice", "1a2b3bf", "EARLIER"] {
        assert_has(&nas.read("plain/capture.json"), secret);
        assert_lacks(&nas.read("clean/capture.json"), secret);
    }
    let clean = place_of_sdb(&json(&["report", "--from", &nas.path("clean")]));
    let light = "echo 1 > '/sys/class/enclosure/0:0:8:0/SLOT 01/locate'";
    assert_eq!(clean["slot"], 1);
    assert_eq!(clean["locate_command"], light);
}
