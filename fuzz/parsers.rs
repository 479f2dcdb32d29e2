//! Feeds one parser, named by `$PARSER`, and everything downstream of it. `fuzz/run` starts it.

#![no_main]

use std::sync::LazyLock;
use zpool_risk::harness::{Machine, RateTable, calculator_page, read_config};

const STATUS: &[u8] = b"  pool: tank\n state: ONLINE\nconfig:\n\tNAME STATE READ WRITE CKSUM\n\ttank ONLINE 0 0 0\n\t  raidz3-0 ONLINE 0 0 0\n\t    sda1 ONLINE 0 0 0\n\t    sda2 ONLINE 0 0 0\n\t    nvme0n1 ONLINE 0 0 0\n\t    wwn-0x5000cca260000010 FAULTED 0 0 0\nerrors: No known data errors\n";
static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

fn read_tables(bytes: &[u8]) {
    let mut table = RateTable::default();
    let _ = (table.read(bytes), table.read_daily(bytes));
    assert!(
        table
            .0
            .values()
            .all(|seen| seen.failures <= seen.drive_days && seen.drive_days.is_finite())
    );
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match PARSER.as_str() {
    "status" | "status-json" => Machine::new(bytes, b"", b"", &[]).exercise(),
    "list" => Machine::new(STATUS, bytes, b"", &[]).exercise(),
    "lsblk" => Machine::new(STATUS, b"", bytes, &[]).exercise(),
    "smart" => Machine::new(STATUS, b"", b"", &[("sda".into(), bytes.into())]).exercise(),
    "config" => _ = read_config(bytes),
    "csv" => read_tables(bytes),
    "calc" => assert!(!calculator_page(&String::from_utf8_lossy(bytes)).contains("<script")),
    other => panic!("no parser is called {other}"),
});
