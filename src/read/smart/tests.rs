use super::*;
use crate::facts::drive::{Defects, DriveConcern, HeliumLoss, Media, SelfTestKind};
use crate::facts::smart_note::{SmartNote, SmartNoteKind};
use crate::testing::{lab_files, seeded_cases};
use proptest::prelude::*;

fn has_note(notes: &[SmartNote], words: &str) -> bool {
    notes.iter().any(|note| note.text.contains(words))
}

const BANNER: &str = "smartctl 7.4 2023-08-01 r5530 [x86_64-linux] (local build)\n";

fn text(body: &str) -> SmartReading {
    parse(&format!("{BANNER}{body}")).unwrap()
}

fn disk(attributes: &[(u8, &str, &str)], more: &str) -> SmartReading {
    let row = |(id, name, raw): &(u8, &str, &str)| {
        format!("{id:3} {name} 0x0033 100 100 010 Pre-fail Always - {raw}\n")
    };
    text(&format!(
        "Device Model: ST1\nRotation Rate: 7200 rpm\n{}{more}",
        attributes.iter().map(row).collect::<String>()
    ))
}

/// `rows` are attributes as `ID NAME VALUE RAW`, split by `|`.
fn ssd(model: &str, firmware: &str, rows: &str, more: &str) -> SmartReading {
    let row = |row: &str| {
        let [id, name, value, raw] = row.trim().splitn(4, ' ').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        format!("{id} {name} -O--CK {value} {value} 000 - {raw}\n")
    };
    let rows: String = rows.split('|').map(row).collect();
    text(&format!(
        "Device Model: {model}\nFirmware Version: {firmware}\nRotation Rate: Solid State Device\n{rows}{more}"
    ))
}

/// A disk at hour 5,000. `tests` are `DESCRIPTION STATUS LEFT HOUR`, newest first.
fn tested_disk(tests: &[&str]) -> SmartReading {
    let rows: String = tests
        .iter()
        .zip(1..)
        .map(|(test, number)| format!("#{number:2}  {test}  -\n"))
        .collect();
    disk(&[(9, "Power_On_Hours", "5000")], &rows)
}

#[test]
fn packed_counts_are_unpacked() {
    let reading = disk(
        &[
            (5, "Reallocated_Sector_Ct", "138 (0 26)"),
            (187, "Reported_Uncorrect", "20293723422783"),
            (188, "Command_Timeout", "8 9 42"),
            (197, "Current_Pending_Sector", "70000"),
            (198, "Offline_Uncorrectable", "0x0010"),
        ],
        "",
    );
    assert_eq!(
        reading.defects,
        Defects::from_counts([138, 63, 42, 70000, 16].map(Some))
    );

    let packed = disk(&[(188, "Command_Timeout", "4295032833")], "");
    assert_eq!(packed.defects.timeouts, Some(1));
}

#[test]
fn an_underflowed_count_is_unknown() {
    let reading = disk(&[(197, "Current_Pending_Sector", "4294967290")], "");
    assert_eq!(
        (reading.defects.pending, reading.has_garbled_count),
        (None, true)
    );
}

#[test]
fn hours_are_taken_from_the_clock_that_can_be_believed() {
    let hours = |raw, more| disk(&[(9, "Power_On_Hours", raw)], more).power_on_hours;
    let log = "# 1 Short offline Completed without error 00% 3725 -\n# 2 Short offline Completed without error 00% 64236 -\n";
    let farm = "Seagate Field Access Reliability Metrics log (FARM) (GP Log 0xa6)\n\t\tPower on Hours: 27000\n\t\tSpindle Power on Hours: 99999\n";
    assert_eq!(hours("37054h+12m+58.233s", ""), Some(37054));
    assert_eq!(hours("4661094", ""), None);
    assert_eq!(
        hours(
            "947984h+35m",
            "0x01  0x010  4  53190  ---  Power-on Hours\n"
        ),
        Some(53190)
    );
    assert_eq!(hours("3851", log), Some(68087));
    assert_eq!(hours("70584", log), Some(70584));
    assert_eq!(hours("12", farm), Some(27000));
    assert_eq!(hours("28000", farm), Some(28000));
}

