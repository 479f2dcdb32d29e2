//! A real Prometheus and a real Alertmanager, with the shipped configs and rules, only quicker and
//! on other ports.

use super::{Daemon, Expect, Nas, Process, Receiver};
use super::{body_of, client, eventually, parse, read_repository};
use serde_json::Value;
use std::process::Command;

const ON_A_FREE_PORT: &str = "--web.listen-address=127.0.0.1:0";
const BEFORE_THE_PORT: &str = "\"Listening on\" address=127.0.0.1:";

/// A file of `deploy/`.
pub fn shipped(path: &str) -> String {
    read_repository(&format!("deploy/{path}"))
}

pub struct Prometheus {
    port: u16,
    _process: Process,
}

impl Prometheus {
    pub fn start(nas: &Nas, daemons: &[&Daemon], alertmanager: Option<&Alertmanager>) -> Self {
        const CONFIG: &str = "prometheus.yml";
        for file in ["alerts.rules.yml", "fleet.rules.yml", CONFIG] {
            nas.write(file, shipped(&format!("prometheus/{file}")));
        }
        let targets: Vec<_> = daemons.iter().map(|daemon| &daemon.address).collect();
        let managers: Vec<_> = alertmanager.iter().map(|only| &only.address).collect();
        nas.edit(CONFIG, "1m", "1s");
        nas.edit(CONFIG, "[\"127.0.0.1:19134\"]", &format!("{targets:?}"));
        nas.edit(CONFIG, "[\"127.0.0.1:9093\"]", &format!("{managers:?}"));

        let process = Process::start(
            Command::new("prometheus")
                .args(["--config.file", &nas.path(CONFIG)])
                .args(["--storage.tsdb.path", &nas.path("tsdb")])
                .arg(ON_A_FREE_PORT),
        );
        Self {
            port: process.port_after(BEFORE_THE_PORT),
            _process: process,
        }
    }

    /// The value of each series in the answer. While Prometheus is starting there are none.
    pub fn query(&self, query: &str) -> Vec<f64> {
        let url = format!("http://127.0.0.1:{}/api/v1/query", self.port);
        let response = client().get(url).query("query", query).call().unwrap();
        if response.status() == 503 {
            return Vec::new();
        }
        let answer = parse(&body_of(response));
        assert_eq!(answer["status"], "success", "{query}: {answer}");

        let found = answer["data"]["result"].items().iter();
        found
            .map(|series| series["value"][1].text().parse().unwrap())
            .collect()
    }

    #[track_caller]
    pub fn wait_for(&self, query: &str) -> f64 {
        eventually(query, || self.query(query).first().copied())
    }
}

pub struct Alertmanager {
    address: String,
    _process: Process,
}

impl Alertmanager {
    /// It passes alerts on to `people`.
    pub fn start(nas: &Nas, people: &Receiver) -> Self {
        const CONFIG: &str = "alertmanager.yml";
        nas.write(CONFIG, shipped("prometheus/alertmanager.yml"));
        nas.edit(CONFIG, "http://127.0.0.1:8080", &people.url);
        nas.edit(CONFIG, "5s", "1s");
        nas.edit(CONFIG, "5m", "1s");

        let process = Process::start(
            Command::new("prometheus-alertmanager")
                .args(["--config.file", &nas.path(CONFIG)])
                .args(["--storage.path", &nas.path("alertmanager")])
                .args([ON_A_FREE_PORT, "--cluster.listen-address="]),
        );
        Self {
            address: format!("127.0.0.1:{}", process.port_after(BEFORE_THE_PORT)),
            _process: process,
        }
    }

    /// The `[[notify]]` table that sends to it. More keys can follow.
    pub fn as_config(&self) -> String {
        let address = &self.address;
        format!("[[notify]]\nkind = 'alertmanager'\nurl = 'http://{address}'\n")
    }

    /// Those that have not ended, inhibited or not.
    pub fn open_alerts(&self) -> usize {
        let url = format!("http://{}/api/v2/alerts", self.address);
        let alerts = parse(&body_of(client().get(url).call().unwrap()));
        alerts.items().len()
    }
}

/// Waits for Alertmanager to tell `people` of a critical `ZpoolLossRisk` with this status, and
/// gives its description.
#[track_caller]
pub fn wait_for_loss_risk(people: &Receiver, status: &str) -> String {
    let is_awaited = |alert: &Value| {
        alert["labels"]["alertname"] == "ZpoolLossRisk"
            && alert["labels"]["severity"] == "critical"
            && alert["status"] == status
    };
    let alert = eventually(status, || {
        people
            .requests()
            .iter()
            .flat_map(|request| request.json()["alerts"].items().to_vec())
            .find(is_awaited)
    });

    assert_eq!(alert["labels"]["pool"], "tank");
    alert["annotations"]["description"].text().to_owned()
}
