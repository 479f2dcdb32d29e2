//! Alerts on their way to people: who is told what, and when.

use crate::support::*;
use rustix::process::Signal;
use serde_json::Value;
use std::net::TcpListener;

const SLOT: &str = "ZpoolSlotMissing";

/// A receiver that runs a command, which adds each message to the file `mail`.
fn command_table(nas: &Nas) -> String {
    let script = "(echo \"$1 $ZPOOL_RISK_POOL\"; /bin/cat) >> $0";
    let file = nas.path("mail");
    let command = format!("['/bin/sh', '-c', '{script}', '{file}', '{{title}}']");
    format!("[[notify]]\nkind = 'command'\ncommand = {command}")
}

/// Whether the first alert in a request to Alertmanager has ended.
fn has_ended(request: &Request) -> bool {
    let end: jiff::Timestamp = request.json()[0]["endsAt"].text().parse().unwrap();
    end <= jiff::Timestamp::now()
}

#[test]
fn each_kind_of_receiver_hears_of_the_alert_and_of_its_end() {
    let nas = Nas::new(HEALTHY);
    let [webhook, ntfy, alertmanager] = std::array::from_fn(|_| Receiver::start());
    nas.write("token", "s3cret\n");
    let tables = [
        webhook.as_config("webhook"),
        ntfy.as_config("ntfy") + "token_file = 'token'\n",
        alertmanager.as_config("alertmanager"),
        command_table(&nas),
    ];
    nas.configure(&tables.concat());
    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(2.0);
    assert_eq!(webhook.count(), 0);
    assert_eq!(alertmanager.count(), 0);

    nas.becomes(DEGRADED);
    webhook.wait_for_changes(SLOT, &["firing"]);
    until("Alertmanager to hear", || alertmanager.count() > 0);
    nas.becomes(HEALTHY);
    until("the command", || nas.read("mail").contains("[RESOLVED]"));
    webhook.wait_for_changes(SLOT, &["firing", "resolved"]);

    let posted = webhook.requests()[0].json();
    assert_has(posted["description"].text(), "serial Z30LAB01");
    assert_has(&nas.read("mail"), "tank has 1 missing slot tank\n");

    let pushed = eventually("ntfy", || ntfy.requests().into_iter().next());
    assert_has(&pushed.head, "authorization: bearer s3cret\r");
    assert_has_all(&pushed.head, &["priority: high", "title: [warning] "]);
    assert_has(&pushed.body, "within 30 days");

    let first = &alertmanager.requests()[0];
    assert_has(&first.head, "post /api/v2/alerts ");
    assert!(!has_ended(first));
    until("Alertmanager to hear of the end", || {
        has_ended(alertmanager.requests().last().unwrap())
    });
}

fn nas_with_webhook(case: &str) -> (Nas, Receiver) {
    let nas = Nas::new(case);
    let webhook = Receiver::start();
    nas.configure(&webhook.as_config("webhook"));
    (nas, webhook)
}

#[test]
fn a_second_missing_slot_is_told_as_worse() {
    let (nas, webhook) = nas_with_webhook(DEGRADED);
    let _daemon = nas.serve(&[]);
    webhook.wait_for_changes(SLOT, &["firing"]);

    nas.lose("LAB02");
    webhook.wait_for_changes("ZpoolNoRedundancy", &["firing"]);
    webhook.wait_for_changes(SLOT, &["firing", "worse"]);
}

