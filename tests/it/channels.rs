//! Each service's own form, against stand-ins on loopback. Every receiver here is given a `url`.

use crate::support::*;
use regex::Regex;
use serde_json::json;
use std::collections::BTreeMap;

const LINK: &str = "https://nas.example/?a=1&b=2";

/// A degraded NAS whose lost drive has this name.
fn nas_missing(drive: &str) -> Nas {
    let nas = Nas::new(HEALTHY);
    nas.lose_as("Z30LAB01", drive);
    nas
}

/// What a service of this `kind` receives. `keys` are added to its table.
fn first_request(nas: Nas, kind: &str, keys: &str) -> Request {
    let service = Receiver::start();
    let table = service.as_config(kind);
    nas.configure(&format!("{table}status_url = '{LINK}'\n{keys}"));
    let _daemon = nas.serve(&[]);
    eventually("the message", || service.requests().pop())
}

fn form_of(request: &Request) -> BTreeMap<String, String> {
    let fields = form_urlencoded::parse(request.body.as_bytes());
    fields.into_owned().collect()
}

#[test]
fn discord_gets_no_markup_or_mention_from_outside() {
    let request = first_request(nas_missing("@everyone*<@1>_x"), "discord", "");
    assert_has(&request.head, "post /?wait=true ");
    assert!(request.header("user-agent").starts_with("DiscordBot ("));
    assert_eq!(request.head.matches("user-agent").count(), 1);
    let body = request.json();
    assert_eq!(body["allowed_mentions"], json!({ "parse": [] }));

    let content = body["content"].text();
    assert_has(content, "**\\[WARNING\\] ");
    assert_has(content, r"missing \@everyone\*\<\@1\>\_x");
    assert_has(content, "```\nzpool ");
    assert_has(content, &format!("<{LINK}>"));
}

#[test]
fn telegram_gets_no_markup_or_mention_from_outside() {
    let keys = "token = '12:Ab'\nchat_id = -1001\nthread_id = 7";
    let request = first_request(nas_missing("<i>&@admin"), "telegram", keys);
    assert_has(&request.exact_head, "POST /bot12:Ab/sendMessage ");
    let body = request.json();
    assert_eq!(body["chat_id"], -1001);
    assert_eq!(body["message_thread_id"], 7);
    assert_eq!(body["parse_mode"], "HTML");

    let text = body["text"].text();
    assert_has(text, "<b>[WARNING] ");
    assert_has(text, "missing &lt;i&gt;&amp;@\u{2060}admin");
    assert_has(text, "<pre>zpool ");
    assert_has(text, "?a=1&amp;b=2");
    assert_lacks(text, "<i>");
}

#[test]
fn gotify_gets_plain_text_its_key_and_the_link() {
    let request = first_request(nas_missing("b"), "gotify", "token = 'AbC'");
    assert_has(&request.head, "post /message ");
    assert_eq!(request.header("x-gotify-key"), "AbC");

    let body = request.json();
    assert_has(body["title"].text(), "tank is missing b");
    assert_has(body["message"].text(), "\nzpool ");
    assert_eq!(body["priority"], 5);

    let extras = &body["extras"];
    assert_eq!(extras["client::display"]["contentType"], "text/plain");
    assert_eq!(extras["client::notification"]["click"]["url"], LINK);
}

#[test]
fn pushover_gets_a_form() {
    let nas = nas_missing("a&b=c");
    nas.lose("LAB02");
    let request = first_request(nas, "pushover", "token = 'App'\nuser = 'Me'");
    assert_has(&request.head, "post /1/messages.json ");

    let form = form_of(&request);
    assert_eq!(form["token"], "App");
    assert_eq!(form["user"], "Me");
    assert_eq!(form["priority"], "1");
    assert_eq!(form["url"], LINK);
    assert_has(&form["title"], "a&b=c");
    assert!(!form.contains_key("html"));
}

fn nas_with_a_long_title() -> Nas {
    nas_missing(&"_é🙂@".repeat(60))
}

/// What a service receives when five drives with very long names are lost.
fn long_request(kind: &str, keys: &str) -> Request {
    let nas = nas_with_a_long_title();
    nas.lose_as("Z30LAB02", &"&🙂".repeat(500));
    nas.lose_as("Z30LAB03", &"*🙂".repeat(500));
    nas.lose_as("Z30LAB04", &"é🙂".repeat(500));
    nas.lose_as("Z30LAB05", &"<🙂".repeat(500));
    first_request(nas, kind, keys)
}

fn utf16_length(text: &str) -> usize {
    text.encode_utf16().count()
}

/// Telegram counts what is shown: no tags, and one character for an entity.
fn shown_length(html: &str) -> usize {
    let untagged = Regex::new("</?(b|pre)>").unwrap().replace_all(html, "");
    let shown = Regex::new("&[a-z]+;").unwrap().replace_all(&untagged, "x");
    utf16_length(&shown)
}

#[test]
fn a_long_message_is_cut_to_each_services_limit() {
    let uncut = long_request("gotify", "token = 't'").json();
    let length = utf16_length(uncut["message"].text());
    assert!(length > 4096, "the message must be too long to begin with");

    let discord = long_request("discord", "").json();
    assert!(utf16_length(discord["content"].text()) <= 2000);
    assert_has(discord["content"].text(), "Next: ");

    let telegram = long_request("telegram", "token = 't'\nchat_id = '@c'").json();
    assert!(shown_length(telegram["text"].text()) <= 4096);
    assert_has(telegram["text"].text(), "Next: ");

    let ntfy = long_request("ntfy", "").body;
    assert!(ntfy.len() < 4096);
    assert_has(&ntfy, "Next: ");

    let keys = "token = 't'\nuser = 'u'";
    let pushover = form_of(&long_request("pushover", keys));
    assert!(pushover["message"].chars().count() <= 1024);
    assert_has(&pushover["message"], "Next: ");
    let pushover = form_of(&first_request(nas_with_a_long_title(), "pushover", keys));
    assert_eq!(pushover["title"].chars().count(), 250);
}
