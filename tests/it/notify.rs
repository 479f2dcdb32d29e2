//! Alerts on their way to people.

use crate::support::*;
use rustix::process::Signal;

const SLOT: &str = "ZpoolSlotMissing";

#[test]
fn each_kind_of_receiver_hears_of_the_alert_and_of_its_end() {
    let (nas, [webhook, ntfy, alertmanager]) =
        (Nas::new(HEALTHY), [(); 3].map(|()| Receiver::start()));
    nas.write("token", "s3cret\n");
    let command = format!(
        "[[notify]]\nkind = 'command'\ncommand = ['/bin/sh', '-c', '(echo \"$1 $ZPOOL_RISK_POOL\"; /bin/cat) >> $0', '{}', '{{title}}']",
        nas.path("mail")
    );
    nas.configure(
        &[
            webhook.as_config("webhook"),
            ntfy.as_config("ntfy") + "token_file = 'token'\n",
            alertmanager.as_config("alertmanager"),
            command,
        ]
        .concat(),
    );
    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(2.0);
    assert!(webhook.requests().is_empty() && alertmanager.requests().is_empty());

    nas.becomes(DEGRADED);
    until("the alert", || {
        webhook.changes(SLOT) == ["firing"] && !alertmanager.requests().is_empty()
    });
    nas.becomes(HEALTHY);
    until("its end", || {
        webhook.changes(SLOT) == ["firing", "resolved"] && nas.read("mail").contains("[RESOLVED]")
    });
    assert_has(
        webhook.requests()[0].json()["description"]
            .as_str()
            .unwrap(),
        "serial Z30LAB01",
    );
    assert_has(&nas.read("mail"), "tank has 1 missing slot tank\n");
    let pushed = eventually("ntfy", || ntfy.requests().into_iter().next());
    [
        "authorization: bearer s3cret\r",
        "priority: high",
        "title: [warning] ",
    ]
    .iter()
    .for_each(|header| assert_has(&pushed.head, header));
    assert_has(&pushed.body, "within 30 days");
    assert_has(&alertmanager.requests()[0].head, "post /api/v2/alerts ");
    let has_ended = |alert: &serde_json::Value| {
        alert["endsAt"]
            .as_str()
            .unwrap()
            .parse::<jiff::Timestamp>()
            .unwrap()
            <= jiff::Timestamp::now()
    };
    assert!(!has_ended(&alertmanager.requests()[0].json()[0]));
    until("Alertmanager to hear of the end", || {
        has_ended(&alertmanager.requests().pop().unwrap().json()[0])
    });
}

#[test]
fn a_second_missing_slot_is_told_as_worse() {
    let (nas, webhook) = (Nas::new(DEGRADED), Receiver::start());
    nas.configure(&webhook.as_config("webhook"));
    let _daemon = nas.serve(&[]);
    until("the alert", || webhook.changes(SLOT) == ["firing"]);
    nas.edit("zpool-status.txt", "LAB02  ONLINE ", "LAB02  FAULTED");
    until("the news", || {
        webhook.changes(SLOT) == ["firing", "worse"]
            && webhook.changes("ZpoolNoRedundancy") == ["firing"]
    });
}

#[test]
fn a_restart_neither_loses_nor_repeats_a_notification() {
    let (nas, webhook) = (Nas::new(DEGRADED), Receiver::start());
    nas.configure(&webhook.as_config("webhook"));
    webhook.answer_with(500);
    let mut daemon = nas.serve(&[]);
    until("the queue to be saved", || {
        nas.read("state/state.json").contains("\"queued\"")
    });
    daemon.process.end(Signal::KILL);

    webhook.answer_with(200);
    for _ in 0..2 {
        let daemon = nas.serve(&[]);
        daemon.wait_refreshes(3.0);
        daemon.wait_for("notifications_queued", 0.0);
        assert_eq!(webhook.changes(SLOT), ["firing"]);
    }
    nas.becomes(HEALTHY);
    let _daemon = nas.serve(&[]);
    until("the end", || {
        webhook.changes(SLOT) == ["firing", "resolved"]
    });
}