#[test]
fn farm_hours_are_read_from_json_too() {
    for farm in [
        r#""page_1_drive_information": {"poh": 27000}"#,
        r#""drive_information": {"power_on_hour": 27000}"#,
    ] {
        let reading = parse(&format!(
            r#"{{"smartctl": {{}}, "power_on_time": {{"hours": 12}}, "seagate_farm_log": {{{farm}}}}}"#
        ))
        .unwrap();
        assert_eq!(reading.power_on_hours, Some(27000));
        assert!(has_note(&reading.notes, "the counter was reset"));
    }
}

#[test]
fn nvme_counters_are_read_in_any_locale() {
    for hours in ["12,629", "12.629", "12 629", "12’629", "12629"] {
        let reading = text(&format!(
            "Model Number: X\nCritical Warning: 0x04\nAvailable Spare: 55%\nAvailable Spare Threshold: 10%\nPercentage Used: 114%\nPower On Hours: {hours}\n"
        ));
        assert_eq!(
            (reading.power_on_hours, reading.media),
            (Some(12629), Some(Media::Nvme))
        );
        assert_eq!(
            (reading.wear, reading.spare_used, reading.critical_warning),
            (Some(1.14), Some(0.5), Some(4))
        );
    }
}

#[test]
fn a_drive_that_keeps_no_count_of_spare_blocks_has_not_run_out() {
    let emulated = parse(&lab_files("smart/nvme0n1.json")[0]).unwrap();
    assert_eq!(emulated.spare_used, None);
}

#[test]
fn sas_drives_give_their_defects_and_decimal_hours() {
    let reading = text(
        "Vendor: HGST\nProduct: HUS72\nSMART Health Status: FAILURE PREDICTION THRESHOLD EXCEEDED [asc=5d]\nElements in grown defect list: 9\nread: 0 8 0 8 60 16.4 2\nwrite: 0 2 0 2 23 57.1 3\n  number of hours powered up = 8347.20\n",
    );
    assert_eq!(reading.model.as_deref(), Some("HGST HUS72"));
    assert_eq!(reading.passed, Some(false));
    assert_eq!(reading.power_on_hours, Some(8347));
    assert_eq!(reading.defects.reallocated, Some(9));
    assert_eq!(reading.defects.uncorrectable, Some(5));
}

#[test]
fn silence_is_a_reading_with_its_reason_and_other_text_is_an_error() {
    assert!(text("Device is in STANDBY mode, exit(2)\n").is_asleep);
    let refused = text("Smartctl open device: /dev/sda failed: Permission denied\n");
    assert!(
        !refused.is_asleep && !refused.has_data() && has_note(&refused.notes, "Permission denied")
    );
    assert_eq!(refused.notes[0].kind, SmartNoteKind::Denied);

    let other_text = parse("$ ls\nhello\n").unwrap_err().to_string();
    assert!(other_text.starts_with("line 2: expected the output of smartctl"));
    let two_runs = parse(&BANNER.repeat(2)).unwrap_err();
    assert!(two_runs.cause.contains("second run"));
    assert!(parse("{\"pools\": {}}").is_err());
}

