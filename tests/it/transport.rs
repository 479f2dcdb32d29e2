//! How a message travels over HTTP: retries, refusals, passwords, proxies and TLS.

use crate::support::*;
use std::process::Output;
use std::sync::Arc;
use std::time::Duration;

fn nas_with_news() -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.lose_as("Z30LAB01", "b");
    nas
}

/// A service that turns its first request away, and how long the daemon must then wait.
struct Busy {
    kind: &'static str,
    keys: &'static str,
    status: u16,
    headers: &'static str,
    body: &'static str,
    seconds: f64,
}

const BUSY_SERVICES: [Busy; 5] = [
    Busy {
        kind: "ntfy",
        keys: "",
        status: 429,
        headers: "Retry-After: 3\r\n",
        body: "",
        seconds: 3.0,
    },
    Busy {
        kind: "discord",
        keys: "",
        status: 429,
        headers: "",
        body: r#"{"retry_after": 2500, "global": false}"#,
        seconds: 2.5,
    },
    Busy {
        kind: "telegram",
        keys: "token = 't'\nchat_id = 1\n",
        status: 429,
        headers: "",
        body: r#"{"ok": false, "parameters": {"retry_after": 3}}"#,
        seconds: 3.0,
    },
    Busy {
        kind: "gotify",
        keys: "token = 't'\n",
        status: 503,
        headers: "Retry-After: 3\r\n",
        body: "",
        seconds: 3.0,
    },
    Busy {
        kind: "pushover",
        keys: "token = 't'\nuser = 'u'\n",
        status: 500,
        headers: "",
        body: "",
        seconds: 5.0,
    },
];

#[test]
fn no_service_is_tried_again_sooner_than_it_asks() {
    let nas = nas_with_news();
    let services = BUSY_SERVICES.map(|_| Receiver::start());
    let mut config = String::new();
    for (service, busy) in services.iter().zip(BUSY_SERVICES) {
        service.answer_once(busy.status, busy.headers, busy.body);
        config += &(service.as_config(busy.kind) + busy.keys);
    }
    nas.configure(&config);

    let _daemon = nas.serve(&[]);
    for (service, busy) in services.iter().zip(BUSY_SERVICES) {
        until("the second attempt", || service.count() == 2);
        let [first, second] = &service.requests()[..] else {
            panic!("not two attempts")
        };
        let asked_for = Duration::from_secs_f64(busy.seconds);
        assert!(second.time - first.time >= asked_for, "{}", busy.kind);
        assert_eq!(first.body, second.body);
    }
}

#[test]
fn a_services_refusal_is_explained_and_the_message_kept_for_after_a_reload() {
    let nas = nas_with_news();
    let service = Receiver::start();
    nas.configure(&(service.as_config("telegram") + "token = 's3cret'\nchat_id = 1"));
    let refusal = r#"{"ok": false, "description": "Bad Request: chat not found for s3cret"}"#;
    service.answer_once(400, "", refusal);

    let daemon = nas.serve(&[]);
    daemon.wait_for("receiver_up", 0.0);
    daemon.wait_refreshes(20.0);
    assert_eq!(service.count(), 1);
    assert_has(&daemon.log(), "chat not found for (secret)");

    daemon.reload();
    daemon.wait_for("notifications_sent_total", 1.0);
}

#[test]
fn a_user_and_password_in_a_url_are_percent_decoded() {
    let nas = Nas::new(HEALTHY);
    let webhook = Receiver::start();
    let login = "://me%40home:p%40ss%2Fw%C3%B6rd+100%@";
    let url = webhook.url.replace("://", login) + "/a%2Fb?c=d@e";
    nas.configure(&format!("[[notify]]\nkind = 'webhook'\nurl = '{url}'"));
    stdout(nas.run(&["test-notify"]));

    let request = &webhook.requests()[0];
    let expected = basic_auth("me@home:p@ss/wörd+100%");
    assert_eq!(request.header("authorization"), expected);
    assert_has(&request.exact_head, "POST /a%2Fb?c=d@e ");
}

#[test]
fn a_proxy_is_used_only_for_its_own_scheme() {
    let nas = Nas::new(HEALTHY);
    identity(&nas, "ca");
    for (scheme, variable, no_proxy, is_proxied) in [
        ("http", "https_proxy", "", false),
        ("http", "HTTPS_PROXY", "", false),
        ("https", "http_proxy", "", false),
        ("http", "http_proxy", "", true),
        ("https", "HTTPS_PROXY", "", true),
        ("http", "all_proxy", "", true),
        ("http", "http_proxy", "127.0.0.1", false),
    ] {
        let webhook = Receiver::start();
        let proxy = Receiver::start();
        let table = webhook.as_config("webhook") + "ca_file = 'ca.crt'\ntimeout = '2s'";
        nas.configure(&table.replace("http:", &format!("{scheme}:")));

        let output = nas
            .command(&["test-notify"])
            .env(variable, &proxy.url)
            .env("no_proxy", no_proxy)
            .output()
            .unwrap();

        // The webhook speaks no TLS, so it takes nothing that comes over https.
        let arrives = scheme == "http" && !is_proxied;
        let case = format!("{scheme} {variable}");
        // The proxy passes nothing on, so whatever is sent to it fails too.
        assert_eq!(output.status.code(), Some(i32::from(!arrives)), "{case}");
        assert_eq!(proxy.count(), usize::from(is_proxied), "{case}");
        assert_eq!(webhook.count(), usize::from(arrives), "{case}");
    }
}

