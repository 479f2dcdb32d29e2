//! The daemon and the shipped route, against a real Alertmanager.

use crate::support::*;

/// A NAS that tells an Alertmanager, which tells `people`.
struct Site {
    nas: Nas,
    people: Receiver,
    alertmanager: Alertmanager,
}

impl Site {
    /// `keys` are added to the receiver's table.
    fn start(keys: &str) -> Self {
        let nas = Nas::new(HEALTHY);
        let people = Receiver::start();
        let alertmanager = Alertmanager::start(&nas, &people);
        nas.configure(&(alertmanager.as_config() + keys));
        Self {
            nas,
            people,
            alertmanager,
        }
    }

    /// For each message, the names of the alerts that it shows firing.
    fn messages(&self) -> Vec<Vec<String>> {
        self.people.requests().iter().map(firing_in).collect()
    }

    #[track_caller]
    fn wait_for_all_clear(&self) {
        until("the all-clear", || {
            self.messages().last().is_some_and(Vec::is_empty)
        });
        assert_eq!(self.alertmanager.open_alerts(), 0);
    }
}

fn firing_in(message: &Request) -> Vec<String> {
    let mut names = Vec::new();
    for alert in message.json()["alerts"].items() {
        if alert["status"] == "firing" {
            names.push(alert["labels"]["alertname"].text().to_owned());
        }
    }
    names.sort();
    names
}

#[test]
#[ignore = "needs Alertmanager"]
fn direct_delivery_carries_an_alert_and_its_end_to_a_receiver() {
    let site = Site::start("");
    let _daemon = site.nas.serve(&[]);

    site.nas.lose_two_drives();
    let description = wait_for_loss_risk(&site.people, "firing");
    assert_has(&description, "serial Z30LAB02");

    site.nas.becomes(HEALTHY);
    wait_for_loss_risk(&site.people, "resolved");
}

#[test]
#[ignore = "needs Alertmanager"]
fn the_shipped_route_makes_one_message_of_each_turn() {
    let site = Site::start("status_url = 'https://nas.example/'");
    site.nas.lose_two_drives();
    let daemon = site.nas.serve(&[]);
    until("the first message", || !site.messages().is_empty());
    let open = site.alertmanager.open_alerts();
    assert_eq!(open, 3, "ZpoolSlotMissing is there, and inhibited");
    daemon.wait_refreshes(20.0);

    site.nas.lose("LAB03");
    until("the second", || site.messages().len() > 1);
    daemon.wait_refreshes(20.0);

    site.nas.becomes(HEALTHY);
    site.wait_for_all_clear();

    let expected = [
        vec!["ZpoolLossRisk", "ZpoolNoRedundancy"],
        vec!["ZpoolUnavailable"],
        vec![],
    ];
    assert_eq!(site.messages(), expected);
    let first = site.people.requests()[0].json();
    assert_eq!(first["alerts"][0]["generatorURL"], "https://nas.example/");
}

/// A daemon whose clock is ahead by `skew` seconds.
fn serve_skewed(nas: &Nas, skew: &str) -> Daemon {
    let mut command = nas.serve_command(&[]);
    preload_faketime(&mut command).env("FAKETIME", skew);
    let daemon = Daemon::start(command);
    daemon.wait_for(ZPOOL_WORKS, 1.0);

    let its_time = daemon.metric("collector_last_success").unwrap();
    let ahead = its_time - jiff::Timestamp::now().as_second() as f64;
    let error = ahead - skew.parse::<f64>().unwrap();
    assert!(error.abs() < 60.0, "the clock is not skewed");
    daemon
}

#[test]
#[ignore = "needs Alertmanager and libfaketime"]
fn alerts_fire_and_end_though_the_clocks_disagree() {
    for skew in ["+0.02", "+3", "+600", "-600"] {
        let site = Site::start("");
        let _daemon = serve_skewed(&site.nas, skew);

        for _ in 0..2 {
            site.nas.lose_two_drives();
            until("the alerts", || {
                let newest = site.messages().pop();
                newest.is_some_and(|names| !names.is_empty())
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
    site.nas.lose_two_drives();
    let daemon = site.nas.serve(&[]);
    until("the alerts", || !site.messages().is_empty());

    site.nas.becomes(DEGRADED);
    site.wait_for_all_clear();
    daemon.wait_for_alert("ZpoolLossRisk", true);
}
