//! Plans, by the commands that they come to.

use crate::assess::plan::{Action, Advice, Stage};
use crate::assess::report::Report;
use crate::read::raw::{Output, Raw};
use crate::testing::*;
use crate::view::wording::advice::{command, summary};
use serde_json::json;

/// Drives so sound that no hardware is worth buying.
const SOUND: &str = "[model]\nafr = 0.001\nresilver_time = '20h'\n";
const FIXED: &str = "[model]\nafr = 0.02\nresilver_time = '20h'\ncorrelation = 2\n";
const CHECKPOINT: &str =
    "none requested\ncheckpoint: created Mon Dec 14 10:00:00 2026, consumes 1.2G";
const REMOVAL: &str =
    "none requested\nremove: Evacuation of x in progress since Sat Dec 19 08:00:00 2026";
const REBUILD: &str = "resilver (draid2-0) in progress since Sat Dec 19 08:00:00 2026";

fn commands_of(report: &Report) -> Vec<String> {
    first(report).advice.iter().map(command).collect()
}

/// The plan, and then what is only for the curious.
fn all_advice(report: &Report) -> impl Iterator<Item = &Advice> {
    let pool = first(report);
    pool.advice.iter().chain(&pool.more_advice)
}

#[track_caller]
fn assert_plan(scan: &str, rows: &str, expected: &[&str]) {
    let config = format!("{SOUND}[drives.sick]\nafr = 0.2");
    let report = report(&raw(&status(scan, rows)), &config);
    let repairs = first(&report)
        .advice
        .iter()
        .filter(|advice| advice.stage == Stage::Repair);
    assert_eq!(repairs.map(command).collect::<Vec<_>>(), expected, "{rows}");
}

#[test]
fn the_plan_brings_back_then_unbars_replaces_the_dead_frees_the_spare_and_replaces_the_sick() {
    assert_plan(
        CHECKPOINT,
        "raidz3-0|.sick|.spare-1|..b|..s|.c FAULTED|.d OFFLINE|.e|spares:|s INUSE",
        &[
            "zpool online tank d",
            "zpool checkpoint -d -w tank",
            "zpool replace tank c NEW-DISK",
            "zpool detach tank s",
            "zpool replace tank sick NEW-DISK",
        ],
    );
}

#[test]
fn each_spare_is_offered_once_and_to_the_vdev_with_least_left() {
    assert_plan(
        "",
        "raidz2-0|.a FAULTED|.b|.c|.d|mirror-1|.e FAULTED|.f|special:|mirror-2|.g FAULTED|.h|spares:|s AVAIL",
        &[
            "zpool replace tank e s",
            "zpool replace tank g NEW-DISK",
            "zpool replace tank a NEW-DISK",
        ],
    );
}

#[test]
fn a_slot_with_a_spare_or_a_replacement_gets_the_command_that_zfs_takes() {
    for (slot, expected) in [
        (
            ".spare-0|..a FAULTED|..s",
            &["zpool replace tank a NEW-DISK"][..],
        ),
        (
            ".spare-0|..a FAULTED|..sick",
            &["zpool replace tank a NEW-DISK"],
        ),
        (".spare-0|..sick|..s", &["zpool replace tank sick NEW-DISK"]),
        (".spare-0|..a OFFLINE|..s", &["zpool online tank a"]),
        (
            ".spare-0|..a FAULTED|..s FAULTED",
            &["zpool detach tank s", "zpool replace tank a NEW-DISK"],
        ),
        (
            ".replacing-0|..a|..n REMOVED",
            &["zpool detach tank n", "zpool replace tank a NEW-DISK"],
        ),
        (
            ".replacing-0|..a/old UNAVAIL|..a FAULTED",
            &["zpool detach tank a", "zpool replace tank a NEW-DISK"],
        ),
        (".replacing-0|..a FAULTED|..n", &["zpool detach tank a"]),
    ] {
        assert_plan("", &format!("mirror-0|{slot}|.b"), expected);
    }
    assert_plan(
        RESILVER,
        "mirror-0|.replacing-0|..a OFFLINE|..n|.b",
        &["zpool status tank"],
    );
}

