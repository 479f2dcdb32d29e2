//! The time and memory of one refresh: parse, assess and render.
//!
//!     cargo bench --features harness

use divan::{AllocProfiler, Bencher};
use std::fmt::Write;
use zpool_risk::harness::Machine;

#[global_allocator]
static ALLOCATOR: AllocProfiler = AllocProfiler::system();

const SMART: &str = include_str!("../fixtures/lab/raidz2-healthy/smart/sda.json");
const SIZES: [usize; 3] = [24, 1000, 10_000];

/// One pool of 8-wide raidz2 vdevs, each drive of its own age, with one drive in 200 faulted.
fn machine(drives: usize) -> Machine {
    let mut status =
        "  pool: tank\n state: DEGRADED\nconfig:\n\n\tNAME STATE READ WRITE CKSUM\n\ttank DEGRADED 0 0 0\n".to_owned();
    let mut list = "tank\t4000\t1000\t3000\t-\t-\t5\t25\t1.00\tDEGRADED\t-\n".to_owned();
    let (mut reading, mut smart): (serde_json::Value, _) =
        (serde_json::from_str(SMART).unwrap(), Vec::new());
    for number in 0..drives {
        if number % 8 == 0 {
            let _ = writeln!(status, "\t  raidz2-{} ONLINE 0 0 0", number / 8);
            let _ = writeln!(
                list,
                "\traidz2-{}\t29T\t20T\t9T\t-\t-\t5\t69\t-\tONLINE\t-",
                number / 8
            );
        }
        let (serial, state) = (
            format!("Z{number:07}"),
            if number % 200 == 3 {
                "FAULTED"
            } else {
                "ONLINE"
            },
        );
        let name = format!("/dev/disk/by-id/ata-ST4000DM000-1F2168_{serial}-part1");
        let _ = writeln!(status, "\t    {name}  {state}  0 0 0");
        let _ = writeln!(
            list,
            "\t{name}\t4000776716288\t-\t-\t-\t-\t-\t-\t-\t{state}\t-"
        );
        reading["serial_number"] = serial.as_str().into();
        reading["wwn"]["id"] = number.into();
        reading["device"]["name"] = name.into();
        reading["power_on_time"]["hours"] = (9000 + number * 37 % 60_000).into();
        smart.push((serial, reading.to_string().into_bytes()));
    }
    status += "\nerrors: No known data errors\n";
    Machine::new(
        status.as_bytes(),
        list.as_bytes(),
        br#"{"blockdevices": []}"#,
        &smart,
    )
}

/// Between two SMART polls, as nearly every refresh is.
#[divan::bench(args = SIZES, sample_count = 40)]
fn usual(bencher: Bencher, drives: usize) {
    let machine = machine(drives);
    assert_eq!(
        machine
            .refresh()
            .unwrap()
            .matches("\nzpool_risk_drive_age_seconds{")
            .count(),
        drives
    );
    bencher.bench(|| machine.refresh());
}

/// With every drive's smartctl output to parse as well, as at the start or from a capture.
#[divan::bench(args = SIZES, sample_count = 40)]
fn with_all_smart_new(bencher: Bencher, drives: usize) {
    let machine = machine(drives);
    bencher
        .with_inputs(|| machine.just_polled())
        .bench_refs(|machine| machine.refresh());
}

fn main() {
    divan::main();
}
