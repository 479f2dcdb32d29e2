//! Refusing a `[[notify]]` table that cannot work, at the start and not when an alert is due.
//!
//! Each fault is worded to follow `the [[notify]] receiver NAME`.

use super::Receiver;
use super::kind::ReceiverKind;
use super::mail::is_address;
use crate::facts::parse_error::ParseError;
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::collections::HashSet;
use toml::Spanned;

/// Far more than anyone needs. Each has its own thread, and its own part of the state.
const MOST_RECEIVERS: usize = 32;
/// Pushover takes no longer link.
const LONGEST_LINK: usize = 512;

/// Checks each receiver, and names those that have no name. `text` is the config, for the line of a fault.
pub fn check_and_name(receivers: &mut [Receiver], text: &str) -> Result<(), ParseError> {
    let fault_in = |index: usize, cause: String| ParseError {
        line: line_of_table(index, text),
        cause,
    };
    if receivers.len() > MOST_RECEIVERS {
        let cause = format!("more than the limit of {MOST_RECEIVERS} [[notify]] tables");
        return Err(fault_in(MOST_RECEIVERS, cause));
    }

    let mut names = HashSet::new();
    let mut ids = HashSet::new();
    for (index, receiver) in receivers.iter_mut().enumerate() {
        if receiver.name.is_empty() {
            receiver.name = numbered(receiver.kind.word(), &names);
            receiver.id = numbered(receiver.destination(), &ids);
        } else {
            receiver.id = numbered(receiver.name.clone(), &ids);
        }
        ids.insert(receiver.id.clone());

        let outcome = if names.insert(receiver.name.clone()) {
            check(receiver)
        } else {
            Err("has the name of another".into())
        };
        let name = &receiver.name;
        outcome.map_err(|fault| {
            fault_in(index, format!("the [[notify]] receiver {name:?} {fault}"))
        })?;
    }
    Ok(())
}

fn line_of_table(index: usize, text: &str) -> Option<usize> {
    #[derive(Deserialize)]
    struct Tables {
        notify: Vec<Spanned<IgnoredAny>>,
    }

    let tables: Tables = toml::from_str(text).ok()?;
    let before = text.get(..tables.notify.get(index)?.span().start)?;
    Some(before.matches('\n').count() + 1)
}

/// `ntfy`, then `ntfy-2`, `ntfy-3`.
fn numbered(stem: String, taken: &HashSet<String>) -> String {
    let mut name = stem.clone();
    let mut number = 1;
    while taken.contains(&name) {
        number += 1;
        name = format!("{stem}-{number}");
    }
    name
}

fn check(receiver: &Receiver) -> Result<(), String> {
    check_keys(receiver.kind, &given_keys(receiver))?;

    let timings = [receiver.remind, receiver.settle, receiver.settle_flapping];
    if !receiver.gathers() && timings.iter().any(Option::is_some) {
        return Err("takes `remind`, `settle` and `settle_flapping` only if it gathers".into());
    }
    if !receiver.gathers() && receiver.summary.is_some() {
        return Err("takes a `summary` only if it gathers".into());
    }
    if let Some(url) = &receiver.status_url
        && !is_link(url)
    {
        return Err(format!(
            "needs a `status_url` of http:// or https://, in up to {LONGEST_LINK} characters"
        ));
    }
    if receiver.kind == ReceiverKind::Email {
        check_mail(receiver)?;
    }
    Ok(())
}

/// The keys that only some kinds take, as far as they are set. `KEY_file` counts as `KEY`, so a
/// key that is given both ways comes twice in a row.
fn given_keys(receiver: &Receiver) -> Vec<&'static str> {
    let keys = [
        ("url", receiver.url.is_some()),
        ("url", receiver.url_file.is_some()),
        ("token", receiver.token.is_some()),
        ("token", receiver.token_file.is_some()),
        ("user", receiver.user.is_some()),
        ("user", receiver.user_file.is_some()),
        ("password", receiver.password.is_some()),
        ("password", receiver.password_file.is_some()),
        ("command", !receiver.command.is_empty()),
        ("chat_id", receiver.chat_id.is_some()),
        ("thread_id", receiver.thread_id.is_some()),
        ("server", receiver.server.is_some()),
        ("tls", receiver.tls.is_some()),
        ("from", receiver.from.is_some()),
        ("to", !receiver.recipients().is_empty()),
        ("interval", receiver.interval.is_some()),
        ("gather", receiver.gather.is_some()),
        ("min_severity", receiver.min_severity.is_some()),
        ("status_url", receiver.status_url.is_some()),
    ];
    keys.into_iter()
        .filter_map(|(key, is_given)| is_given.then_some(key))
        .collect()
}

fn check_keys(kind: ReceiverKind, given: &[&str]) -> Result<(), String> {
    if let Some(key) = given.iter().find(|key| !kind.takes(key)) {
        return Err(format!("takes no `{key}`"));
    }
    if let Some([key, _]) = given.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(format!("takes only one of `{key}` and `{key}_file`"));
    }
    if kind == ReceiverKind::Email && given.contains(&"user") != given.contains(&"password") {
        return Err("needs both `user` and a password, or neither".into());
    }

    let missing = kind.needed_keys().iter().find(|key| !given.contains(key));
    match missing.copied() {
        Some("command") => Err("needs `command`, a list of a program and its arguments".into()),
        Some(key @ ("url" | "token" | "user")) => {
            Err(format!("needs one of `{key}` and `{key}_file`"))
        }
        Some(key) => Err(format!("needs `{key}`")),
        None => Ok(()),
    }
}

fn check_mail(receiver: &Receiver) -> Result<(), String> {
    let Some(server) = receiver.mail_server() else {
        return Err("has a `server` that is not HOST or HOST:PORT".into());
    };

    let has_password = receiver.password.is_some() || receiver.password_file.is_some();
    if has_password && server.can_be_overheard() {
        return Err(
            "would send its password unencrypted; set `tls` to \"starttls\" or \"tls\"".into(),
        );
    }

    // The value is not repeated, since it may be a URL with a password.
    for (key, addresses) in [
        ("to", receiver.recipients()),
        ("from", receiver.from.as_slice()),
    ] {
        if !addresses.iter().all(|address| is_address(address)) {
            return Err(format!(
                "has a `{key}` that is no address; write it like name@example.org"
            ));
        }
    }
    Ok(())
}

fn is_link(text: &str) -> bool {
    let has_scheme = text.starts_with("http://") || text.starts_with("https://");
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !b"<>\"".contains(&byte);
    has_scheme && text.len() <= LONGEST_LINK && text.bytes().all(is_plain)
}
