//! Against real pools (zfs-fuse), a real Prometheus and a real Alertmanager.

use crate::support::*;
use rustix::process::Signal;
use serde_json::Value;
use std::fs;
use std::process::Command;

fn shipped(path: &str) -> String {
    fs::read_to_string(repository("deploy").join(path)).unwrap()
}

struct Prometheus {
    _process: Process,
    port: u16,
}

impl Prometheus {
    /// With the shipped example config and rules, only quicker and on other ports.
    fn start(nas: &Nas, targets: &[&Daemon], alertmanager: Option<u16>) -> Self {
        for rules in ["alerts.rules.yml", "fleet.rules.yml"] {
            nas.write(rules, shipped(&format!("prometheus/{rules}")));
        }
        let targets: Vec<&str> = targets
            .iter()
            .map(|daemon| daemon.address.as_str())
            .collect();
        let alertmanagers: Vec<String> = alertmanager
            .iter()
            .map(|port| format!("127.0.0.1:{port}"))
            .collect();
        nas.write("prometheus.yml", shipped("prometheus/prometheus.yml"));
        nas.edit("prometheus.yml", "1m", "1s");
        nas.edit(
            "prometheus.yml",
            "[\"127.0.0.1:19134\"]",
            &format!("{targets:?}"),
        );
        nas.edit(
            "prometheus.yml",
            "[\"127.0.0.1:9093\"]",
            &format!("{alertmanagers:?}"),
        );
        let mut command = Command::new("prometheus");
        command.args([
            "--config.file",
            &nas.path("prometheus.yml"),
            "--storage.tsdb.path",
            &nas.path("tsdb"),
        ]);
        let process = Process::start(command.arg("--web.listen-address=127.0.0.1:0"));
        Self {
            port: process.port_after("\"Listening on\" address=127.0.0.1:"),
            _process: process,
        }
    }

    fn query(&self, query: &str) -> Vec<f64> {
        let mut response = client()
            .get(format!("http://127.0.0.1:{}/api/v1/query", self.port))
            .query("query", query)
            .call()
            .unwrap();
        let answer: Value = serde_json::from_str(&response.body_mut().read_to_string().unwrap())
            .unwrap_or_default();
        assert_ne!(answer["status"], "error", "{query}: {answer}");
        answer["data"]["result"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|it| it["value"][1].as_str().unwrap().parse().unwrap())
            .collect()
    }

    #[track_caller]
    fn wait_for(&self, query: &str) -> f64 {
        eventually(query, || self.query(query).first().copied())
    }
}

pub fn alertmanager(nas: &Nas, receiver: &Receiver) -> (Process, u16) {
    nas.write("alertmanager.yml", shipped("prometheus/alertmanager.yml"));
    nas.edit("alertmanager.yml", "http://127.0.0.1:8080", &receiver.url);
    nas.edit("alertmanager.yml", "5s", "1s");
    nas.edit("alertmanager.yml", "5m", "1s");
    let mut command = Command::new("prometheus-alertmanager");
    command.args([
        "--config.file",
        &nas.path("alertmanager.yml"),
        "--storage.path",
        &nas.path("alertmanager"),
    ]);
    let process = Process::start(command.args([
        "--web.listen-address=127.0.0.1:0",
        "--cluster.listen-address=",
    ]));
    let port = process.port_after("\"Listening on\" address=127.0.0.1:");
    (process, port)
}