#[test]
fn a_restart_neither_loses_nor_repeats_a_notification() {
    let (nas, webhook) = nas_with_webhook(DEGRADED);
    webhook.answer_with(500);
    let mut daemon = nas.serve(&[]);
    until("the news to be saved", || {
        nas.read("state/state.json").contains("\"unconfirmed\":{\"")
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
    webhook.wait_for_changes(SLOT, &["firing", "resolved"]);
}

const DEAD_RECEIVERS: &str = "
[[notify]]
kind = 'ntfy'
name = 'hung'
url_file = 'url'
timeout = '1h'

[[notify]]
kind = 'ntfy'
name = 'slow'
url_file = 'url'
timeout = '200ms'

[[notify]]
kind = 'ntfy'
name = 'typo'
url = 's3cret topic'
token = 's3cret'

[[notify]]
kind = 'command'
command = ['/bin/sh', '-c', 'echo s3cret >&2; exit 1']
";

#[test]
fn a_dead_receiver_delays_no_other_and_its_secrets_stay_secret() {
    let nas = Nas::new(DEGRADED);
    let alive = Receiver::start();
    let never_answers = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = never_answers.local_addr().unwrap();
    nas.write("url", format!("http://me:s3cret@{address}/s3cret?s3cret"));
    nas.configure(&(DEAD_RECEIVERS.to_owned() + &alive.as_config("webhook")));

    let daemon = nas.serve(&[]);
    alive.wait_for_changes(SLOT, &["firing"]);
    for name in ["slow", "typo", "command"] {
        daemon.wait_for(&format!("receiver_up{{receiver=\"{name}\"}}"), 0.0);
    }
    assert!(daemon.metric("notifications_queued{receiver=\"hung\"}") > Some(0.0));
    until("the news to be saved", || {
        nas.read("state/state.json").contains("\"unconfirmed\":{\"")
    });

    for shown in [
        daemon.log(),
        daemon.body("/metrics"),
        daemon.body("/"),
        daemon.body("/api/v1/report"),
        nas.read("state/state.json"),
    ] {
        assert_lacks(&shown, "s3cret");
    }
}

#[test]
fn blindness_and_vanishing_resolve_nothing_until_the_pool_is_forgotten() {
    let (nas, webhook) = nas_with_webhook(DEGRADED);
    let daemon = nas.serve(&[]);
    webhook.wait_for_changes(SLOT, &["firing"]);
    drop(daemon);

    nas.fault("zpool", "exit 1");
    let daemon = nas.serve(&[]);
    webhook.wait_for_changes("ZpoolMonitorBlind", &["firing"]);

    nas.becomes("no-pools");
    nas.fault("zpool", "");
    webhook.wait_for_changes("ZpoolVanished", &["firing"]);
    daemon.wait_refreshes(2.0);
    assert_eq!(webhook.changes(SLOT), ["firing"]);

    let forget = |pool| nas.run(&["forget", pool, "--state-dir", &nas.path("state")]);
    assert_has(&refusal(forget("tnak")), "it knows [\"tank\"]");
    stdout(forget("tank"));
    daemon.wait_for("alert_firing", None);
    webhook.wait_for_changes("ZpoolVanished", &["firing", "resolved"]);
}

#[test]
fn a_removable_pool_may_go() {
    let nas = Nas::new(DEGRADED);
    nas.configure("[pools.tank]\nremovable = true");
    let daemon = nas.serve(&[]);
    daemon.wait_for_alert(SLOT, true);

    nas.becomes("no-pools");
    daemon.wait_for("alert_firing", None);
    daemon.wait_refreshes(2.0);
    assert_lacks(&daemon.log(), "ZpoolVanished");
}

#[test]
fn test_notify_reaches_each_receiver_and_fails_if_one_is_down() {
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    assert_eq!(stdout(nas.run(&["test-notify"])), "webhook: sent\n");
    assert_eq!(webhook.changes("ZpoolRiskTest"), ["firing"]);

    webhook.answer_with(403);
    let error = refusal(nas.run(&["test-notify"]));
    assert_has(&error, "webhook: it answered 403");
}

/// Two drives fail one after the other, and the pool is repaired. `ntfy` hears of each turn.
fn go_through_an_incident(nas: &Nas, ntfy: &Receiver) {
    nas.lose("LAB01");
    until("the first message", || ntfy.count() == 1);
    nas.lose("LAB02");
    until("the second", || ntfy.count() == 2);
    nas.becomes("raidz2-resilvering");
    until("the repair", || ntfy.count() == 3);
    nas.becomes("raidz2-resilvered");
    until("the end", || ntfy.count() == 4);
}

#[test]
fn people_get_one_message_for_each_turn_of_an_incident_and_programs_one_for_each_alert() {
    let nas = Nas::new(HEALTHY);
    let [ntfy, webhook, gathering] = std::array::from_fn(|_| Receiver::start());
    let tables = [
        ntfy.as_config("ntfy") + "settle = '200ms'\nstatus_url = 'https://nas.example/'\n",
        webhook.as_config("webhook"),
        gathering.as_config("webhook") + "gather = true\nsettle = '200ms'\n",
    ];
    nas.configure(&tables.concat());
    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(2.0);

    go_through_an_incident(&nas, &ntfy);
    until("the gathered end", || gathering.count() == 4);
    daemon.wait_refreshes(5.0);

    let leads = [
        "WARNING",
        "CRITICAL, worse",
        "WARNING, repairing",
        "RESOLVED",
    ];
    assert_eq!(ntfy.leads(), leads);
    let worse = &ntfy.requests()[1];
    let title = "tank is missing Z30LAB01 and Z30LAB02 and has no redundancy left";
    assert_has(worse.header("title"), title);
    assert_eq!(worse.header("priority"), "urgent");
    assert_eq!(worse.header("click"), "https://nas.example/");
    for part in ["serial Z30LAB02", " up from ", "Next: ", "\nzpool "] {
        assert_has(&worse.body, part);
    }

    let gathered: Vec<Value> = gathering.requests().iter().map(Request::json).collect();
    let changes: Vec<&Value> = gathered.iter().map(|turn| &turn["change"]).collect();
    assert_eq!(changes, ["firing", "worse", "repairing", "resolved"]);
    assert!(gathered[1]["alerts"].items().contains(&SLOT.into()));

    assert_eq!(webhook.changes(SLOT), ["firing", "worse", "resolved"]);
    assert_eq!(webhook.changes("ZpoolNoRedundancy"), ["firing", "resolved"]);
}

#[test]
fn a_critical_pool_is_brought_up_again_even_between_refreshes() {
    let nas = Nas::new(HEALTHY);
    let ntfy = Receiver::start();
    nas.lose_two_drives();
    nas.configure(&(ntfy.as_config("ntfy") + "remind = '1s'"));

    let _daemon = nas.serve_hourly();
    until("a reminder", || ntfy.leads().len() > 1);
    assert_eq!(ntfy.leads()[..2], ["CRITICAL", "CRITICAL, reminder"]);
}

#[test]
fn to_a_receiver_of_critical_alerts_one_that_eases_is_resolved() {
    const ONLY_CRITICAL: &str = "min_severity = 'critical'\n";
    let nas = Nas::new(DEGRADED);
    let webhook = Receiver::start();
    let alertmanager = Receiver::start();
    let tables = [
        webhook.as_config("webhook") + ONLY_CRITICAL,
        alertmanager.as_config("alertmanager") + ONLY_CRITICAL,
    ];
    nas.configure(&tables.concat());
    nas.lose("LAB02");
    let daemon = nas.serve(&[]);
    webhook.wait_for_changes("ZpoolLossRisk", &["firing"]);
    until("Alertmanager to hear", || alertmanager.count() > 0);

    nas.becomes(DEGRADED);
    webhook.wait_for_changes("ZpoolLossRisk", &["firing", "resolved"]);
    daemon.wait_for("notifications_queued{receiver=\"alertmanager\"}", 0.0);
    daemon.wait_for_alert("ZpoolLossRisk", true);

    for request in webhook.requests() {
        assert_eq!(request.json()["severity"], "critical");
    }
    for request in alertmanager.requests() {
        assert_lacks(&request.body, "\"warning\"");
    }
}

#[test]
fn a_hundred_pools_that_fail_at_once_are_all_told_the_gravest_alerts_first() {
    let nas = Nas::new(HEALTHY);
    let webhook = Receiver::start();
    nas.configure(&webhook.as_config("webhook"));
    let half_a_mirror = |number| {
        format!(
            "  pool: p{number}\n state: DEGRADED\nconfig:\n\n\tNAME STATE READ WRITE CKSUM\n\
             \tp{number} DEGRADED 0 0 0\n\t  mirror-0 DEGRADED 0 0 0\n\
             \t    a{number} ONLINE 0 0 0\n\t    b{number} FAULTED 0 0 0\n\n\
             errors: No known data errors\n\n"
        )
    };
    nas.write(
        "many/zpool-status.txt",
        (0..100).map(half_a_mirror).collect::<String>(),
    );

    let mut command = nas.serve_every("1h");
    command.args(["--from", &nas.path("many")]);
    let daemon = Daemon::start(command);
    until("three alerts for each pool", || webhook.count() == 300);
    daemon.wait_for("notifications_queued", 0.0);

    assert_eq!(webhook.changes("ZpoolNoRedundancy"), ["firing"; 100]);
    assert_eq!(webhook.changes(SLOT), ["firing"; 100]);
    let requests = webhook.requests();
    assert!(requests.is_sorted_by_key(|request| request.json()["severity"] == "warning"));
}

#[test]
fn unnamed_receivers_keep_their_own_news_when_others_come_and_go() {
    let nas = Nas::new(HEALTHY);
    nas.lose("LAB01");
    let [first, second, newcomer] = std::array::from_fn(|_| Receiver::start());
    second.answer_with(500);
    nas.configure(&(first.as_config("ntfy") + &second.as_config("ntfy")));
    let daemon = nas.serve(&[]);
    until("the first to hear", || first.count() == 1);
    daemon.wait_for("receiver_up{receiver=\"ntfy-2\"}", 0.0);

    nas.configure(&second.as_config("ntfy"));
    daemon.reload();
    daemon.wait_for("receiver_up{receiver=\"ntfy-2\"}", None);
    second.answer_with(200);
    until("the second to hear", || second.count() == 1);

    nas.configure(&(newcomer.as_config("ntfy") + &second.as_config("ntfy")));
    daemon.reload();
    until("the newcomer to hear", || newcomer.count() == 1);
    daemon.wait_refreshes(3.0);
    assert_eq!([first.count(), second.count(), newcomer.count()], [1, 1, 1]);
}

#[test]
fn a_pulled_disk_whose_errors_come_first_brings_one_message() {
    let nas = Nas::new(HEALTHY);
    let ntfy = Receiver::start();
    nas.configure(&ntfy.as_config("ntfy"));
    let whole = nas.read(STATUS);
    let row = whole.lines().find(|row| row.contains("LAB01")).unwrap();
    let name = row.split("ONLINE").next().unwrap();
    let with_row = |rest: &str| whole.replace(row, &format!("{name}{rest}"));
    nas.write("erring.txt", with_row("ONLINE 3 40 0"));
    nas.write("removed.txt", with_row("REMOVED 0 0 0"));
    let daemon = nas.serve(&[]);
    daemon.wait_refreshes(2.0);

    // One status shows the errors, and the next the removal.
    let script = r#"
        [ $1 = status ] && [ -e "$folder/erred" ] && exec cat "$folder/removed.txt"
        [ $1 = status ] && : > "$folder/erred" && exec cat "$folder/erring.txt"
    "#;
    nas.fault("zpool", script);
    until("a message", || ntfy.count() > 0);
    daemon.wait_refreshes(3.0);
    assert_eq!(ntfy.count(), 1);
    assert_has(ntfy.requests()[0].header("title"), "is missing Z30LAB01");

    nas.fault("zpool", "");
    nas.write(
        STATUS,
        with_row("REMOVED 0 0 0").replace("LAB02  ONLINE       0", "LAB02  ONLINE       9"),
    );
    until("errors that stay to be told", || ntfy.count() == 2);
    assert_has(&ntfy.requests()[1].body, "errors");
}

#[test]
fn alertmanager_hears_of_trouble_that_it_missed_and_why_a_disabled_alert_ends() {
    let nas = Nas::new(HEALTHY);
    nas.lose("LAB01");
    let alertmanager = Receiver::start();
    let config = alertmanager.as_config("alertmanager");
    alertmanager.answer_with(500);
    nas.configure(&config);
    let daemon = nas.serve(&[]);
    daemon.wait_for("receiver_up", 0.0);
    nas.becomes(HEALTHY);
    daemon.wait_for_alert(SLOT, false);

    let wait_for_entry = |summary: &str, fires: bool| {
        let is_meant = |entry: &&Value| {
            let end: jiff::Timestamp = entry["endsAt"].text().parse().unwrap();
            entry["annotations"]["summary"].text().starts_with(summary)
                && (end > jiff::Timestamp::now()) == fires
        };
        eventually(summary, || {
            let bodies: Vec<Value> = alertmanager.requests().iter().map(Request::json).collect();
            bodies
                .iter()
                .flat_map(|body| body.items())
                .find(is_meant)
                .cloned()
        })
    };
    alertmanager.answer_with(200);
    daemon.reload();
    let missed = wait_for_entry("This came and went", true);
    assert_eq!(missed["labels"]["missed"], "true");

    nas.lose("LAB01");
    wait_for_entry("tank has 1 missing slot", true);
    nas.configure(&format!("{config}[alerts]\ndisabled = ['{SLOT}']"));
    daemon.reload();
    wait_for_entry(
        "Silenced in zpool-risk, and not over: tank has 1 missing slot",
        false,
    );
}

#[test]
fn what_an_earlier_release_had_queued_for_a_program_is_delivered_in_order() {
    let mut state = parse(&read_repository("fixtures/formats/state-1.json"));
    let queued = state["outbox"]["queues"]["command"].take();
    state["outbox"]["queues"] = serde_json::json!({ "webhook": queued });
    let (nas, webhook) = nas_with_webhook(HEALTHY);
    nas.write("state/state.json", state.to_string());

    webhook.answer_with(500);
    nas.serve(&[]).wait_for("receiver_up", 0.0);
    webhook.answer_with(200);
    let _daemon = nas.serve(&[]);
    webhook.wait_for_changes(SLOT, &["firing", "resolved"]);
    assert_has(
        webhook.requests()[0].json()["summary"].text(),
        "1 in 220,000",
    );
}
