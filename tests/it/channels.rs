//! Each service's own form, against stand-ins on loopback. Every receiver here is given a `url`.

use crate::support::*;
use base64::Engine;
use serde_json::json;
use std::collections::BTreeMap;
use std::time::Duration;

const LINK: &str = "https://nas.example/?a=1&b=2";

/// A degraded NAS whose lost drive has this name.
fn nas_missing(drive: &str) -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.edit(
        "zpool-status.txt",
        "ata-ST4000DM000-1F2168_Z30LAB01  ONLINE ",
        &format!("{drive}  FAULTED"),
    );
    nas
}

/// Gives what the service receives.
fn first_request(nas: Nas, kind: &str, keys: &str) -> Request {
    let service = Receiver::start();
    nas.configure(&format!(
        "{}status_url = '{LINK}'\n{keys}",
        service.as_config(kind)
    ));
    let _daemon = nas.serve(&[]);
    eventually("the message", || service.requests().pop())
}

fn form(body: &str) -> BTreeMap<String, String> {
    form_urlencoded::parse(body.as_bytes())
        .into_owned()
        .collect()
}

#[test]
fn discord_gets_no_markup_or_mention_from_outside() {
    let request = first_request(nas_missing("@everyone*<@1>_x"), "discord", "");
    assert_has(&request.head, "post /?wait=true ");
    assert_eq!(request.json()["allowed_mentions"], json!({ "parse": [] }));

    let content = request.json()["content"].as_str().unwrap().to_owned();
    for part in [
        "**\\[WARNING\\] ",
        r"missing \@everyone\*\<\@1\>\_x",
        "```\nzpool ",
        &format!("<{LINK}>"),
    ] {
        assert_has(&content, part);
    }
}

#[test]
fn telegram_gets_no_markup_or_mention_from_outside() {
    let keys = "token = '12:Ab'\nchat_id = -1001\nthread_id = 7";
    let request = first_request(nas_missing("<i>&@admin"), "telegram", keys);
    assert_has(&request.exact_head, "POST /bot12:Ab/sendMessage ");
    let body = request.json();
    assert_eq!([&body["chat_id"], &body["message_thread_id"]], [-1001, 7]);
    assert_eq!(body["parse_mode"], "HTML");

    let text = body["text"].as_str().unwrap();
    for part in [
        "<b>[WARNING] ",
        "missing &lt;i&gt;&amp;@\u{2060}admin",
        "<pre>zpool ",
        "?a=1&amp;b=2",
    ] {
        assert_has(text, part);
    }
    assert!(!text.contains("<i>"));
}

#[test]
fn gotify_gets_plain_text_its_key_and_the_link() {
    let request = first_request(nas_missing("b"), "gotify", "token = 'AbC'");
    assert_has(&request.head, "post /message ");
    assert_eq!(request.header("x-gotify-key"), "AbC");

    let body = request.json();
    assert_has(body["title"].as_str().unwrap(), "tank is missing b");
    assert_has(body["message"].as_str().unwrap(), "\nzpool ");
    assert_eq!(body["priority"], 5);
    assert_eq!(
        body["extras"]["client::display"]["contentType"],
        "text/plain"
    );
    assert_eq!(body["extras"]["client::notification"]["click"]["url"], LINK);
}

#[test]
fn pushover_gets_a_form() {
    let nas = nas_missing("a&b=c");
    nas.edit("zpool-status.txt", "LAB02  ONLINE ", "LAB02  FAULTED");
    let request = first_request(nas, "pushover", "token = 'App'\nuser = 'Me'");
    assert_has(&request.head, "post /1/messages.json ");

    let form = form(&request.body);
    assert_eq!(
        ["token", "user", "priority", "url"].map(|field| &form[field]),
        ["App", "Me", "1", LINK]
    );
    assert_has(&form["title"], "a&b=c");
    assert!(!form.contains_key("html"));
}

#[test]
fn a_long_message_is_cut_to_each_services_limit() {
    let nas = || nas_missing(&"_é🙂@".repeat(60));
    let long_nas = || {
        let nas = nas();
        for (drive, letter) in [
            ("Z30LAB02", "&🙂"),
            ("Z30LAB03", "*🙂"),
            ("Z30LAB04", "é🙂"),
            ("Z30LAB05", "<🙂"),
        ] {
            let lost = format!("{}  FAULTED", letter.repeat(500));
            nas.edit(
                "zpool-status.txt",
                &format!("ata-ST4000DM000-1F2168_{drive}  ONLINE "),
                &lost,
            );
        }
        nas
    };
    let units = |text: &str| text.encode_utf16().count();

    let whole = first_request(long_nas(), "gotify", "token = 't'").json();
    assert!(
        units(whole["message"].as_str().unwrap()) > 4096,
        "the message must be too long to begin with"
    );

    let discord = first_request(long_nas(), "discord", "").json();
    assert!(units(discord["content"].as_str().unwrap()) <= 2000);
    assert_has(discord["content"].as_str().unwrap(), "Next: ");

    let telegram = first_request(long_nas(), "telegram", "token = 't'\nchat_id = '@c'").json();
    let entity = regex::Regex::new("&[a-z]+;").unwrap();
    let tag = regex::Regex::new("</?(b|pre)>").unwrap();
    assert!(
        units(&entity.replace_all(
            &tag.replace_all(telegram["text"].as_str().unwrap(), ""),
            "x"
        )) <= 4096
    );

    assert!(first_request(long_nas(), "ntfy", "").body.len() < 4096);

    let pushover = form(&first_request(long_nas(), "pushover", "token = 't'\nuser = 'u'").body);
    assert!(pushover["message"].chars().count() <= 1024);
    assert_has(&pushover["message"], "Next: ");
    let pushover = form(&first_request(nas(), "pushover", "token = 't'\nuser = 'u'").body);
    assert_eq!(pushover["title"].chars().count(), 250);
}

