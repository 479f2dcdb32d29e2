//! The daemon and the shipped route, against a real Alertmanager.

use crate::real_servers::{alertmanager, lose_two_drives};
use crate::support::*;
use serde_json::Value;

/// A NAS that tells an Alertmanager, which tells `people`.
struct Site {
    nas: Nas,
    people: Receiver,
    port: u16,
    _alertmanager: Process,
}

impl Site {
    fn start(keys: &str) -> Self {
        let (nas, people) = (Nas::new(HEALTHY), Receiver::start());
        let (process, port) = alertmanager(&nas, &people);
        nas.configure(&format!(
            "[[notify]]\nkind = 'alertmanager'\nurl = 'http://127.0.0.1:{port}'\n{keys}"
        ));
        Self {
            nas,
            people,
            port,
            _alertmanager: process,
        }
    }

    /// Those that have not ended, inhibited or not.
    fn open_alerts(&self) -> usize {
        let mut answer = client()
            .get(format!("http://127.0.0.1:{}/api/v2/alerts", self.port))
            .call()
            .unwrap();
        serde_json::from_str::<Vec<Value>>(&answer.body_mut().read_to_string().unwrap())
            .unwrap()
            .len()
    }

    /// For each message, the names of the alerts that it shows firing.
    fn messages(&self) -> Vec<Vec<String>> {
        let firing_in = |request: &Request| {
            let alerts = request.json()["alerts"].as_array().unwrap().clone();
            let firing = alerts.iter().filter(|alert| alert["status"] == "firing");
            let mut names: Vec<String> = firing
                .map(|alert| alert["labels"]["alertname"].as_str().unwrap().into())
                .collect();
            names.sort();
            names
        };
        self.people.requests().iter().map(firing_in).collect()
    }

    #[track_caller]
    fn wait_for_all_clear(&self) {
        until("the all-clear", || {
            self.messages().last().is_some_and(Vec::is_empty)
        });
        assert_eq!(self.open_alerts(), 0);
    }
}

#[test]
#[ignore = "needs Alertmanager"]
fn the_shipped_route_makes_one_message_of_each_turn() {
    let site = Site::start("status_url = 'https://nas.example/'");
    lose_two_drives(&site.nas);
    let daemon = site.nas.serve(&[]);
    until("the first message", || !site.messages().is_empty());
    assert_eq!(
        site.open_alerts(),
        3,
        "ZpoolSlotMissing is there, and inhibited"
    );
    daemon.wait_refreshes(20.0);

    site.nas
        .edit("zpool-status.txt", "LAB03  ONLINE ", "LAB03  FAULTED");
    until("the second", || site.messages().len() > 1);
    daemon.wait_refreshes(20.0);
    site.nas.becomes(HEALTHY);
    site.wait_for_all_clear();

    assert_eq!(
        site.messages(),
        [
            vec!["ZpoolLossRisk", "ZpoolNoRedundancy"],
            vec!["ZpoolUnavailable"],
            vec![]
        ]
    );
    assert_eq!(
        site.people.requests()[0].json()["alerts"][0]["generatorURL"],
        "https://nas.example/"
    );
}

#[test]
#[ignore = "needs Alertmanager and libfaketime"]
fn alerts_fire_and_end_though_the_clocks_disagree() {
    for skew in ["+0.02", "+3", "+600", "-600"] {
        let site = Site::start("");
        let mut command = site.nas.serve_command(&[]);
        command.env(
            "LD_PRELOAD",
            format!(
                "/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1",
                std::env::consts::ARCH
            ),
        );
        command
            .env("FAKETIME", skew)
            .env("FAKETIME_DONT_FAKE_MONOTONIC", "1")
            .env("FAKETIME_FORCE_MONOTONIC_FIX", "0");
        let daemon = Daemon::start(command);
        daemon.wait_for("collector_success{collector=\"zpool\"}", 1.0);
        let ahead = daemon.metric("collector_last_success").unwrap()
            - jiff::Timestamp::now().as_second() as f64;
        assert!(
            (ahead - skew.parse::<f64>().unwrap()).abs() < 60.0,
            "the clock is not skewed"
        );

        for _ in 0..2 {
            lose_two_drives(&site.nas);
            until("the alerts", || {
                site.messages()
                    .last()
                    .is_some_and(|names| !names.is_empty())
            });
            site.nas.becomes(HEALTHY);
            site.wait_for_all_clear();
        }
    }
}

#[test]
#[ignore = "needs Alertmanager"]
fn with_critical_alerts_only_one_that_eases_ends() {
    let site = Site::start("min_severity = 'critical'");
    lose_two_drives(&site.nas);
    let daemon = site.nas.serve(&[]);
    until("the alerts", || !site.messages().is_empty());

    site.nas.becomes(DEGRADED);
    site.wait_for_all_clear();
    daemon.wait_for_alert("ZpoolLossRisk", true);
}
