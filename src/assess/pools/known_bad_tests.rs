//! Firmware deadlines and SMR drives, from SMART to the views.

use crate::assess::plan::Action;
use crate::assess::report::Report;
use crate::facts::alert::{AlertName, Severity};
use crate::facts::units::{Hours, Probability};
use crate::read::raw::{Output, Raw, SmartOutput};
use crate::testing::*;
use crate::view;
use crate::view::wording;
use serde_json::json;

const FATAL_HOUR: u64 = 32_768;
const SMR: &str = "WDC WD60EFAX-68SHWN0";
const CMR: &str = "WDC WD60EFRX-68L0BN1";

fn add_drive(raw: &mut Raw, disk: &str, model: &str, firmware: &str, hours: u64) {
    let report = json!({
        "device": { "name": format!("/dev/{disk}") },
        "model_name": model, "serial_number": disk.to_uppercase(), "firmware_version": firmware,
        "rotation_rate": if model.starts_with("WDC") { 5400 } else { 0 },
        "power_on_time": { "hours": hours },
    });
    raw.smart.push(SmartOutput::new(
        Output::new(disk, report.to_string()),
        disk,
        Some(NOW),
    ));
}

/// `hours_left` are those of `sda`, `sdb` and so on. With none, the drive has fixed firmware.
fn ssds(scan: &str, rows: &str, hours_left: &[Option<u64>]) -> Report {
    let mut raw = raw(&status(scan, rows));
    for (letter, left) in ('a'..).zip(hours_left) {
        let firmware = if left.is_some() { "HPD5" } else { "HPD8" };
        add_drive(
            &mut raw,
            &format!("sd{letter}"),
            "HP VO0480JFDGT",
            firmware,
            FATAL_HOUR - left.unwrap_or(240),
        );
    }
    report(&raw, "")
}

fn mirror(hours_left: [Option<u64>; 2]) -> Report {
    ssds("", "mirror-0|.sda|.sdb", &hours_left)
}

fn certain_horizons(report: &Report) -> [bool; 3] {
    let loss = first(report).figures.loss_probability;
    [loss.day, loss.month, loss.year].map(|chance| chance == Probability::CERTAIN)
}

fn deadline_alert(report: &Report) -> Option<(Severity, &str)> {
    let alert = report
        .alerts
        .iter()
        .find(|alert| alert.name == AlertName::ZpoolFirmwareDeadline)?;
    Some((alert.severity, &alert.summary))
}

#[test]
fn a_mirror_bought_together_is_lost_in_the_horizons_that_reach_its_hour() {
    let report = mirror([Some(240), Some(300)]);
    let pool = first(&report);

    assert_eq!(certain_horizons(&report), [false, true, true]);
    assert_eq!(
        pool.figures.loss_probability_low.month,
        Probability::CERTAIN
    );
    assert_eq!(pool.vdevs[0].loss_probability.month, Probability::CERTAIN);
    assert_eq!(pool.figures.mttdl_hours, Hours(300.0));
    assert!(
        wording::verdict::of_pool(pool).contains("2026-12-30"),
        "{}",
        wording::verdict::of_pool(pool)
    );

    let (severity, summary) = deadline_alert(&report).unwrap();
    assert!(
        severity == Severity::Critical && summary.contains("2026-12-30"),
        "{summary}"
    );
    assert_eq!(pool.advice[0].action(), Action::UpdateFirmware);
    assert!(
        wording::advice::summary(&pool.advice[0]).contains("HPD8"),
        "{}",
        wording::advice::summary(&pool.advice[0])
    );
    assert!(pool.advice[0].effect.unwrap().then.year.0 < 0.01);
    assert!(view::metrics::render(&report, None).contains("drive=\"SDA\"} 864000\n"));
}

#[test]
fn a_deadline_warns_within_a_year_and_is_only_a_note_before_that() {
    let within_a_year = mirror([Some(5000), Some(5000)]);
    assert_eq!(certain_horizons(&within_a_year), [false, false, true]);
    assert_eq!(deadline_alert(&within_a_year).unwrap().0, Severity::Warning);

    let far_off = mirror([Some(20_000), Some(20_000)]);
    assert_eq!(
        (certain_horizons(&far_off), deadline_alert(&far_off)),
        ([false; 3], None)
    );
    assert!(has_note(
        &wording::notes::of_pool(first(&far_off)),
        "SDA and SDB: With its firmware, HPD5"
    ));
}

#[test]
fn fixed_firmware_changes_nothing() {
    let report = mirror([None, None]);
    assert_eq!(
        (certain_horizons(&report), deadline_alert(&report)),
        ([false; 3], None)
    );
    assert!(!has_note(
        &wording::notes::of_pool(first(&report)),
        "firmware"
    ));
}