#[test]
fn a_dead_receiver_delays_no_other_and_its_secrets_stay_secret() {
    let (nas, alive) = (Nas::new(DEGRADED), Receiver::start());
    let never_answers = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    nas.write(
        "url",
        format!(
            "http://me:s3cret@{}/s3cret?s3cret",
            never_answers.local_addr().unwrap()
        ),
    );
    let dead = "[[notify]]\nkind = 'ntfy'\nname = 'hung'\nurl_file = 'url'\ntimeout = '1h'\n\
        [[notify]]\nkind = 'ntfy'\nname = 'slow'\nurl_file = 'url'\ntimeout = '200ms'\n\
        [[notify]]\nkind = 'ntfy'\nname = 'typo'\nurl = 's3cret topic'\ntoken = 's3cret'\n\
        [[notify]]\nkind = 'command'\ncommand = ['/bin/sh', '-c', 'echo s3cret >&2; exit 1']\n";
    nas.configure(&(dead.to_owned() + &alive.as_config("webhook")));
    let daemon = nas.serve(&[]);
    until("the live receiver", || alive.changes(SLOT) == ["firing"]);
    ["slow", "typo", "command"]
        .iter()
        .for_each(|name| daemon.wait_for(&format!("receiver_up{{receiver=\"{name}\"}}"), 0.0));
    assert!(daemon.metric("notifications_queued{receiver=\"hung\"}") > Some(0.0));
    let shown = [
        daemon.process.log(),
        daemon.get("/metrics").1,
        daemon.get("/").1,
        daemon.get("/api/v1/report").1,
        nas.read("state/state.json"),
    ];
    assert!(!shown.concat().contains("s3cret"));
}

#[test]
fn blindness_and_vanishing_resolve_nothing_until_the_pool_is_forgotten() {
    let (nas, webhook) = (Nas::new(DEGRADED), Receiver::start());
    nas.configure(&webhook.as_config("webhook"));
    let daemon = nas.serve(&[]);
    until("the alert", || webhook.changes(SLOT) == ["firing"]);
    drop(daemon);

    nas.fault("zpool", "exit 1");
    let daemon = nas.serve(&[]);
    until("blindness", || {
        webhook.changes("ZpoolMonitorBlind") == ["firing"]
    });
    nas.becomes("no-pools");
    nas.fault("zpool", "");
    until("vanishing", || {
        webhook.changes("ZpoolVanished") == ["firing"]
    });
    daemon.wait_refreshes(2.0);
    assert_eq!(webhook.changes(SLOT), ["firing"]);

    assert_has(
        &stderr(&nas.run(&["forget", "tnak", "--state-dir", &nas.path("state")])),
        "it knows [\"tank\"]",
    );
    stdout(nas.run(&["forget", "tank", "--state-dir", &nas.path("state")]));
    daemon.wait_for("alert_firing", None);
    until("the end", || {
        webhook.changes("ZpoolVanished") == ["firing", "resolved"]
    });
}

#[test]
fn a_removable_pool_may_go() {
    let nas = Nas::new(DEGRADED);
    nas.configure("[pools.tank]\nremovable = true");
    let daemon = nas.serve(&[]);
    daemon.wait_for_alert(SLOT, true);
    nas.becomes("no-pools");
    daemon.wait_for("alert_firing", None);
    assert!(!daemon.process.log().contains("ZpoolVanished"));
}

#[test]
fn test_notify_reaches_each_receiver_and_fails_if_one_is_down() {
    let (nas, webhook) = (Nas::new(HEALTHY), Receiver::start());
    nas.configure(&webhook.as_config("webhook"));
    assert_eq!(stdout(nas.run(&["test-notify"])), "webhook: sent\n");
    assert_eq!(webhook.changes("ZpoolRiskTest"), ["firing"]);
    webhook.answer_with(403);
    assert_has(
        &stderr(&nas.run(&["test-notify"])),
        "webhook: it answered 403",
    );
}

fn lose_second_drive(nas: &Nas) {
    nas.edit("zpool-status.txt", "LAB02  ONLINE ", "LAB02  FAULTED");
}

