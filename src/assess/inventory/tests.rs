use super::*;
use crate::assess::memory::Memory;
use crate::assess::report::assess;
use crate::read::config::Config;
use crate::read::raw::{Output, Raw};
use crate::testing::*;
use crate::view::wording;
use serde_json::json;

const UUID: &str = "60ef726b-e8ec-11e3-aabf-a24e2fe39ea5";

/// `sda` is SERIALA and `sdb` is SERIALB, to lsblk and to smartctl.
fn machine(rows: &str) -> Raw {
    let mut raw = raw(&status("", rows));
    let crypt = json!([{ "name": "crypt-a", "kname": "dm-0" }]);
    let lsblk = json!({ "blockdevices": [
        { "name": "sda", "serial": "SERIALA", "wwn": "0x5000c500000000aa", "children": [{ "name": "sda1", "partuuid": UUID, "children": crypt }, { "name": "sda2" }] },
        { "name": "sdb", "serial": "SERIALB", "wwn": "0x5000c500000000bb" },
    ]});
    raw.lsblk = Some(Output::new("lsblk", lsblk.to_string()));
    add_smart(&mut raw, "sda", "SERIALA", 1111, 0);
    add_smart(&mut raw, "sdb", "SERIALB", 2222, 0);
    raw
}

fn hours(raw: &Raw, config: &str) -> Vec<Option<u64>> {
    first(&report(raw, config))
        .drives()
        .map(|(_, leaf)| leaf.drive.power_on_hours)
        .collect()
}

#[test]
fn every_naming_leads_to_its_drive() {
    for name in [
        "sda",
        "/dev/sda1",
        "ata-ST12000NM0008-2H3101_SERIALA-part1",
        "wwn-0x5000c500000000aa",
        "scsi-35000c500000000aa",
        "c0t5000C500000000AAd0",
        UUID,
        &format!("/dev/disk/by-partuuid/{UUID}"),
        "/dev/mapper/crypt-a",
        "dm-0",
        "diskid/DISK-SERIALA",
    ] {
        assert_eq!(hours(&machine(name), ""), [Some(1111)], "{name}");
    }
    for (name, target) in [
        ("/dev/disk/by-vdev/sdb", "/dev/sda1"),
        ("pci-0000:00:1f.2-ata-1", "/dev/sda"),
        ("gptid/aa-11.eli", "/dev/ada0p2"),
    ] {
        let mut raw = machine(name);
        add_smart(&mut raw, "ada0", "SERIALF", 1111, 0);
        assert_eq!(hours(&raw, ""), [None], "{name} without its link");
        raw.links.insert(name.into(), target.into());
        assert_eq!(hours(&raw, ""), [Some(1111)], "{name}");
    }
}

#[test]
fn a_path_that_may_have_passed_to_another_drive_leads_nowhere() {
    for gone in [
        "1259135241785945 UNAVAIL was /dev/sda1",
        "sda FAULTED corrupted data",
        "sda REMOVED",
        "sdb OFFLINE",
    ] {
        assert_eq!(
            hours(&machine(&format!("mirror-0|.{gone}|.sdb")), ""),
            [None, Some(2222)],
            "{gone}"
        );
    }

    let rows = "mirror-0|.1259135241785945 UNAVAIL was /dev/disk/by-id/ata-X_DEADDRIVE-part1|.sdb";
    let report = report(&machine(rows), "");
    assert_eq!(
        first(&report).vdevs[0].slots[0].leaves[0]
            .drive
            .serial
            .as_deref(),
        Some("DEADDRIVE")
    );
}

#[test]
fn a_reading_that_contradicts_the_disks_serial_is_not_used() {
    let mut raw = machine("sda");
    raw.smart.clear();
    add_smart(&mut raw, "sda", "STRANGER", 1111, 0);
    assert_eq!(hours(&raw, ""), [None]);
}

