//! What the unit tests share.

use crate::assess::alerts::Tracker;
use crate::assess::inventory::Inventory;
use crate::assess::memory::Memory;
use crate::assess::report::{PoolReport, Report, assess};
use crate::read::config::Config;
use crate::read::raw::{Origin, Output, Raw, SmartOutput};
use crate::view::wording::alert::active_alerts;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use proptest::test_runner::{Config as Cases, RngSeed};
use serde_json::{Value, json};

/// 2026-12-20, 00:00 UTC.
pub const NOW: Timestamp = Timestamp::constant(1_797_724_800, 0);
pub const RESILVER: &str = "resilver in progress since Sat Dec 19 08:00:00 2026";

pub fn seeded_cases(cases: u32) -> Cases {
    Cases {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Cases::default()
    }
}

/// One row of [`status`], as `zpool` prints it.
fn status_row(row: &str) -> String {
    let (dotted_name, rest) = row.split_once(' ').unwrap_or((row, "ONLINE"));
    if let Some(class) = dotted_name.strip_suffix(':') {
        return format!("\t{class}\n");
    }

    let name = dotted_name.trim_start_matches('.');
    let indent = "  ".repeat(dotted_name.len() - name.len());
    let (state, remarks) = rest.split_once(' ').unwrap_or((rest, ""));
    format!("\t  {indent}{name}  {state}  0 0 0  {remarks}\n")
}

/// The status of `tank`. `rows` are split by `|`, each with a dot for each level below the top,
/// then a name, a state if it is not ONLINE, and remarks. A row ending in `:` is a class.
///
/// For example: `mirror-0 DEGRADED | .sda FAULTED | .sdb | spares: | sdc AVAIL`.
pub fn status(scan: &str, rows: &str) -> String {
    let rows: String = rows.split('|').map(str::trim).map(status_row).collect();
    let scan = if scan.is_empty() {
        "none requested"
    } else {
        scan
    };
    let heading = "\tNAME STATE READ WRITE CKSUM\n\ttank ONLINE 0 0 0";
    format!(
        "  pool: tank\n state: ONLINE\n  scan: {scan}\nconfig:\n\n{heading}\n{rows}\nerrors: No known data errors\n"
    )
}

pub fn raw(status: &str) -> Raw {
    let output = Output::new("status", status);
    Raw::of_status(Origin::Capture, output, NOW, TimeZone::UTC)
}

fn attribute(id: u16, name: &str, raw: u64) -> Value {
    json!({ "id": id, "name": name, "raw": { "string": raw.to_string() } })
}

/// Adds smartctl's JSON for a SATA disk at `device`, filed under that name.
pub fn add_smart(raw: &mut Raw, device: &str, serial: &str, hours: u64, pending: u64) {
    let attributes = [
        attribute(5, "Reallocated_Sector_Ct", 0),
        attribute(197, "Current_Pending_Sector", pending),
    ];
    let report = json!({
        "device": { "name": format!("/dev/{device}"), "type": "sat" },
        "model_name": "ST12000NM0008-2H3101",
        "serial_number": serial,
        "rotation_rate": 7200,
        "power_on_time": { "hours": hours },
        "ata_smart_attributes": { "table": attributes },
    });

    let output = Output::new(device, report.to_string());
    let smart = SmartOutput::new(output, device, Some(raw.taken_at));
    raw.smart.push(smart);
}

pub fn report_of(raw: &Raw, config: &str, memory: &Memory) -> Report {
    let config = Config::parse(config).unwrap();
    let inventory = Inventory::read(raw, &config, memory, NOW).unwrap();
    let mut report = assess(&inventory, &config, memory, NOW);
    report.alerts = active_alerts(&report, &config, memory, &Tracker::default());
    report
}

pub fn report(raw: &Raw, config: &str) -> Report {
    report_of(raw, config, &Memory::default())
}

/// The first pool that could be read.
pub fn first(report: &Report) -> &PoolReport {
    report
        .assessed()
        .next()
        .unwrap_or_else(|| panic!("no pool was read: {:?}", report.pools))
}

pub fn has_note(notes: &[String], words: &str) -> bool {
    notes.iter().any(|note| note.contains(words))
}

/// `tolerance` is relative.
#[track_caller]
pub fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!(
        (got - expected).abs() <= tolerance * expected,
        "{got:e} is not {expected:e}"
    );
}

/// The files called `name` in each lab recording.
pub fn lab_files(name: &str) -> Vec<String> {
    let directories =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/lab")).unwrap();
    let mut files: Vec<String> = directories
        .filter_map(|directory| std::fs::read_to_string(directory.unwrap().path().join(name)).ok())
        .collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

/// A mirror of `sdb` and the drive in a USB enclosure, which has `serial` or else gives no SMART.
pub fn with_usb_drive(state: &str, serial: Option<&str>) -> Raw {
    let mut raw = raw(&status(
        "",
        &format!("mirror-0|.usb-Box_BRIDGE123-0:0 {state}|.sdb"),
    ));
    let bridge = json!({ "name": "sda", "serial": "BRIDGE123", "tran": "usb" });
    let lsblk = json!({ "blockdevices": [bridge] });
    raw.lsblk = Some(Output::new("lsblk", lsblk.to_string()));
    if let Some(serial) = serial {
        add_smart(&mut raw, "sda", serial, 30_000, 200);
    }
    raw
}