#[test]
fn wear_is_read_on_each_makers_own_scale() {
    const SILICON_MOTION: &str =
        "161 A 100 9|163 B 100 9|164 C 100 9|167 D 100 1500|168 E 100 3000";
    for (model, firmware, rows, wear) in [
        (
            "WDC  WDS100T1R0A-68A4W0",
            "411000WR",
            "230 Media_Wearout_Indicator 003 0x0310030a0310",
            Some(0.03),
        ),
        (
            "SanDisk SSD PLUS 480GB",
            "UG4500RL",
            "230 Perc_Write/Erase_Count 100 4000 3082 4000",
            Some(0.12),
        ),
        (
            "CT500MX500SSD1",
            "M3CR023",
            "202 Percent_Lifetime_Remain 206 150",
            Some(1.5),
        ),
        (
            "CT500MX500SSD1",
            "M3CR023",
            "202 Unknown_SSD_Attribute 070 30",
            Some(0.3),
        ),
        (
            "MTFDDAK480TDS",
            "D3DJ004",
            "202 Percent_Lifetime_Remain 096 9000",
            Some(0.04),
        ),
        (
            "KINGSTON SA400S37240G",
            "SBFK71E0",
            "231 SSD_Life_Left 005 95",
            Some(0.05),
        ),
        (
            "KINGSTON SA400S37240G",
            "03070009",
            "231 SSD_Life_Left 095 5",
            Some(0.05),
        ),
        (
            "SATA SSD",
            "SBFM61.3",
            "231 SSD_Life_Left 100 20",
            Some(0.8),
        ),
        (
            "SK hynix SC311",
            "7000",
            "177 Wear_Leveling_Count 098 40|233 Media_Wearout_Indicator 003 98",
            Some(0.02),
        ),
        (
            "SK hynix SC311",
            "7000",
            "177 Wear_Leveling_Count 253 0|233 Media_Wearout_Indicator 001 100",
            Some(0.0),
        ),
        (
            "INTEL SSDSC2BB480G4T",
            "D201DL13",
            "233 Media_Wearout_Indicator 100 777|245 Unknown 040 40",
            Some(0.6),
        ),
        (
            "TOSHIBA THNSNJ256PCSZ",
            "JZET",
            "173 Unknown_Attribute 180 4711",
            Some(0.2),
        ),
        ("Any", "1", SILICON_MOTION, Some(0.5)),
        (
            "Any",
            "1",
            &format!("{SILICON_MOTION}|169 F 100 45"),
            Some(0.55),
        ),
        ("Any", "1", "177 Wear_Leveling_Count 080 600", Some(0.2)),
        ("Any", "1", "177 Wear_Leveling_Count 100 16000", None),
        ("Any", "1", "233 Media_Wearout_Indicator 000 1634", None),
    ] {
        let reading = ssd(model, firmware, rows, "");
        assert_eq!(reading.wear, wear, "{model}: {rows}");
        assert_eq!(has_note(&reading.notes, "wear is unknown"), wear.is_none());
    }
}

#[test]
fn the_statistics_give_the_wear_unless_they_are_not_kept_or_stuck() {
    let wear = |value: &str, used: u8| {
        let statistic =
            format!("0x07  0x008  1  {used}  N--  Percentage Used Endurance Indicator\n");
        ssd(
            "Samsung SSD 850",
            "1",
            &format!("177 Wear_Leveling_Count {value} 9"),
            &statistic,
        )
        .wear
    };
    assert_eq!(wear("001", 180), Some(1.8));
    assert_eq!(wear("001", 255), Some(2.55));
    assert_eq!(wear("098", 255), Some(0.02));
    assert_eq!(wear("020", 5), Some(0.8));
}

#[test]
fn smartctls_own_guess_at_a_sata_drives_wear_is_not_taken() {
    let json = r#"{"smartctl": {}, "rotation_rate": 0, "endurance_used": {"current_percent": 0},
        "ata_smart_attributes": {"table": [{"id": 177, "name": "Wear_Leveling_Count", "value": 100}]}}"#;
    assert_eq!(parse(json).unwrap().wear, None);
}