fn https_receiver(server: &Identity) -> Receiver {
    let key = server.signing_key.serialize_der().try_into().unwrap();
    let tls = rustls::ServerConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![server.cert.der().clone()], key)
        .unwrap();
    Receiver::with_tls(Some(Arc::new(tls)))
}

#[test]
fn notifications_go_over_https_to_a_trusted_receiver_only() {
    let nas = Nas::new(HEALTHY);
    let receiver = https_receiver(&identity(&nas, "server"));

    nas.configure(&receiver.as_config("webhook"));
    assert_has(&refusal(nas.run(&["test-notify"])), "certificate");

    nas.configure(&(receiver.as_config("webhook") + "ca_file = 'server.crt'"));
    stdout(nas.run(&["test-notify"]));
    assert_eq!(receiver.count(), 1);
}

#[test]
fn a_failure_is_known_and_explained_however_a_service_says_it() {
    const PAGE: &str = "<!DOCTYPE html><title>Sign in</title>";
    let moved = r#"{"ok": false, "parameters": {"migrate_to_chat_id": -1007}}"#;
    let no_phone = r#"{"status": 1, "info": "no active devices to send to"}"#;
    let paused = r#"{"ok": false, "msg": "Monitor s3cret is not active."}"#;

    for (kind, status, body, cause) in [
        ("heartbeat", 200, "OK (not found)", "no check with this URL"),
        ("heartbeat", 200, "OK (rate limited)\n", "ignored the ping"),
        ("heartbeat", 200, paused, "Monitor (secret) is not active"),
        ("heartbeat", 404, paused, "Monitor (secret) is not active"),
        ("webhook", 410, "channel_is_archived", "channel_is_archived"),
        (
            "webhook",
            200,
            r#"{"ok": false, "error": "not_authed"}"#,
            "not_authed",
        ),
        ("webhook", 404, "Cannot POST /s3cret", "404 Not Found\n"),
        (
            "ntfy",
            429,
            r#"{"error": "daily quota reached"}"#,
            "daily quota",
        ),
        (
            "gotify",
            401,
            r#"{"errorDescription": "no such app"}"#,
            "no such app",
        ),
        ("telegram", 400, moved, "set chat_id = -1007"),
        (
            "telegram",
            200,
            r#"{"ok": false, "description": "blocked"}"#,
            "blocked",
        ),
        ("pushover", 200, no_phone, "no active devices"),
        ("pushover", 200, r#"{"status": 0}"#, "status is not 1"),
        ("ntfy", 200, PAGE, "web page"),
        ("gotify", 200, PAGE, "web page"),
        ("discord", 200, PAGE, "web page"),
        ("telegram", 200, PAGE, "web page"),
        ("pushover", 200, PAGE, "web page"),
        ("alertmanager", 200, PAGE, "web page"),
    ] {
        let complaint = refusal(test_notify_answered(kind, status, body));
        assert_has(&complaint, cause);
        assert_lacks(&complaint, "s3cret");
    }

    for (kind, body) in [
        ("heartbeat", "OK"),
        ("heartbeat", r#"{"ok": true}"#),
        ("heartbeat", PAGE),
        ("webhook", PAGE),
        ("pushover", r#"{"status": 1}"#),
    ] {
        stdout(test_notify_answered(kind, 200, body));
    }
}

/// The service's URL ends in `s3cret`, and it calls whatever it answers HTML.
fn test_notify_answered(kind: &str, status: u16, body: &str) -> Output {
    let keys = match kind {
        "gotify" => "token = 'T0k'",
        "telegram" => "token = 'T0k'\nchat_id = 1",
        "pushover" => "token = 'T0k'\nuser = 'Us3r'",
        _ => "",
    };
    let service = Receiver::start();
    service.answer_once(status, "Content-Type: text/html\r\n", body);

    let nas = Nas::new(HEALTHY);
    let url = &service.url;
    nas.configure(&format!(
        "[[notify]]\nkind = '{kind}'\nurl = '{url}/s3cret'\n{keys}"
    ));
    nas.run(&["test-notify"])
}