#[test]
fn logs_caches_and_spares_are_repaired_each_in_their_own_way() {
    for (rows, expected) in [
        (
            "logs:|mirror-1|.l|.m FAULTED|spares:|s AVAIL",
            "zpool replace tank m NEW-DISK",
        ),
        (
            "logs:|mirror-1 UNAVAIL|.l FAULTED|.m FAULTED",
            "zpool remove tank mirror-1",
        ),
        ("cache:|c FAULTED", "zpool remove tank c"),
        ("cache:|c OFFLINE", "zpool online tank c"),
        (
            "spares:|s UNAVAIL",
            "zpool remove tank s && zpool add tank spare NEW-DISK",
        ),
    ] {
        assert_plan("", &format!("mirror-0|.a|.b|{rows}"), &[expected]);
    }
}

#[test]
fn a_new_drive_is_filled_in_the_way_that_zfs_permits_just_then() {
    let draid = "draid2-0|.a FAULTED|.b FAULTED|.c|.d|raidz3-1|.e FAULTED|.f|.g|.h|spares:|s AVAIL|draid2-0-0 AVAIL";
    let sequential = [
        "zpool replace -s tank a draid2-0-0",
        "zpool replace -s tank b s",
        "zpool wait -t resilver tank && zpool replace tank e NEW-DISK",
    ];
    assert_plan("", draid, &sequential);
    assert_plan(REBUILD, draid, &sequential);
    assert_plan(
        RESILVER,
        draid,
        &[
            "zpool replace tank a draid2-0-0",
            "zpool replace tank b s",
            "zpool replace tank e NEW-DISK",
        ],
    );
}

#[test]
fn a_removal_is_stopped_for_a_dead_drive_and_bars_every_purchase() {
    assert_plan(
        REMOVAL,
        "x|mirror-1|.a FAULTED|.b",
        &["zpool remove -s tank", "zpool replace tank a NEW-DISK"],
    );
    let report = report(&raw(&status(REMOVAL, "x|mirror-1|.a|.b")), FIXED);
    assert!(first(&report).advice.is_empty() && first(&report).more_advice.is_empty());
}

fn with_labels(rows: &str, labelled_disks: &[&str]) -> Raw {
    let disk = |name: &&str| json!({ "name": name, "children": [{ "fstype": "zfs_member", "label": "tank" }] });
    let lsblk = json!({ "blockdevices": labelled_disks.iter().map(disk).collect::<Vec<_>>() });
    Raw {
        lsblk: Some(Output::new("lsblk", lsblk.to_string())),
        ..raw(&status("", rows))
    }
}

#[test]
fn a_renamed_disk_is_imported_by_id_unless_its_label_is_known_to_be_gone() {
    let rows = "mirror-0|.sda|.1259135241785945 UNAVAIL was /dev/sdb1";
    let import = ["zpool export tank && zpool import -d /dev/disk/by-id tank"];
    assert_plan("", rows, &import);
    assert_eq!(
        commands_of(&report(&with_labels(rows, &["sda", "sdc"]), SOUND)),
        import
    );
    assert_eq!(
        commands_of(&report(&with_labels(rows, &["sda"]), SOUND)),
        ["zpool replace tank 1259135241785945 NEW-DISK"]
    );
}

#[test]
fn a_name_that_a_working_disk_also_has_is_never_put_into_a_command() {
    let report = report(
        &with_labels("mirror-0|.sda|.sda FAULTED corrupted data", &["sda"]),
        SOUND,
    );
    assert_eq!(commands_of(&report), ["zpool replace tank GUID NEW-DISK"]);
}

#[test]
fn commands_use_the_names_that_plain_zpool_status_prints() {
    let rows = "mirror-0|./dev/disk/by-id/a-part1 FAULTED|./dev/sdb1|spares:|/dev/disk/by-id/s-part1 AVAIL";
    let mut raw = raw(&status("", rows));
    assert_eq!(
        commands_of(&report(&raw, SOUND)),
        ["zpool replace tank /dev/disk/by-id/a-part1 s"]
    );

    let list = "tank\t4T\t1T\t3T\n\tmirror-0\t4T\t1T\t3T\n\ta\t4T\t-\t-\n\tsdb\t4T\t-\t-\nspare - - -\n\ts\t4T\t-\t-\n";
    raw.list = Some(Output::new("list", list));
    assert_eq!(
        commands_of(&report(&raw, SOUND)),
        ["zpool replace tank a s"]
    );
}