#[test]
fn a_flash_drives_counts_are_believed_where_they_can_be_counts() {
    let defects = |model, rows| ssd(model, "1", rows, "").defects;
    let counts = defects("Any", "187 Uncorrectable_Error_Cnt 030 700000");
    assert_eq!(counts.uncorrectable, Some(700_000));

    let counts = defects("Any", "187 Uncorrectable_Error_Cnt 117 700000");
    assert_eq!(counts.uncorrectable, None);

    let counts = defects(
        "INTEL SSDSC2CW120A3",
        "187 Uncorrectable_Error_Cnt 100 4000",
    );
    assert_eq!(counts.uncorrectable, None);

    let counts = defects("Any", "197 Current_Pending_Sector 100 1684300900");
    assert_eq!(counts.pending, None);

    let counts = defects("Any", "198 Offline_Uncorrectable 110 99578816757761");
    assert_eq!(counts.offline_uncorrectable, None);

    let counts = defects("CT500MX500SSD1", "197 Current_Pending_ECC_Cnt 100 1");
    assert_eq!(counts.pending, None);

    let counts = defects("Any", "5 Reallocated_Sector_Ct 100 12288|196 Events 100 3");
    assert_eq!(counts.reallocated, Some(3));

    let counts = defects(
        "Any",
        "5 Reallocated_Sector_Ct 050 2048|196 Events 050 2048",
    );
    assert_eq!(counts.reallocated, Some(2048));

    let counts = defects(
        "M4-CT128M4SSD2",
        "5 Reallocated_Sector_Ct 100 0 (0 1)|196 Events 100 16",
    );
    assert_eq!(counts.reallocated, Some(16));
}

#[test]
fn statistics_that_have_stood_still_do_not_hide_the_hours() {
    let hours = |raw, statistic: u32| {
        disk(
            &[(9, "Power_On_Hours", raw)],
            &format!("0x01  0x010  4  {statistic}  ---  Power-on Hours\n"),
        )
        .power_on_hours
    };
    assert_eq!(
        [hours("13000", 0), hours("13000", 900), hours("900", 13000)],
        [Some(13000); 3]
    );
    assert_eq!(
        hours("60030", 1000),
        Some(1000),
        "attribute 9 counts minutes"
    );
}

#[test]
fn a_failed_self_test_stands_until_one_as_thorough_passes() {
    const SHORT_FAILED: &str = "Short offline  Completed: read failure  40%  4000";
    const LONG_FAILED: &str = "Extended offline  Fatal or unknown error  90%  4000";
    const SHORT_PASSED: &str = "Short offline  Completed without error  00%  4500";
    const LONG_PASSED: &str = "Extended offline  Completed without error  00%  4500";
    const LONG_ABORTED: &str = "Extended offline  Aborted by host  90%  4500";

    let failures = |tests: &[&str]| {
        tested_disk(tests)
            .failed_self_test
            .map_or(0, |test| test.failures)
    };
    assert_eq!(
        failures(&[SHORT_FAILED, LONG_FAILED, LONG_PASSED, LONG_FAILED]),
        2
    );
    assert_eq!(failures(&[LONG_ABORTED, SHORT_PASSED, LONG_FAILED]), 1);
    assert_eq!(failures(&[SHORT_PASSED, SHORT_FAILED]), 0);
    assert_eq!(failures(&[LONG_PASSED, SHORT_FAILED, LONG_FAILED]), 0);

    let test = tested_disk(&[SHORT_FAILED]).failed_self_test.unwrap();
    assert_eq!(
        (test.kind, test.status.as_str(), test.hours_ago),
        (SelfTestKind::Short, "read failure", Some(1000))
    );
}

#[test]
fn a_log_full_of_other_data_gives_neither_hours_nor_failures_but_keeps_a_real_one() {
    let garbage = [
        "Reserved (0x0d)  Completed without error  00%  4100",
        "Vendor (0x75)  Completed: electrical failure  00%  3000",
        "Short offline  Completed: read failure  00%  45000",
    ];
    let reading = tested_disk(&garbage);
    assert_eq!(
        (reading.power_on_hours, reading.failed_self_test),
        (Some(5000), None)
    );
    assert_eq!(
        tested_disk(&["Vendor (0xc3)  Completed: electrical failure  00%  65280"]).failed_self_test,
        None
    );
    assert!(
        tested_disk(&[
            "Short offline  Completed: read failure  40%  4900",
            garbage[0]
        ])
        .failed_self_test
        .is_some()
    );
}

