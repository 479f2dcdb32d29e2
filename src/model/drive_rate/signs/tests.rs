use crate::assess::inventory::Identity;
use crate::assess::pools::Drive;
use crate::assess::report::assess_drive;
use crate::read::config::Config;
use crate::read::smart;
use crate::testing::{NOW, assert_near};
use crate::view::wording::rate::main_reason;

const DISK: &str = "Device Model: ST16000NM001G\nRotation Rate: 7200 rpm\n\
    5 Reallocated_Sector_Ct PO--CK 100 100 010 - 0\n9 Power_On_Hours -O--CK 080 080 000 - 30000\n";
const NVME: &str = "Model Number: X\nPower On Hours: 20000\nAvailable Spare: 100%\n\
    Available Spare Threshold: 10%\nPercentage Used: 110%\nMedia and Data Integrity Errors: 0\n";

fn rated(report: &str, config: &str) -> Drive {
    let identity = Identity::of_reading(smart::parse(report).unwrap().into());
    assess_drive("drive", &identity, &Config::parse(config).unwrap(), NOW)
}

fn afr(drive: &str, sign: &str) -> f64 {
    rated(&format!("{drive}{sign}"), "").rating.afr.0
}

#[test]
fn each_sign_of_failure_alerts_and_can_be_switched_off() {
    let alerts_from = Config::default().alerts.likely_to_fail().0;
    for (sign, factor) in [
        (
            "# 1 Extended offline Completed: read failure 90% 29990 7",
            "self_test",
        ),
        (
            "# 1 Extended offline Completed: read failure 90% 100 7",
            "self_test",
        ),
        (
            "184 End-to-End_Error -O--CK 098 098 099 NOW 2",
            "failing_attribute",
        ),
        ("22 Helium_Level PO---K 090 090 025 - 90", "helium"),
    ] {
        assert!(afr(DISK, sign) > alerts_from, "{sign}");
        let without = rated(
            &format!("{DISK}{sign}"),
            &format!("model.disabled_factors = ['{factor}']"),
        );
        assert_eq!(without.rating.afr.0, afr(DISK, ""), "{sign}");
    }
}

#[test]
fn heat_weighs_little_on_every_interface() {
    for (drive, sign) in [
        (
            DISK,
            "190 Airflow_Temperature_Cel -O---K 044 044 045 NOW 56",
        ),
        (
            DISK,
            "SMART Health Status: Warning - specified temperature exceeded [asc=b, ascq=1]",
        ),
        (NVME, "Critical Warning: 0x02"),
    ] {
        assert_near(afr(drive, sign) - afr(drive, ""), super::OVERHEATED, 1e-9);
    }
}

#[test]
fn an_nvme_drive_past_its_endurance_is_not_rated_like_one_that_is_read_only() {
    assert!(5.0 * afr(NVME, "Critical Warning: 0x04") < afr(NVME, "Critical Warning: 0x08"));
    let read_only = rated(&format!("{NVME}Critical Warning: 0x08"), "");
    assert!(main_reason(&read_only.rating).ends_with("read-only"));
}

#[test]
fn an_attribute_that_fails_the_self_assessment_is_not_counted_twice() {
    const FAILED: &str = "SMART overall-health self-assessment test result: FAILED!\n";
    assert_eq!(
        afr(
            DISK,
            &format!("{FAILED}3 Spin_Up_Time PO---- 010 010 021 NOW 9")
        ),
        afr(DISK, FAILED)
    );
}