#[test]
fn a_spare_on_a_partition_is_never_named_by_its_whole_disk() {
    for spare in ["/dev/sdg2", "/dev/da3p1", "sdg1"] {
        assert_plan(
            "",
            &format!("mirror-0|.a FAULTED|.b|spares:|{spare} AVAIL"),
            &[&format!("zpool replace tank a {spare}")],
        );
    }
}

#[test]
fn commands_are_safe_to_paste() {
    let text =
        status("", "mirror-1|.e|.$(f) FAULTED|spares:|s AVAIL").replace("tank", "cold store");
    assert_eq!(
        commands_of(&report(&raw(&text), SOUND)),
        ["zpool replace 'cold store' '$(f)' s"]
    );
}

#[test]
fn a_partition_needs_its_table_and_a_boot_pool_its_loader() {
    let first_step = |pool: &str, leaf: &str| {
        let text = status("", &format!("mirror-0|.{leaf} FAULTED|.b")).replace("tank", pool);
        summary(&first(&report(&raw(&text), SOUND)).advice[0])
    };
    let of_boot_pool = first_step("rpool", "ata-M_SERIAL1-part3");
    assert!(
        of_boot_pool.contains("partition table")
            && of_boot_pool.contains("install the boot loader")
    );
    assert!(first_step("tank", "sda2").contains("partition table"));
    assert!(
        !first_step("tank", "/dev/sda1").contains("partition")
            && !first_step("tank", "nvme0n1").contains("partition")
    );
}

#[test]
fn errors_are_cleared_and_checked_and_only_confirmed_damage_is_restored() {
    let plan = |scan: &str, [from, to]: [&str; 2]| {
        let text = status(scan, "mirror-0|.a|.b").replace(from, to);
        commands_of(&report(&raw(&text), SOUND)).join("; ")
    };
    assert_eq!(
        plan("", ["a  ONLINE  0 0 0", "a  ONLINE  0 0 7"]),
        "zpool clear tank a && zpool scrub tank"
    );
    assert_eq!(
        plan("", ["ONLINE  0 0 0", "ONLINE  0 0 7"]),
        "zpool clear tank && zpool scrub tank"
    );

    let listed = ["No known data errors", "2 data errors"];
    assert_eq!(plan("", listed), "zpool scrub tank");
    assert_eq!(
        plan("scrub repaired 0B in 01:00:00 with 2 errors", listed),
        "zpool status -v tank; zpool scrub tank"
    );
}

#[test]
fn a_suspended_pool_is_told_what_to_do_if_zfs_will_not_resume_it() {
    let complaint = "status: One or more devices are faulted in response to IO failures.\n  scan:";
    let report = report(
        &raw(&status("", "mirror-0|.a|.b").replace("  scan:", complaint)),
        "",
    );
    assert_eq!(commands_of(&report), ["zpool clear tank"]);
    assert!(summary(&first(&report).advice[0]).ends_with("still gives an I/O error, reboot."));
}

#[test]
fn a_suspension_by_multihost_rules_out_other_hosts_first() {
    let complaint = "status: The pool is suspended because multihost writes failed\n  scan:";
    let report = report(
        &raw(&status("", "mirror-0|.a|.b FAULTED").replace("  scan:", complaint)),
        "",
    );
    let actions: Vec<Action> = first(&report).advice.iter().map(Advice::action).collect();
    assert_eq!(actions, [Action::RuleOutOtherHosts, Action::Reconnect]);
}