#[test]
fn colliding_serials_and_wwns_match_nothing_and_join_nothing() {
    let dock = |name: &str| json!({ "name": name, "serial": "DOCK12345", "wwn": "0x5000000000000001", "tran": "usb" });
    let mut raw = machine("mirror-0|.sda|.sdb|.wwn-0x5000000000000001|.usb-Dock_DOCK12345-0:1");
    let lsblk = json!({ "blockdevices": [dock("sda"), dock("sdb")] });
    raw.lsblk = Some(Output::new("lsblk", lsblk.to_string()));
    assert_eq!(hours(&raw, ""), [Some(1111), Some(2222), None, None]);
    assert_eq!(first(&report(&raw, "")).fault_tolerance, 3);
}

#[test]
fn two_slots_on_one_drive_lower_the_tolerance() {
    let report = report(&machine("raidz2-0|.sda1|.sda2|.sdb|.sdc|.sdd"), "");
    assert_eq!(first(&report).fault_tolerance, 1);
    assert!(has_note(
        &wording::notes::of_pool(first(&report)),
        "sda1 and sda2 are on the same physical drive"
    ));
    let ids: Vec<&str> = first(&report)
        .drives()
        .map(|(_, drive)| drive.id.as_str())
        .collect();
    assert_eq!(ids, ["SERIALA", "SERIALA#2", "SERIALB", "sdc", "sdd"]);
}

#[test]
fn names_alone_raise_the_risk_but_leave_the_count() {
    let [shared, single] =
        ["mirror-0|.sda1|.sda2", "sda"].map(|rows| report(&raw(&status("", rows)), ""));
    assert_eq!(first(&shared).fault_tolerance, 1);
    assert_eq!(
        first(&shared).figures.loss_probability.year,
        first(&single).figures.loss_probability.year
    );
}

#[test]
fn a_drive_behind_a_raid_controller_is_tied_only_by_the_config() {
    let mut raw = raw(&status("", "sda"));
    add_smart(&mut raw, "sda", "SERIALA", 1111, 0);
    let text = &mut raw.smart[0].output.text;
    *text = text.replace("\"sat\"", "\"sat+megaraid,2\"").into();
    raw.smart[0].label = "sda-megaraid_2".into();
    assert_eq!(hours(&raw, ""), [None]);
    assert_eq!(
        hours(&raw, "[drives.sda]\nsmart_type = 'megaraid,2'"),
        [Some(1111)]
    );
}

#[test]
fn the_config_describes_drives_without_smart() {
    let report = report(
        &raw(&status("", "mirror-0|./dev/vda1|.vdb")),
        "[drives.vda]\nmodel = 'ST3000DM001'\nage = '2y'\n[drives.vdb]\nafr = '5%'",
    );
    let drives: Vec<_> = first(&report).vdevs[0].leaves().collect();
    assert_eq!(drives[0].drive.power_on_hours, Some(17520));
    assert!(drives[0].drive.rating.afr.0 > 0.1);
    assert_eq!(drives[1].drive.rating.afr.0, 0.05);
}

#[test]
fn settings_that_match_no_drive_are_noted() {
    let report = report(
        &machine("sda"),
        "[drives.SERIALA]\nafr = 0.5\n[drives.SERAILB]\nafr = 0.5",
    );
    assert_eq!(
        wording::notes::of_report(&report),
        ["The config's [drives.SERAILB] applies to no drive."]
    );
}

#[test]
fn a_damaged_side_file_costs_only_itself() {
    let mut raw = machine("mirror-0|.sda|.sdb");
    raw.smart[0].output.text = "{\"device\": ".into();
    raw.list = Some(Output::new("zpool-list.txt", "nonsense"));
    assert_eq!(hours(&raw, ""), [None, Some(2222)]);
    let report = report(&raw, "");
    let notes = wording::notes::of_report(&report);
    assert!(has_note(&notes, "zpool-list.txt: line 1") && has_note(&notes, "sda: line 1"));
    assert!(report.collectors.zpool.success && !report.collectors.smart.success);
}

#[test]
fn pulling_a_drive_takes_all_its_partitions() {
    let config = Config::default();
    let memory = Memory::default();
    let raw = machine("mirror-0|.sda1|.x|mirror-1|.sda2|.y");
    let mut inventory = Inventory::read(&raw, &config, &memory, NOW).unwrap();

    assert!(!inventory.pull("sdq") && inventory.pull("sda1"));
    let report = assess(&inventory, &config, &memory, NOW);
    assert_eq!(first(&report).missing, 2);
}