#[test]
fn scsi_and_nvme_self_tests_are_read_from_text_and_json() {
    let reports = [
        format!(
            "{BANNER}Product: X\n  Accumulated power on time, hours:minutes 900:10\n\
             # 1  Background short  Self test in progress ...   -     NOW   - [-   -    -]\n\
             # 2  Background short  Completed                   -     850   - [-   -    -]\n\
             # 3  Background long   Failed in segment -->       3     800   4711 [0x3 0x11 0x0]\n"
        ),
        format!(
            "{BANNER}Model Number: X\nPower On Hours: 900\n\
             0   Short      Aborted: Controller Reset     850    -   -   -   -    -\n\
             1   Extended   Completed: failed segments    800  4711   1   7 0x2 0x81\n"
        ),
        r#"{"device": {"protocol": "SCSI"}, "power_on_time": {"hours": 900},
            "scsi_self_test_0": {"code": {"string": "Background long"}, "result": {"string": "Failed in segment -->"},
                "power_on_time": {"hours": 800}}}"#
            .to_owned(),
        r#"{"device": {"protocol": "NVMe"}, "power_on_time": {"hours": 900}, "nvme_self_test_log": {"table": [null,
            {"self_test_code": {"string": "Extended"}, "self_test_result": {"string": "Completed: failed segments"},
                "power_on_hours": 800}]}}"#
            .to_owned(),
    ];
    for report in reports {
        let test = parse(&report)
            .unwrap()
            .failed_self_test
            .unwrap_or_else(|| panic!("{report}"));
        assert_eq!(
            (test.kind, test.hours_ago, test.failures),
            (SelfTestKind::Extended, Some(100), 1),
            "{report}"
        );
    }
}

#[test]
fn a_failing_attribute_is_told_by_what_it_concerns() {
    let concerns = |rotation: &str, row: &str| -> Vec<DriveConcern> {
        let reading = text(&format!(
            "Device Model: CT1\nRotation Rate: {rotation}\n{row}\n"
        ));
        reading
            .failing_attributes
            .iter()
            .map(|attribute| attribute.concern)
            .collect()
    };

    let row = "184 End-to-End_Error -O--CK 097 097 099 NOW 3";
    assert_eq!(concerns("7200 rpm", row), [DriveConcern::Fault]);

    let row = "3 Spin_Up 0x0027 020 020 021 Pre-fail Always FAILING_NOW 9";
    assert_eq!(concerns("7200 rpm", row), [DriveConcern::Fault]);

    let row = "190 Airflow_Temperature_Cel -O---K 043 040 045 NOW 57";
    assert_eq!(concerns("7200 rpm", row), [DriveConcern::Heat]);

    let row = "202 Percent_Lifetime_Remain ----CK 000 000 001 NOW 100";
    assert_eq!(concerns("Solid", row), [DriveConcern::Endurance]);

    let row = "190 Airflow_Temperature_Cel -O---K 060 040 045 Past 40";
    assert_eq!(concerns("7200 rpm", row), []);

    let row = "190 Airflow_Temperature_Cel PO---K 021 021 069 NOW 21";
    assert_eq!(concerns("Solid", row), []);

    let row = "183 Unknown_Attribute -O--C- 100 100 100 NOW 77";
    assert_eq!(concerns("Solid", row), []);
}

