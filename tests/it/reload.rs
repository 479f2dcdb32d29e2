//! Configs on a file system that hangs, at the start and at a reload.

use crate::support::*;
use rustix::process::Signal;
use std::fs::{self, File};
use std::io::Write;

const RATE: &str = "drive_annual_failure_rate";
const TABLE: &str = "model,drive_days,failures\nX1,1000,1\n";

/// Returns once the daemon is reading the pipe. It goes on waiting until the result is dropped.
fn hold_reader(nas: &Nas, name: &str) -> File {
    File::options().write(true).open(nas.path(name)).unwrap()
}

fn set_a_password(nas: &Nas) {
    let hash = bcrypt::hash("secret", 4).unwrap();
    nas.write("web.yml", format!("basic_auth_users:\n  bob: {hash}\n"));
}

/// How many threads it has that read configs.
#[cfg(target_os = "linux")]
fn config_threads(daemon: &Daemon) -> usize {
    let threads = entries(format!("/proc/{}/task", daemon.process.id()).as_ref());
    let name = |thread: &std::path::PathBuf| fs::read_to_string(thread.join("comm")).ok();
    let names = threads.iter().filter_map(name);
    names.filter(|name| name == "config\n").count()
}

#[cfg(target_os = "linux")]
#[test]
fn a_slow_reload_does_not_undo_a_later_one() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    nas.make_hang("rates.csv");
    nas.configure("[model]\ntables = ['rates.csv']");
    daemon.reload();
    let mut table = hold_reader(&nas, "rates.csv");

    set_a_password(&nas);
    nas.configure("[serve]\nweb_config = 'web.yml'");
    daemon.reload();
    daemon.wait_for_log("the config is reloaded");

    table.write_all(TABLE.as_bytes()).unwrap();
    drop(table);
    until("the first reload to end", || config_threads(&daemon) == 0);
    assert_eq!(daemon.status("/metrics"), 401);
    assert_eq!(daemon.log().matches("the config is reloaded").count(), 1);
}

#[test]
fn a_reload_that_hangs_has_failed_until_it_ends() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    nas.make_hang("rates.csv");
    nas.configure("[model]\nafr = '5%'\ntables = ['rates.csv']");
    daemon.reload();
    daemon.wait_for("config_reload_success", 0.0);
    daemon.wait_for_log("rates.csv, which does not answer");

    fs::write(nas.path("rates.csv"), TABLE).unwrap();
    daemon.wait_for(RATE, 0.05);
    assert_eq!(daemon.metric("config_reload_success"), Some(1.0));
}

#[test]
fn reloads_that_hang_hold_up_neither_the_server_nor_a_later_one() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    nas.make_hang("config.toml");
    for _ in 0..40 {
        daemon.reload();
        assert_eq!(daemon.status("/-/healthy"), 200);
    }
    daemon.wait_for("config_reload_success", 0.0);

    #[cfg(target_os = "linux")]
    until("one thread to be left", || config_threads(&daemon) == 1);
    assert_eq!(daemon.status("/"), 200);
    let scrape = client().get(daemon.url("/metrics"));
    let scrape = scrape.header("Accept-Encoding", "gzip").call().unwrap();
    assert_eq!(scrape.headers()["content-encoding"], "gzip");

    nas.configure("[model]\nafr = '5%'");
    daemon.reload();
    daemon.wait_for(RATE, 0.05);
    assert_eq!(daemon.metric("config_reload_success"), Some(1.0));
}

#[test]
fn a_config_that_hangs_at_the_start_is_named_and_does_not_block_a_stop() {
    let nas = Nas::new(HEALTHY);
    nas.make_hang("config.toml");
    let mut daemon = Process::start(&mut nas.serve_command(&[]));
    until("the log", || {
        daemon.log().contains("config.toml, which does not answer")
    });
    assert!(!daemon.end(Signal::TERM).success());
}

#[test]
fn a_web_config_that_hangs_at_the_start_holds_up_only_the_server() {
    let nas = Nas::new(DEGRADED);
    let webhook = Receiver::start();
    nas.configure(&webhook.as_config("webhook"));
    nas.make_hang("web.yml");
    let start = || Process::start(&mut nas.serve_command(&["--web-config", &nas.path("web.yml")]));

    let mut process = start();
    webhook.wait_for_changes("ZpoolSlotMissing", &["firing"]);
    assert_has(&process.log(), "web.yml, which does not answer");
    assert_lacks(&process.log(), "listening");
    assert!(process.end(Signal::TERM).success());

    let process = start();
    until("the log", || process.log().contains("nothing is served"));
    set_a_password(&nas);
    process.signal(Signal::HUP);
    let address = format!("127.0.0.1:{}", process.port_after("://127.0.0.1:"));
    assert_eq!(Daemon { process, address }.status("/metrics"), 401);
}
