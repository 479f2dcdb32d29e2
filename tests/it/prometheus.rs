//! The shipped rules and dashboard in a real Prometheus, and once with a real pool (zfs-fuse).

use crate::support::*;
use rustix::process::Signal;
use serde_json::{Value, json};
use std::fs::File;
use std::process::{Command, Output};

fn real_zpool(arguments: &[&str]) -> Output {
    let output = Command::new("/sbin/zpool").args(arguments).output();
    output.unwrap()
}

/// Makes a raidz2 out of four files, and gives their paths.
fn create_real_pool(nas: &Nas, name: &str) -> [String; 4] {
    let disks = ["a", "b", "c", "d"].map(|disk| nas.path(disk));
    let mut create = vec!["create", "-m", "none", "-o", "cachefile=none"];
    create.extend([name, "raidz2"]);
    for disk in &disks {
        File::create(disk).unwrap().set_len(128 << 20).unwrap();
        create.push(disk);
    }
    stdout(real_zpool(&create));
    disks
}

#[test]
#[ignore = "needs zfs-fuse, Prometheus and root"]
fn prometheus_sees_a_real_pool_lose_a_disk_and_recover() {
    let nas = Nas::new(HEALTHY);
    let _zfs = Process::start(Command::new("zfs-fuse").args(["--no-daemon", "--no-kstat-mount"]));
    until("zfs-fuse", || real_zpool(&["status"]).status.success());
    let name = format!("risk{}", std::process::id());
    let disks = create_real_pool(&nas, &name);

    nas.configure("path = '/sbin/zpool'\n[smart]\nenabled = false");
    let daemon = nas.serve(&[]);
    let prometheus = Prometheus::start(&nas, &[&daemon], None);
    let loss_at = |tolerance: u8| {
        let loss = format!("zpool_risk_pool_loss_probability{{pool='{name}',horizon='30d'}}");
        let query = format!("{loss} and on (pool) zpool_risk_pool_fault_tolerance == {tolerance}");
        prometheus.wait_for(&query)
    };
    let whole = loss_at(2);
    assert!(prometheus.wait_for(&format!("zpool_risk_pool_size_bytes{{pool='{name}'}}")) > 4e8);

    stdout(real_zpool(&["offline", &name, &disks[1]]));
    assert!(loss_at(1) > 20.0 * whole);

    stdout(real_zpool(&["online", &name, &disks[1]]));
    assert!((loss_at(2) / whole - 1.0).abs() < 0.01);

    stdout(real_zpool(&["destroy", &name]));
    daemon.wait_for(&format!("pool_stale{{pool=\"{name}\"}}"), None);
}

#[test]
#[ignore = "needs Prometheus and Alertmanager"]
fn the_rules_carry_an_alert_and_its_end_to_a_receiver() {
    let nas = Nas::new(HEALTHY);
    let people = Receiver::start();
    let daemon = nas.serve(&[]);
    let alertmanager = Alertmanager::start(&nas, &people);
    let prometheus = Prometheus::start(&nas, &[&daemon], Some(&alertmanager));
    prometheus.wait_for("zpool_risk:agent:known");
    assert!(prometheus.query("ALERTS{pool='tank'}").is_empty());

    nas.lose_two_drives();
    let description = wait_for_loss_risk(&people, "firing");
    assert_has(&description, "The chance of loss is 1 in ");
    assert_has(&description, "Lost: Z30LAB02 (FAULTED in raidz2-0)");
    assert_has(&description, "Replace");

    nas.becomes(HEALTHY);
    wait_for_loss_risk(&people, "resolved");
}

#[test]
#[ignore = "needs Prometheus"]
fn a_daemon_that_dies_leaves_its_alerts_firing() {
    let nas = Nas::new(DEGRADED);
    let mut daemon = nas.serve(&[]);
    let prometheus = Prometheus::start(&nas, &[&daemon], None);
    prometheus.wait_for("ALERTS{alertname='ZpoolSlotMissing'}");

    daemon.process.end(Signal::KILL);
    prometheus.wait_for("max_over_time(up[5s]) == 0");
    let left_firing = "ALERTS{alertname='ZpoolSlotMissing'} unless on () zpool_risk_alert_firing";
    assert_eq!(prometheus.query(left_firing), [1.0]);
}

/// It has a critical alert, checksum errors and command timeouts.
fn nas_with_what_the_demo_lacks() -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.lose("LAB01");
    let with_errors = "LAB02  FAULTED      0     0     9";
    nas.edit(STATUS, "LAB02  ONLINE       0     0     0", with_errors);

    let mut smart = nas.read_json("smart/sda.json");
    let raw = json!({ "value": 2, "string": "2" });
    let timeouts = json!({ "id": 188, "name": "Command_Timeout", "raw": raw });
    let attributes = &mut smart["ata_smart_attributes"]["table"];
    attributes.as_array_mut().unwrap().push(timeouts);
    nas.write("smart/sda.json", format!("{smart:#}"));
    nas
}

/// The series of a variable that is defined as `label_values(SERIES,LABEL)`.
fn series_of(variable: &Value) -> Option<&str> {
    let arguments = variable["query"].as_str()?.strip_prefix("label_values(")?;
    let (series, _label) = arguments.rsplit_once(',')?;
    Some(series)
}

/// Those of its panels, variables and annotations, with `$host` and `$pool` still to fill in.
/// The first is the verdict's.
fn dashboard_queries() -> Vec<String> {
    let dashboard = parse(&shipped("grafana/zpool-risk.json"));
    let mut queries = Vec::new();
    for panel in dashboard["panels"].items() {
        if panel["type"] != "row" {
            let targets = panel["targets"].items();
            queries.extend(targets.iter().map(|target| target["expr"].text()));
        }
    }
    for variable in dashboard["templating"]["list"].items() {
        queries.extend(series_of(variable));
    }
    for annotation in dashboard["annotations"]["list"].items() {
        queries.push(annotation["expr"].text());
    }

    let with_times = |query: &str| query.replace("$__range", "1h").replace("$__interval", "2m");
    queries.into_iter().map(with_times).collect()
}

fn filled_in(query: &str, host: &str, pool: &str) -> String {
    query.replace("$host", host).replace("$pool", pool)
}

#[test]
#[ignore = "needs Prometheus"]
fn every_query_of_the_dashboard_returns_data() {
    let healthy_nas = Nas::new(HEALTHY);
    let demo_nas = Nas::new(HEALTHY);
    let ailing_nas = nas_with_what_the_demo_lacks();
    let healthy = healthy_nas.serve(&[]);
    let demo = demo_nas.serve(&["--demo"]);
    let ailing = ailing_nas.serve(&[]);
    let prometheus = Prometheus::start(&healthy_nas, &[&healthy, &demo, &ailing], None);

    let queries = dashboard_queries();
    assert!(queries.len() > 12);
    let two_hosts = format!("({}|{})", demo.address, ailing.address);
    for (host, pool) in [(".*", ".*"), (two_hosts.as_str(), "tank")] {
        for query in &queries {
            prometheus.wait_for(&filled_in(query, host, pool));
        }
    }

    let verdict = prometheus.query(&filled_in(&queries[0], &healthy.address, ".*"));
    assert_eq!(verdict, [0.0], "the verdict is OK");
}