#[test]
fn a_deadline_that_the_vdev_survives_adds_the_risk_of_a_repair() {
    let year = |report: &Report| first(report).figures.loss_probability.year.0;
    let [none, one, months_apart] =
        [[None, None], [Some(240), None], [Some(240), Some(4000)]].map(mirror);

    assert!(
        2.0 * year(&none) < year(&one)
            && year(&one) < year(&months_apart)
            && year(&months_apart) < 0.1
    );
    assert_eq!(
        first(&months_apart)
            .figures
            .unrepaired_annual_loss_probability,
        Probability::CERTAIN
    );
}

#[test]
fn a_deadline_counts_together_with_the_slots_that_are_still_missing() {
    const ROWS: &str = "raidz1-0|.sda|.sdb|.sdc FAULTED";
    assert_eq!(
        certain_horizons(&ssds("", ROWS, &[Some(2), None])),
        [true; 3]
    );
    assert_eq!(
        certain_horizons(&ssds("", ROWS, &[Some(2000), None])),
        [false; 3]
    );

    let being_filled = ssds(
        RESILVER,
        "mirror-0|.sda|.sdb ONLINE (resilvering)",
        &[Some(2000), Some(2000)],
    );
    assert_eq!(certain_horizons(&being_filled), [false, false, true]);
}

/// A pool of CMR disks, but for `smr`.
fn disks(scan: &str, rows: &str, smr: &[&str]) -> Report {
    let mut raw = raw(&status(scan, rows));
    for disk in ["sda", "sdb", "sdc", "sdd"] {
        add_drive(
            &mut raw,
            disk,
            if smr.contains(&disk) { SMR } else { CMR },
            "83.00A83",
            20_000,
        );
    }
    report(&raw, "")
}

#[test]
fn an_smr_drive_is_named_in_every_view_and_a_cmr_one_advised() {
    let report = disks("", "mirror-0|.sda|.sdb", &["sdb"]);
    let page = view::page::StatusPage::new(&report, Hours::DAY).to_string();
    let views = [
        view::terminal::report(&report, false),
        view::nagios::render(&report).1,
        page,
        view::json::report(&report),
    ];
    for view in views {
        assert!(view.contains("1 SMR drive"), "{view}");
    }
    assert!(
        view::metrics::render(&report, None)
            .contains("_smr{pool=\"tank\",vdev=\"mirror-0\",drive=\"SDB\"} 1\n")
    );

    let step = first(&report)
        .advice
        .iter()
        .find(|advice| advice.action() == Action::ReplaceSmr)
        .unwrap();
    assert!(
        wording::advice::command(step) == "zpool replace tank sdb NEW-DISK"
            && wording::advice::summary(step).contains("CMR"),
        "{step:?}"
    );
    assert!(!view::terminal::report(&disks("", "mirror-0|.sda|.sdb", &[]), true).contains("SMR"));
}

#[test]
fn an_smr_drive_is_known_by_its_name_alone_and_the_config_has_the_last_word() {
    let raw = raw(&status(
        "",
        "mirror-0|.ata-ST4000DM004-2CV104_ZFN0AAAA|.sdb",
    ));
    let are_smr = |config: &str| -> Vec<bool> {
        first(&report(&raw, config)).vdevs[0]
            .leaves()
            .map(|leaf| leaf.drive.smr)
            .collect()
    };
    assert_eq!(are_smr(""), [true, false]);
    assert_eq!(
        are_smr("drives.ZFN0AAAA.smr = false\ndrives.sdb.smr = true"),
        [false, true]
    );
}

#[test]
fn a_resilver_is_longer_onto_an_smr_drive_and_not_from_one() {
    let whole_in = |smr: &[&str]| {
        let report = disks(RESILVER, "mirror-0|.sda|.sdb ONLINE (resilvering)", smr);
        first(&report).figures.whole_in.unwrap().0
    };
    assert_near(whole_in(&["sdb"]), 13.0 * whole_in(&[]), 1e-9);
    assert_eq!(whole_in(&["sda"]), whole_in(&[]));
}

#[test]
fn an_smr_spare_repairs_slowly_and_is_the_last_to_be_chosen() {
    let mttr = |smr: &[&str]| {
        let report = disks("", "mirror-0|.sda|.sdb|spares:|sdc AVAIL", smr);
        first(&report).vdevs[0].mttr_hours.0
    };
    assert_near(mttr(&["sdc"]), 13.0 * mttr(&[]), 1e-9);

    let degraded = disks(
        "",
        "mirror-0|.sda|.sdb FAULTED|spares:|sdc AVAIL|sdd AVAIL",
        &["sdc"],
    );
    let commands: Vec<String> = first(&degraded)
        .advice
        .iter()
        .map(wording::advice::command)
        .collect();
    assert_eq!(commands[0], "zpool replace tank sdb sdd");
    assert!(
        commands.contains(&"zpool remove tank sdc && zpool add tank spare NEW-DISK".into()),
        "{commands:?}"
    );
}