#[test]
fn heat_and_mere_wear_are_told_from_a_fault_on_every_interface() {
    let nvme = |bits: &str, spare: u8, errors: u8| {
        let log = format!(
            "Available Spare: {spare}%\nAvailable Spare Threshold: 10%\nPercentage Used: 120%\n"
        );
        text(&format!(
            "Critical Warning: {bits}\n{log}Media and Data Integrity Errors: {errors}\n"
        ))
        .complaint()
    };
    assert_eq!(nvme("0x00", 100, 0), None);
    assert_eq!(nvme("0x02", 100, 0), Some(DriveConcern::Heat));
    assert_eq!(
        [nvme("0x04", 100, 0), nvme("0x06", 100, 0)],
        [Some(DriveConcern::Endurance); 2]
    );
    assert_eq!(
        [
            nvme("0x04", 60, 0),
            nvme("0x04", 100, 3),
            nvme("0x08", 100, 0)
        ],
        [Some(DriveConcern::Fault); 3]
    );

    let scsi = |status: &str| text(&format!("SMART Health Status: {status}\n")).complaint();
    assert_eq!(
        scsi("Warning - specified temperature exceeded [asc=b, ascq=1]"),
        Some(DriveConcern::Heat)
    );
    assert_eq!(
        scsi("Data channel impending failure general hard drive failure [asc=5d, ascq=30]"),
        Some(DriveConcern::Fault)
    );

    let ata = |flags: &str| {
        let row = format!("194 Temperature_Celsius {flags} 030 030 035 NOW 70");
        text(&format!(
            "SMART overall-health self-assessment test result: FAILED!\n{row}\n"
        ))
        .complaint()
    };
    assert_eq!(
        [ata("PO---K"), ata("-O---K")],
        [Some(DriveConcern::Heat), Some(DriveConcern::Fault)]
    );
}

#[test]
fn helium_is_known_by_its_name_or_its_threshold() {
    let loss = |row: &str| disk(&[], row).helium_loss;
    assert_eq!(
        loss("22 Helium_Level PO---K 080 080 025 - 100"),
        Some(HeliumLoss {
            level: 80,
            threshold: 25
        })
    );
    assert_eq!(
        loss("23 Unknown_Attribute PO---K 090 090 075 - 0"),
        Some(HeliumLoss {
            level: 90,
            threshold: 75
        })
    );
    assert_eq!(loss("22 Helium_Level PO---K 100 100 025 - 6553700"), None);
    assert_eq!(loss("22 Unknown_Attribute -O---K 080 080 000 - 5"), None);
}

#[test]
fn smartctls_warning_and_its_word_on_smr_are_read_from_text_and_json() {
    let from_text = text(
        "Model Family: Any (SMR)\n\n==> WARNING: It may\nhang.\n\nSMART support is: Enabled\n",
    );
    let from_json = r#"{"smartctl": {"output": ["", "==> WARNING: It may", "hang.", "", "More"]},
        "zoned_device": {"capabilities": "device_managed"}}"#;
    for reading in [from_text, parse(from_json).unwrap()] {
        assert_eq!(
            (reading.warning.as_deref(), reading.is_smr),
            (Some("It may hang."), true)
        );
    }
}

proptest! {
    #![proptest_config(seeded_cases(300))]

    #[test]
    fn any_number_in_the_json_leaves_the_hours_plausible(
        number in "-?[0-9]{1,25}(\\.5|e30)?",
        which in any::<prop::sample::Index>(),
    ) {
        let json = lab_files("smart/sda.json").remove(0);
        let digits = regex::Regex::new("[0-9]+").unwrap();
        let numbers: Vec<_> = digits.find_iter(&json).map(|found| found.range()).collect();
        let mut changed = json.clone();
        changed.replace_range(which.get(&numbers).clone(), &number);
        prop_assert!(parse(&changed).ok().and_then(|reading| reading.power_on_hours) <= Some(200_000));
    }

    #[test]
    fn any_figures_in_an_ssds_attributes_leave_its_wear_in_range(
        model in prop::sample::select(vec!["CT1", "WDC WDS1", "INTEL SSDSC2", "TOSHIBA THNSN", "HFS1", "Any"]),
        value in prop_oneof![0..256u64, any::<u64>()],
        raw in prop_oneof![0..1000u64, any::<u64>()],
    ) {
        let rows = [5, 161, 163, 164, 167, 168, 173, 187, 196, 202, 230, 233]
            .map(|id| format!("{id} Media_Wearout_Indicator {value} {raw}"));
        let statistic = format!("0x07  0x008  1  {raw}  N--  Percentage Used Endurance Indicator\n");
        let wear = ssd(model, "1", &rows.join("|"), &statistic).wear;
        prop_assert!(wear.is_none_or(|wear| (0.0..=2.55).contains(&wear)));
    }
}
