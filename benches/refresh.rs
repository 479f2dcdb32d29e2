//! The time and memory of one refresh: parse, assess and render.
//!
//!     cargo bench --features harness

use divan::{AllocProfiler, Bencher};
use std::hint::black_box;
use zpool_risk::harness::Machine;

#[global_allocator]
static ALLOCATOR: AllocProfiler = AllocProfiler::system();

const SMART: &str = include_str!("../fixtures/lab/raidz2-healthy/smart/sda.json");
const SIZES: [usize; 3] = [24, 1000, 10_000];
const MORE_THAN_ANY_CACHE: usize = 256 << 20;
const VDEV_WIDTH: usize = 8;

/// One pool of raidz2 vdevs, each drive of its own age, with one drive in 200 faulted.
fn machine(drives: usize) -> Machine {
    let mut status = String::from("  pool: tank\n state: DEGRADED\nconfig:\n\n");
    status += "\tNAME STATE READ WRITE CKSUM\n\ttank DEGRADED 0 0 0\n";
    let mut list = String::from("tank\t4000\t1000\t3000\t-\t-\t5\t25\t1.00\tDEGRADED\t-\n");
    let mut smart = Vec::new();

    for number in 0..drives {
        if number % VDEV_WIDTH == 0 {
            let vdev = format!("raidz2-{}", number / VDEV_WIDTH);
            status += &format!("\t  {vdev} ONLINE 0 0 0\n");
            list += &format!("\t{vdev}\t29T\t20T\t9T\t-\t-\t5\t69\t-\tONLINE\t-\n");
        }

        let serial = format!("Z{number:07}");
        let name = format!("/dev/disk/by-id/ata-ST4000DM000-1F2168_{serial}-part1");
        let state = if number % 200 == 3 {
            "FAULTED"
        } else {
            "ONLINE"
        };
        status += &format!("\t    {name}  {state}  0 0 0\n");
        list += &format!("\t{name}\t4000776716288\t-\t-\t-\t-\t-\t-\t-\t{state}\t-\n");
        smart.push((serial.clone(), smart_file(number, &serial, &name)));
    }
    status += "\nerrors: No known data errors\n";

    let lsblk = br#"{"blockdevices": []}"#;
    Machine::new(status.as_bytes(), list.as_bytes(), lsblk, &smart)
}

fn smart_file(number: usize, serial: &str, device: &str) -> Vec<u8> {
    let mut reading: serde_json::Value = serde_json::from_str(SMART).unwrap();
    reading["serial_number"] = serial.into();
    reading["wwn"]["id"] = number.into();
    reading["device"]["name"] = device.into();
    reading["power_on_time"]["hours"] = (9000 + number * 37 % 60_000).into();
    reading.to_string().into_bytes()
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

/// The same with nothing in the processor's caches, as after the daemon's wait between refreshes.
/// Run back to back, 1,000 drives stay in the cache and 10,000 do not fit it.
#[divan::bench(args = SIZES, sample_count = 40, sample_size = 1)]
fn after_a_wait(bencher: Bencher, drives: usize) {
    let machine = machine(drives);
    let other_work = vec![1_u8; MORE_THAN_ANY_CACHE];
    let empty_the_caches = || black_box(&other_work).contains(&0);
    bencher
        .with_inputs(empty_the_caches)
        .bench_values(|_| machine.refresh());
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
