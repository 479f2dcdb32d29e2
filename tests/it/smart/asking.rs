//! Which device smartctl is run on, and with which flags.

use super::{age_of, amend, live_drives};
use crate::support::*;
use serde_json::json;

/// smartctl's arguments in each run on `disk`.
fn runs_on(nas: &Nas, disk: &str) -> Vec<String> {
    nas.read("smartctl.log")
        .lines()
        .filter(|run| run.ends_with(disk))
        .map(str::to_owned)
        .collect()
}

/// Makes lsblk say how `disk` is connected.
fn set_transport(nas: &Nas, disk: &str, transport: &str) {
    let mut lsblk = nas.read_json("lsblk.json");
    let disks = lsblk["blockdevices"].as_array_mut().unwrap();
    let entry = disks.iter_mut().find(|entry| entry["name"] == disk);
    entry.unwrap()["tran"] = transport.into();
    nas.write("lsblk.json", lsblk.to_string());
}

/// For sdb, smartctl is one that knows no JSON.
fn read_sdb_with_smartctl_6(nas: &Nas) {
    let text = "smartctl 6.6 2017-11-05\nModel Number: OLD\nPower On Hours: 1,234\n";
    nas.write("smart/sdb.json", text);
    let refuse_json = "[ $device$1 = /dev/sdb--json=co ] \
        && echo '=======> UNRECOGNIZED OPTION: json=c' && exit 1";
    nas.fault("smartctl", refuse_json);
}

#[test]
fn smartctl_is_asked_in_the_way_that_suits_it_and_the_drive() {
    let nas = Nas::new(HEALTHY);
    // For sda, smartctl's version goes from 7.3 to 7.4, which reads FARM.
    nas.edit("smart/sda.json", "7,\n      3", "7,\n      4");
    read_sdb_with_smartctl_6(&nas);
    nas.configure("[drives.Z30LAB02]\nsmart_device = '/dev/bus/sdc'\nsmart_type = 'megaraid,2'");
    set_transport(&nas, "sdd", "sata");

    let metrics = stdout(nas.run(&["report", "--format", "prometheus"]));
    assert_has(&metrics, &format!("{} {}", age_of("Z30LAB01"), 1234 * 3600));
    for arguments in [
        "-l farm -d sat /dev/sda\n",
        "-i -H -A -n standby /dev/sdb\n",
        "-d megaraid,2 /dev/bus/sdc\n",
        "standby,3 -d sat /dev/sdd\n",
    ] {
        assert_has(&nas.read("smartctl.log"), arguments);
    }
}

#[test]
fn a_usb_bridge_is_never_given_its_type_without_the_options() {
    let nas = Nas::new(HEALTHY);
    for (disk, reported) in [("sda", "sat"), ("sdb", "usbjmicron")] {
        set_transport(&nas, disk, "usb");
        let report = format!("smart/{disk}.json");
        let its_type = format!("\"type\": \"{reported}\"");
        nas.edit(&report, "\"type\": \"sat\"", &its_type);
    }
    live_drives(&nas);

    for disk in ["sda", "sdb"] {
        let runs = runs_on(&nas, disk);
        assert_eq!(runs.len(), 2, "{runs:?}");
        assert_lacks(&runs.join("\n"), "-d ");
    }
    assert_has(&runs_on(&nas, "sdc")[1], "-d sat");
}

#[test]
fn a_drive_is_not_asked_what_is_known_to_harm_it() {
    let nas = Nas::new(HEALTHY);
    let intel = json!({ "model_name": "INTEL SSDSA2M080G2GC", "firmware_version": "2CV102HD" });
    amend(&nas, "sda", intel);
    let samsung = "SAMSUNG_HD204UI_Z30LAB01";
    for file in [STATUS, LIST] {
        nas.edit(file, "ST4000DM000-1F2168_Z30LAB01", samsung);
    }
    let drives = live_drives(&nas);

    assert_eq!(drives[0]["smart"], "fresh");
    assert_lacks(&runs_on(&nas, "sda").join("\n"), "selftest");
    assert_has(&runs_on(&nas, "sdc").join("\n"), "selftest");
    assert_eq!(runs_on(&nas, "sdb"), [""; 0]);
    let notes = drives[1]["notes"].to_string();
    assert_has(&notes, "can make this model lose a write");
}

const FREEBSD_STATUS: &str = "  pool: tank
 state: ONLINE
config:

\tNAME STATE READ WRITE CKSUM
\ttank ONLINE 0 0 0
\t  mirror-0 ONLINE 0 0 0
\t    /dev/diskid/DISK-Z30LAB00p2 ONLINE 0 0 0
\t    /dev/nda0p2 ONLINE 0 0 0

errors: No known data errors
";

#[test]
fn a_freebsd_leaf_is_polled_at_the_device_behind_its_name() {
    let nas = Nas::new(HEALTHY);
    nas.write(STATUS, FREEBSD_STATUS);
    nas.write(LIST, "");
    nas.fault("lsblk", "exit 1");
    for (tool, answer) in [
        ("glabel", "diskid/DISK-Z30LAB00 N/A ada3"),
        ("nvmecontrol", "nvme2 1"),
    ] {
        nas.add_stand_in(tool);
        nas.fault(tool, &format!("echo {answer}"));
    }
    for (old, new) in [("sda", "ada3"), ("sdb", "nvme2")] {
        let report = nas.read(&format!("smart/{old}.json"));
        nas.write(&format!("smart/{new}.json"), report.replace(old, new));
    }

    let drives = live_drives(&nas);
    assert_eq!(drives[0]["smart"], "fresh");
    assert_eq!(drives[1]["smart"], "fresh");
    assert_eq!(drives[1]["serial"], "Z30LAB01");
    assert_eq!(nas.read("nvmecontrol.log"), "nsid nda0\n");
}