#[test]
fn people_get_one_message_for_each_turn_of_an_incident_and_programs_one_for_each_alert() {
    let (nas, [ntfy, webhook, gathering]) =
        (Nas::new(HEALTHY), [(); 3].map(|()| Receiver::start()));
    nas.configure(
        &[
            ntfy.as_config("ntfy") + "settle = '200ms'\nstatus_url = 'https://nas.example/'\n",
            webhook.as_config("webhook"),
            gathering.as_config("webhook") + "gather = true\nsettle = '200ms'\n",
        ]
        .concat(),
    );
    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(2.0);

    nas.edit("zpool-status.txt", "LAB01  ONLINE ", "LAB01  FAULTED");
    until("the first message", || ntfy.requests().len() == 1);
    lose_second_drive(&nas);
    until("the second", || ntfy.requests().len() == 2);
    nas.becomes("raidz2-resilvering");
    until("the repair", || ntfy.requests().len() == 3);
    nas.becomes("raidz2-resilvered");
    until("the end", || {
        ntfy.requests().len() == 4 && gathering.requests().len() == 4
    });
    daemon.wait_refreshes(5.0);

    assert_eq!(
        ntfy.leads(),
        [
            "WARNING",
            "CRITICAL, worse",
            "WARNING, repairing",
            "RESOLVED"
        ]
    );
    let worse = &ntfy.requests()[1];
    assert_has(
        worse.header("title"),
        "tank is missing Z30LAB01 and Z30LAB02 and has no redundancy left",
    );
    assert_eq!(
        (worse.header("priority"), worse.header("click")),
        ("urgent", "https://nas.example/")
    );
    for part in ["serial Z30LAB02", " up from ", "Next: ", "\nzpool "] {
        assert_has(&worse.body, part);
    }

    let changes: Vec<_> = gathering
        .requests()
        .iter()
        .map(|request| request.json()["change"].clone())
        .collect();
    assert_eq!(changes, ["firing", "worse", "repairing", "resolved"]);
    assert!(
        gathering.requests()[1].json()["alerts"]
            .as_array()
            .unwrap()
            .contains(&SLOT.into())
    );
    assert_eq!(webhook.changes(SLOT), ["firing", "worse", "resolved"]);
    assert_eq!(webhook.changes("ZpoolNoRedundancy"), ["firing", "resolved"]);
}

#[test]
fn a_critical_pool_is_brought_up_again_even_between_refreshes() {
    let (nas, ntfy) = (Nas::new(HEALTHY), Receiver::start());
    nas.becomes(DEGRADED);
    lose_second_drive(&nas);
    nas.configure(&(ntfy.as_config("ntfy") + "remind = '1s'"));
    let _daemon = serve_hourly(&nas);
    until("a reminder", || ntfy.leads().len() > 1);
    assert_eq!(ntfy.leads()[..2], ["CRITICAL", "CRITICAL, reminder"]);
}

#[test]
fn to_a_receiver_of_critical_alerts_one_that_eases_is_resolved() {
    let (nas, [webhook, alertmanager]) = (Nas::new(DEGRADED), [(); 2].map(|()| Receiver::start()));
    let tables = [
        webhook.as_config("webhook"),
        alertmanager.as_config("alertmanager"),
    ];
    nas.configure(
        &tables
            .map(|table| table + "min_severity = 'critical'\n")
            .concat(),
    );
    lose_second_drive(&nas);
    let daemon = nas.serve(&[]);
    until("the alert", || {
        webhook.changes("ZpoolLossRisk") == ["firing"]
    });

    nas.becomes(DEGRADED);
    until("its end", || {
        webhook.changes("ZpoolLossRisk") == ["firing", "resolved"]
    });
    daemon.wait_for("notifications_queued{receiver=\"alertmanager\"}", 0.0);
    daemon.wait_for_alert("ZpoolLossRisk", true);
    assert!(
        webhook
            .requests()
            .iter()
            .all(|request| request.json()["severity"] == "critical")
    );
    assert!(
        alertmanager
            .requests()
            .iter()
            .all(|request| !request.body.contains("\"warning\""))
    );
}

/// So that any refresh after the first has another cause.
fn serve_hourly(nas: &Nas) -> Daemon {
    let daemon =
        Daemon::start(nas.command(&["serve", "--listen", "127.0.0.1:0", "--interval", "1h"]));
    daemon.wait_for("collector_success{collector=\"zpool\"}", 1.0);
    daemon
}

