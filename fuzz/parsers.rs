//! Feeds one parser, named by `$PARSER`, and everything downstream of it. `fuzz/run` starts it.

#![no_main]

use std::sync::LazyLock;
use zpool_risk::harness::{Machine, RateTable, calculator_page, read_config};

/// The pool that the input is about, unless the input is a status itself.
const STATUS: &[u8] = b"  pool: tank
 state: ONLINE
config:
\tNAME STATE READ WRITE CKSUM
\ttank ONLINE 0 0 0
\t  raidz3-0 ONLINE 0 0 0
\t    sda1 ONLINE 0 0 0
\t    sda2 ONLINE 0 0 0
\t    nvme0n1 ONLINE 0 0 0
\t    wwn-0x5000cca260000010 FAULTED 0 0 0
errors: No known data errors
";

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

/// Either reader may refuse the input, but the rows that it took before that must make sense.
fn read_tables(bytes: &[u8]) {
    let mut table = RateTable::default();
    let _ = table.read(bytes);
    let _ = table.read_daily(bytes);

    for observed in table.0.values() {
        assert!(observed.failures <= observed.drive_days && observed.drive_days.is_finite());
    }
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