/// The description in Alertmanager's webhook of a critical `ZpoolLossRisk` with this status.
#[track_caller]
fn wait_for_loss_risk(receiver: &Receiver, status: &str) -> String {
    let is_it = |it: &Value| {
        it["labels"]["alertname"] == "ZpoolLossRisk"
            && it["labels"]["severity"] == "critical"
            && it["status"] == status
    };
    let alerts = || {
        receiver
            .requests()
            .into_iter()
            .flat_map(|request| request.json()["alerts"].as_array().unwrap().clone())
    };
    let alert = eventually(status, || alerts().find(is_it));
    assert_eq!(alert["labels"]["pool"], "tank");
    alert["annotations"]["description"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
#[ignore = "needs zfs-fuse, Prometheus and root"]
fn prometheus_sees_a_real_pool_lose_a_disk_and_recover() {
    let nas = Nas::new(HEALTHY);
    let _zfs = Process::start(Command::new("zfs-fuse").args(["--no-daemon", "--no-kstat-mount"]));
    let zpool = |arguments: &[&str]| {
        Command::new("/sbin/zpool")
            .args(arguments)
            .output()
            .unwrap()
    };
    until("zfs-fuse", || zpool(&["status"]).status.success());
    let (name, disks) = (
        format!("risk{}", std::process::id()),
        ["a", "b", "c", "d"].map(|disk| nas.path(disk)),
    );
    disks
        .iter()
        .for_each(|disk| fs::File::create(disk).unwrap().set_len(128 << 20).unwrap());
    stdout(zpool(&[
        "create",
        "-m",
        "none",
        "-o",
        "cachefile=none",
        &name,
        "raidz2",
        &disks[0],
        &disks[1],
        &disks[2],
        &disks[3],
    ]));

    nas.configure("path = '/sbin/zpool'\n[smart]\nenabled = false");
    let daemon = nas.serve(&[]);
    let prometheus = Prometheus::start(&nas, &[&daemon], None);
    let loss_at = |tolerance: u8| {
        let loss = format!("zpool_risk_pool_loss_probability{{pool='{name}',horizon='30d'}}");
        prometheus.wait_for(&format!(
            "{loss} and on (pool) zpool_risk_pool_fault_tolerance == {tolerance}"
        ))
    };
    let whole = loss_at(2);
    assert!(prometheus.wait_for(&format!("zpool_risk_pool_size_bytes{{pool='{name}'}}")) > 4e8);
    stdout(zpool(&["offline", &name, &disks[1]]));
    assert!(loss_at(1) > 20.0 * whole);
    stdout(zpool(&["online", &name, &disks[1]]));
    assert!((loss_at(2) / whole - 1.0).abs() < 0.01);
    stdout(zpool(&["destroy", &name]));
    daemon.wait_for(&format!("pool_stale{{pool=\"{name}\"}}"), None);
}

pub fn lose_two_drives(nas: &Nas) {
    nas.becomes(DEGRADED);
    nas.edit("zpool-status.txt", "LAB02  ONLINE ", "LAB02  FAULTED");
}

#[test]
#[ignore = "needs Prometheus and Alertmanager"]
fn the_rules_carry_an_alert_and_its_end_to_a_receiver() {
    let (nas, receiver) = (Nas::new(HEALTHY), Receiver::start());
    let (daemon, (_alertmanager, port)) = (nas.serve(&[]), alertmanager(&nas, &receiver));
    let prometheus = Prometheus::start(&nas, &[&daemon], Some(port));
    prometheus.wait_for("zpool_risk:agent:known");
    assert!(prometheus.query("ALERTS{pool='tank'}").is_empty());
    lose_two_drives(&nas);
    let description = wait_for_loss_risk(&receiver, "firing");
    [
        "The chance of loss is 1 in ",
        "Lost: Z30LAB02 (FAULTED in raidz2-0)",
        "Replace",
    ]
    .iter()
    .for_each(|part| assert_has(&description, part));
    nas.becomes(HEALTHY);
    wait_for_loss_risk(&receiver, "resolved");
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
    assert_eq!(
        prometheus
            .query("ALERTS{alertname='ZpoolSlotMissing'} unless on () zpool_risk_alert_firing"),
        [1.0]
    );
}

#[test]
#[ignore = "needs Alertmanager"]
fn direct_delivery_carries_an_alert_and_its_end_to_a_receiver() {
    let (nas, receiver) = (Nas::new(HEALTHY), Receiver::start());
    let (_alertmanager, port) = alertmanager(&nas, &receiver);
    nas.configure(&format!(
        "[[notify]]\nkind = 'alertmanager'\nurl = 'http://127.0.0.1:{port}'"
    ));
    let _daemon = nas.serve(&[]);
    lose_two_drives(&nas);
    assert_has(&wait_for_loss_risk(&receiver, "firing"), "serial Z30LAB02");
    nas.becomes(HEALTHY);
    wait_for_loss_risk(&receiver, "resolved");
}

/// It has a critical alert, checksum errors and command timeouts.
fn nas_with_what_the_demo_lacks() -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.edit("zpool-status.txt", "LAB01  ONLINE ", "LAB01  FAULTED");
    nas.edit(
        "zpool-status.txt",
        "LAB02  ONLINE       0     0     0",
        "LAB02  FAULTED      0     0     9",
    );

    let mut smart: Value = serde_json::from_str(&nas.read("smart/sda.json")).unwrap();
    let timeouts = serde_json::json!({ "id": 188, "name": "Command_Timeout", "raw": { "value": 2, "string": "2" } });
    smart["ata_smart_attributes"]["table"]
        .as_array_mut()
        .unwrap()
        .push(timeouts);
    nas.write(
        "smart/sda.json",
        serde_json::to_string_pretty(&smart).unwrap(),
    );
    nas
}

#[test]
#[ignore = "needs Prometheus"]
fn every_query_of_the_dashboard_returns_data() {
    let (nas, other) = (Nas::new(HEALTHY), Nas::new(HEALTHY));
    let (live, demo) = (nas.serve(&[]), other.serve(&["--demo"]));
    let ailing_nas = nas_with_what_the_demo_lacks();
    let ailing = ailing_nas.serve(&[]);
    let prometheus = Prometheus::start(&nas, &[&live, &demo, &ailing], None);
    let dashboard: Value = serde_json::from_str(&shipped("grafana/zpool-risk.json")).unwrap();
    let panels = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|panel| panel["type"] != "row");
    let queries = panels
        .flat_map(|panel| panel["targets"].as_array().unwrap())
        .map(|target| target["expr"].as_str().unwrap());
    let variables = dashboard["templating"]["list"].as_array().unwrap().iter();
    let variables = variables.filter_map(|it| {
        Some(
            it["query"]
                .as_str()?
                .strip_prefix("label_values(")?
                .rsplit_once(',')?
                .0,
        )
    });
    let annotations = dashboard["annotations"]["list"].as_array().unwrap().iter();
    let annotations = annotations.map(|annotation| annotation["expr"].as_str().unwrap());
    let with_times = |query: &str| query.replace("$__range", "1h").replace("$__interval", "2m");
    let queries: Vec<String> = queries
        .chain(variables)
        .chain(annotations)
        .map(with_times)
        .collect();
    assert!(queries.len() > 12);
    let two_hosts = format!("({}|{})", demo.address, ailing.address);
    for (host, pool) in [(".*", ".*"), (two_hosts.as_str(), "tank")] {
        queries.iter().for_each(|query| {
            _ = prometheus.wait_for(&query.replace("$host", host).replace("$pool", pool))
        });
    }
    assert_eq!(
        prometheus.query(
            &queries[0]
                .replace("$host", &live.address)
                .replace("$pool", ".*")
        ),
        [0.0],
        "the verdict is OK"
    );
}