fn watched_nas(case: &str, ntfy: &Receiver, zpool_settings: &str) -> (Nas, Daemon) {
    let nas = Nas::new(case);
    nas.write("kstat/tank/state", "ONLINE\n");
    nas.configure(&format!("{zpool_settings}\n{}", ntfy.as_config("ntfy")));
    let daemon = serve_hourly(&nas);
    (nas, daemon)
}

#[test]
#[cfg(target_os = "linux")]
fn a_change_of_the_kernels_state_brings_one_refresh_and_no_change_brings_none() {
    let ntfy = Receiver::start();
    let (nas, _daemon) = watched_nas(HEALTHY, &ntfy, "");
    let status_runs_after_a_while = || {
        std::thread::sleep(std::time::Duration::from_secs(2));
        nas.read("zpool.log").matches("status").count()
    };
    assert_eq!(status_runs_after_a_while(), 1);

    nas.becomes(DEGRADED);
    nas.write("kstat/tank/state", "DEGRADED\n");
    until("the message", || ntfy.leads() == ["WARNING"]);
    assert_eq!(status_runs_after_a_while(), 2);
}

#[test]
#[cfg(target_os = "linux")]
fn a_suspended_pool_is_told_without_waiting_for_zpool() {
    let ntfy = Receiver::start();
    let (nas, _daemon) = watched_nas(HEALTHY, &ntfy, "timeout = '1h'");
    nas.fault("zpool", "sleep 600");
    nas.write("kstat/tank/state", "SUSPENDED\n");
    until("the message", || ntfy.leads() == ["CRITICAL"]);
    assert_has(ntfy.requests()[0].header("title"), "SUSPENDED");
}

#[test]
#[cfg(target_os = "linux")]
fn a_spare_that_steps_in_at_once_is_in_the_first_message_and_one_that_does_not_delays_it_little() {
    for (then, part) in [
        ("mirror-spare-resilvering", "Resilvering onto"),
        ("mirror-faulted-spare-idle", "Next: "),
    ] {
        let ntfy = Receiver::start();
        let (nas, daemon) = watched_nas("mirrors-with-spares", &ntfy, "");
        nas.becomes("mirror-faulted-spare-idle");
        nas.write("first.txt", nas.read("zpool-status.txt"));
        nas.becomes(then);
        let only_once = "[ -f \"$folder/first.txt\" ] && cat \"$folder/first.txt\" && exec rm \"$folder/first.txt\"";
        nas.fault("zpool", only_once);
        nas.write("kstat/tank/state", "DEGRADED\n");

        until("the message", || !ntfy.requests().is_empty());
        daemon.wait_for("notifications_queued", 0.0);
        assert_eq!(ntfy.leads(), ["CRITICAL"]);
        assert_has(&ntfy.requests()[0].body, part);
    }
}

#[test]
fn the_heartbeat_is_called_only_while_the_pools_can_be_read() {
    let (nas, monitor) = (Nas::new(DEGRADED), Receiver::start());
    let path = "/api/push/Ab3?status=up&msg=OK&ping=";
    nas.configure(&format!(
        "[[notify]]\nkind = 'heartbeat'\nurl = '{}{path}'\ninterval = '1ms'",
        monitor.url
    ));
    let daemon = nas.serve(&[]);
    until("heartbeats", || monitor.requests().len() >= 3);
    assert!(
        monitor
            .requests()
            .iter()
            .all(|request| request.exact_head.starts_with(&format!("GET {path} ")))
    );

    nas.fault("zpool", "exit 1");
    daemon.wait_for_alert("ZpoolMonitorBlind", true);
    let before = monitor.requests().len();
    daemon.wait_refreshes(5.0);
    assert_eq!(monitor.requests().len(), before);

    nas.fault("zpool", "");
    until("another heartbeat", || monitor.requests().len() > before);
}

#[test]
fn heartbeats_keep_their_distance_and_the_demo_has_none() {
    for (source, expected) in [(&[][..], 1), (&["--demo"], 0)] {
        let (nas, monitor) = (Nas::new(HEALTHY), Receiver::start());
        nas.configure(&(monitor.as_config("heartbeat") + "interval = '1h'"));
        nas.serve(source).wait_refreshes(5.0);
        assert_eq!(monitor.requests().len(), expected);
    }
}