#[test]
fn hardware_is_advised_only_for_the_risk_that_is_left_after_repairs() {
    let degraded = report(&raw(&status("", "mirror-0|.a|.b FAULTED")), FIXED);
    assert!(first(&degraded).figures.loss_probability.year.0 > 1e-4);
    assert_eq!(commands_of(&degraded), ["zpool replace tank b NEW-DISK"]);
    assert_eq!(
        command(&first(&degraded).more_advice[0]),
        "zpool attach tank a NEW-DISK"
    );

    let with_bare_disk = report(&raw(&status(CHECKPOINT, "x|mirror-1|.a|.b")), FIXED);
    assert_eq!(
        commands_of(&with_bare_disk),
        [
            "zpool checkpoint -d -w tank",
            "zpool attach tank x NEW-DISK"
        ]
    );
}

#[test]
fn spares_that_could_not_step_in_are_set_free_for_nothing() {
    let rows = "mirror-0|.a|.b|spares:|s AVAIL";
    assert_eq!(
        commands_of(&report(&raw(&status(CHECKPOINT, rows)), SOUND)),
        ["zpool checkpoint -d -w tank"]
    );
    let without_zed = report(
        &Raw {
            spare_agent_is_stopped: true,
            ..raw(&status("", rows))
        },
        SOUND,
    );
    assert_eq!(first(&without_zed).advice[0].action(), Action::StartZed);
}

#[test]
fn the_figure_of_a_step_matches_assessing_the_changed_pool() {
    let year = |scan, rows: &str| {
        let report = report(&raw(&status(scan, rows)), FIXED);
        first(&report).figures.loss_probability.year.0
    };
    let advised = |rows, action| {
        let report = report(&raw(&status("", rows)), FIXED);
        let step = all_advice(&report).find(|advice| advice.action() == action);
        step.unwrap().effect.unwrap().then.year.0
    };

    let whole = "mirror-0|.a|.b|raidz1-1|.c|.d|.e";
    let filling = "mirror-0|.a|.b ONLINE (resilvering)|raidz1-1|.c|.d|.e";
    assert_near(
        advised(whole, Action::AddSpare),
        year("", &format!("{whole}|spares:|s AVAIL")),
        1e-9,
    );
    assert_near(
        advised(
            "mirror-0|.a|.b FAULTED|raidz1-1|.c|.d|.e",
            Action::ReplaceMissing,
        ),
        year(RESILVER, filling),
        1e-9,
    );
    assert_near(
        advised("a|raidz1-1|.c|.d|.e", Action::Attach),
        year(RESILVER, filling),
        1e-9,
    );
}

#[test]
fn a_drive_worse_than_a_new_one_is_worth_replacing_and_a_brand_new_one_is_not() {
    let report = report(
        &raw(&status("", "mirror-0|.old|.new")),
        "[drives.old]\nafr = '9%'\n[drives.new]\nage = '1h'",
    );
    let drives: Vec<&str> = all_advice(&report).filter_map(Advice::drive).collect();
    assert_eq!(drives, ["old"]);
}

#[test]
fn buying_stops_once_the_risk_is_low_enough() {
    let config = format!("{SOUND}[drives.old]\nafr = '9%'\n[drives.older]\nafr = '10%'");
    let with_old_drives = report(&raw(&status("", "mirror-0|.old|.older")), &config);
    assert!(first(&with_old_drives).figures.loss_probability.year.0 > 1e-4);
    assert_eq!(commands_of(&with_old_drives).len(), 1);
    assert!(!first(&with_old_drives).more_advice.is_empty());

    let config = format!("{SOUND}[drives.x]\nafr = '0.4%'\n[drives.y]\nafr = '0.3%'");
    let with_two_weak_vdevs = report(&raw(&status("", "x|y")), &config);
    assert_eq!(
        commands_of(&with_two_weak_vdevs),
        [
            "zpool attach tank x NEW-DISK",
            "zpool attach tank y NEW-DISK"
        ]
    );
}

#[test]
fn buying_goes_on_while_the_risk_stays_high() {
    let config = "[model]\nafr = '2%'\n[drives.a]\nafr = '12%'\n[drives.b]\nafr = '12%'";
    let report = report(&raw(&status("", "raidz1-0|.a|.b|.c|.d|.e|.f")), config);
    assert_eq!(commands_of(&report).len(), 3);
    assert!(first(&report).more_advice.is_empty());
}