#[test]
#[ignore = "needs promtool"]
fn promtool_finds_the_metrics_clean() {
    let nas = Nas::new("suspended");
    nas.edit("zpool-status.txt", "safe", "s\"a\\fe");
    nas.configure("[[notify]]\nkind = 'command'\ncommand = ['/bin/true']");
    for source in [&[][..], &["--demo"]] {
        let daemon = nas.serve(source);
        daemon.wait_for("receiver_up", 1.0);
        nas.write("metrics", daemon.get("/metrics").1);
        let lint = Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(fs::File::open(nas.path("metrics")).unwrap())
            .output();
        assert_eq!(stdout(lint.unwrap()), "");
    }
}

#[test]
fn each_alert_has_a_rule_and_a_runbook_section_and_each_metric_is_documented() {
    let read = |path| fs::read_to_string(repository(path)).unwrap();
    let names = regex::Regex::new("(?m)^    (Zpool[A-Za-z]+),").unwrap();
    let source = read("src/facts/alert.rs");
    let names: Vec<&str> = names
        .captures_iter(&source)
        .map(|it| it.get(1).unwrap().as_str())
        .filter(|name| *name != "ZpoolRiskTest")
        .collect();
    assert_eq!(
        names.len(),
        shipped("prometheus/alerts.rules.yml")
            .matches("- alert: ")
            .count()
    );
    for name in names {
        assert_has(
            &shipped("prometheus/alerts.rules.yml"),
            &format!("- alert: {name}\n"),
        );
        assert_has(&read("docs/runbook.md"), &format!("## {name}\n"));
    }
    let metrics = stdout(run(&["report", "--demo", "--format", "prometheus"]));
    for name in metrics
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE zpool_risk_")?.split(' ').next())
    {
        assert_has(&read("docs/metrics.md"), &format!("`{name}`"));
    }
}