fn serials(raw: &Raw) -> Vec<Option<String>> {
    first(&report(raw, ""))
        .drives()
        .map(|(_, leaf)| leaf.drive.serial.clone())
        .collect()
}

#[test]
fn a_lost_bay_of_a_dock_is_not_taken_for_the_one_that_is_left() {
    const LOST: &str = "/dev/disk/by-id/usb-Dock_DOCK12345-0:1-part1";
    let docked = |rows: &str| {
        let mut raw = machine(&format!("mirror-0|{rows}"));
        let dock = json!({ "name": "sda", "serial": "DOCK12345", "tran": "usb" });
        let lsblk = json!({ "blockdevices": [dock] });
        raw.lsblk = Some(Output::new("lsblk", lsblk.to_string()));
        raw
    };

    for lost in [
        format!("{LOST} REMOVED"),
        format!("{LOST} FAULTED"),
        format!("1234 UNAVAIL was {LOST}"),
    ] {
        // The drive that is left need not be in any pool.
        for other in ["usb-Dock_DOCK12345-0:0", "sdb"] {
            let serials = serials(&docked(&format!(".{lost}|.{other}")));
            assert!(
                serials[0].is_none() && serials[1].is_some(),
                "{lost}: {serials:?}"
            );
        }
    }

    for lost in [
        format!("{LOST} REMOVED"),
        format!("1234 UNAVAIL was {LOST}"),
    ] {
        let mut back = docked(&format!(".{lost}|.sdb"));
        back.links.insert(LOST.into(), "/dev/sda1".into());
        assert_eq!(serials(&back)[0].as_deref(), Some("SERIALA"), "{lost}");
    }
}

#[test]
fn a_dead_partitions_kernel_name_does_not_lead_to_a_member_that_has_it_now() {
    let of_dead_leaf = |holder: &str| {
        let raw = machine(&format!("mirror-0|./dev/sda1 OFFLINE|.{holder}"));
        serials(&raw).remove(0)
    };
    for holder in ["/dev/disk/by-id/ata-M_SERIALA-part1", UUID, "sda1"] {
        assert_eq!(of_dead_leaf(holder), None, "{holder}");
    }
    assert_eq!(of_dead_leaf("/dev/sda2").as_deref(), Some("SERIALA"));
}

fn read_at(raw: &Raw, minutes_after: i64) -> Inventory {
    let now = NOW + jiff::SignedDuration::from_mins(minutes_after);
    Inventory::read(raw, &Config::default(), &Memory::default(), now).unwrap()
}

fn expiry(mut inventory: Inventory) -> Option<CollectorError> {
    inventory.expire(Hours(0.25));
    inventory.zpool.error
}

#[test]
fn a_capture_from_the_future_is_stale_unless_that_is_only_skew() {
    let raw = machine("sda");
    assert_eq!(expiry(read_at(&raw, -1)), None);
    assert_eq!(read_at(&raw, -2).zpool.last_success, None);
    assert_eq!(
        expiry(read_at(&raw, -2)),
        Some(CollectorError::CaptureFromFuture { date: NOW })
    );
}

#[test]
fn a_capture_keeps_ageing_when_the_clock_is_set_back() {
    let raw = machine("sda");
    let after = |minutes: f64| {
        let mut earlier = read_at(&raw, 5);
        earlier.grow_older(Hours(minutes / 60.0));
        let mut set_back = read_at(&raw, -600);
        set_back.succeed(earlier);
        expiry(set_back)
    };
    assert_eq!(after(9.0), None);
    assert!(matches!(
        after(11.0),
        Some(CollectorError::CaptureNotRenewed { .. })
    ));
}

#[test]
fn a_smart_reading_from_the_future_is_stale_and_said_to_be() {
    let mut raw = machine("sda");
    raw.smart[0].taken_at = Some(NOW + jiff::SignedDuration::from_hours(24));
    let report = report(&raw, "");

    let (_, sda) = first(&report).drives().next().unwrap();
    assert_eq!(sda.drive.smart, crate::assess::pools::SmartStatus::Stale);
    assert_eq!(report.collectors.smart.last_success, Some(NOW));
    let said = crate::view::terminal::report(&report, false);
    assert!(said.contains("2026-12-21"), "{said}");
}