#[test]
fn no_service_is_tried_again_sooner_than_it_asks() {
    let cases = [
        ("ntfy", "", 429, "Retry-After: 3\r\n", "", 3.0),
        (
            "discord",
            "",
            429,
            "",
            r#"{"retry_after": 2.5, "global": false}"#,
            2.5,
        ),
        (
            "telegram",
            "token = 't'\nchat_id = 1\n",
            429,
            "",
            r#"{"ok": false, "parameters": {"retry_after": 3}}"#,
            3.0,
        ),
        (
            "gotify",
            "token = 't'\n",
            503,
            "Retry-After: 3\r\n",
            "",
            3.0,
        ),
        ("pushover", "token = 't'\nuser = 'u'\n", 500, "", "", 5.0),
    ];
    let (nas, services) = (nas_missing("b"), cases.map(|_| Receiver::start()));
    let mut config = String::new();
    for (service, (kind, keys, status, headers, body, _)) in services.iter().zip(cases) {
        service.answer_once(status, headers, body);
        config += &(service.as_config(kind) + keys);
    }
    nas.configure(&config);

    let _daemon = nas.serve(&[]);
    for (service, (kind, .., seconds)) in services.iter().zip(cases) {
        until("the second attempt", || service.requests().len() == 2);
        let [first, second] = &service.requests()[..] else {
            unreachable!()
        };
        assert!(
            second.time - first.time >= Duration::from_secs_f64(seconds),
            "{kind}"
        );
        assert_eq!(first.body, second.body);
    }
}

#[test]
fn a_services_refusal_is_explained_and_the_message_kept_for_after_a_reload() {
    let (nas, service) = (nas_missing("b"), Receiver::start());
    nas.configure(&(service.as_config("telegram") + "token = 's3cret'\nchat_id = 1"));
    service.answer_once(
        400,
        "",
        r#"{"ok": false, "description": "Bad Request: chat not found for s3cret"}"#,
    );
    let daemon = nas.serve(&[]);
    daemon.wait_for("receiver_up", 0.0);
    daemon.wait_refreshes(20.0);
    assert_eq!(service.requests().len(), 1);
    assert_has(&daemon.process.log(), "chat not found for (secret)");

    daemon.process.signal(rustix::process::Signal::HUP);
    daemon.wait_for("notifications_sent_total", 1.0);
}

#[test]
fn a_user_and_password_in_a_url_are_percent_decoded() {
    let (nas, webhook) = (Nas::new(HEALTHY), Receiver::start());
    let url = webhook
        .url
        .replace("://", "://me%40home:p%40ss%2Fw%C3%B6rd+100%@");
    nas.configure(&format!(
        "[[notify]]\nkind = 'webhook'\nurl = '{url}/a%2Fb?c=d@e'"
    ));
    stdout(nas.run(&["test-notify"]));

    let request = &webhook.requests()[0];
    let expected = base64::engine::general_purpose::STANDARD.encode("me@home:p@ss/wörd+100%");
    assert_eq!(request.header("authorization"), format!("Basic {expected}"));
    assert_has(&request.exact_head, "POST /a%2Fb?c=d@e ");
}

#[test]
fn a_proxy_is_used_only_for_its_own_scheme() {
    let nas = Nas::new(HEALTHY);
    crate::access::identity(&nas, "ca");
    for (scheme, variable, no_proxy, is_proxied) in [
        ("http", "https_proxy", "", false),
        ("http", "HTTPS_PROXY", "", false),
        ("https", "http_proxy", "", false),
        ("http", "http_proxy", "", true),
        ("https", "HTTPS_PROXY", "", true),
        ("http", "all_proxy", "", true),
        ("http", "http_proxy", "127.0.0.1", false),
    ] {
        let [webhook, proxy] = [(); 2].map(|()| Receiver::start());
        let table = webhook
            .as_config("webhook")
            .replace("http:", &format!("{scheme}:"));
        nas.configure(&(table + "ca_file = 'ca.crt'\ntimeout = '2s'"));
        nas.command(&["test-notify"])
            .env(variable, &proxy.url)
            .env("no_proxy", no_proxy)
            .output()
            .unwrap();

        assert_eq!(
            proxy.requests().len(),
            usize::from(is_proxied),
            "{scheme} {variable}"
        );
        assert_eq!(
            webhook.requests().len(),
            usize::from(scheme == "http" && !is_proxied)
        );
    }
}
