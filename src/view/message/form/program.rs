//! A letter for a program: the JSON of a webhook, and the environment and input of a command.

use super::escape::escape_html;
use crate::notify::Change;
use crate::view::message::letter::Letter;
use crate::view::message::plain_text;
use serde_json::{Value, json};

/// `docs/notifications.md` lists the fields.
pub fn webhook_body(letter: &Letter) -> Value {
    let message = letter.message;
    let (status, severity) = match message.change {
        // With no pool and a name of its own, it ends no alert even for a program that takes all
        // that does not fire to be resolved.
        Change::Summary => ("info", "info"),
        Change::Resolved => ("resolved", message.severity.word()),
        _ => ("firing", message.severity.word()),
    };
    let description = match &message.description {
        Some(description) => description.clone(),
        None => plain_text(&message.paragraphs),
    };

    json!({
        "schema": 1,
        "status": status,
        "change": message.change,
        "alert": message.alert,
        "alerts": message.alerts,
        "severity": severity,
        "pool": message.pool,
        "host": letter.sender.host,
        "since": message.since,
        "title": letter.title(),
        "summary": letter.sender.summary(&message.summary),
        "description": description,
        "url": letter.link,
        // What Slack and Mattermost show.
        "text": escape_html(&format!("{}\n{}", letter.title(), letter.body())),
    })
}

/// The webhook's fields, as the names and values of environment variables.
pub fn environment(letter: &Letter) -> Vec<(String, String)> {
    let body = webhook_body(letter);
    let mut variables = Vec::new();
    for (name, field) in body.as_object().into_iter().flatten() {
        let name = format!("ZPOOL_RISK_{}", name.to_uppercase());
        variables.push((name, as_text(field)));
    }
    variables
}

/// A list is its words, and what is not text is empty.
fn as_text(field: &Value) -> String {
    match field {
        Value::Array(items) => items.iter().map(as_text).collect::<Vec<_>>().join(" "),
        other => other.as_str().unwrap_or_default().replace('\0', ""),
    }
}

/// The body, with a space before a line's leading tilde: `mail` would run such a line.
pub fn standard_input(letter: &Letter) -> String {
    let mut input = letter.body().replace("\n~", "\n ~");
    if input.starts_with('~') {
        input.insert(0, ' ');
    }
    input
}
