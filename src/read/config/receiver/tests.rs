use super::*;
use crate::read::config::Config;

fn receiver(keys: &str) -> Result<Receiver, String> {
    let config = Config::parse(&format!("[[notify]]\n{}", keys.replace("; ", "\n")));
    config
        .map(|mut config| config.notify.remove(0))
        .map_err(|error| error.to_string())
}

#[test]
fn mail_is_encrypted_unless_it_stays_on_this_machine() {
    for (keys, host, port, tls) in [
        ("", "localhost", 25, MailTls::None),
        ("server = '[::1]:2525'", "::1", 2525, MailTls::None),
        (
            "server = 'mail.example'",
            "mail.example",
            587,
            MailTls::Starttls,
        ),
        (
            "server = 'mail.example:25'",
            "mail.example",
            25,
            MailTls::Starttls,
        ),
        (
            "server = 'mail.example:465'",
            "mail.example",
            465,
            MailTls::Tls,
        ),
        (
            "server = 'mail.example'; tls = 'tls'",
            "mail.example",
            465,
            MailTls::Tls,
        ),
        (
            "server = 'mail.example'; tls = 'none'",
            "mail.example",
            25,
            MailTls::None,
        ),
    ] {
        let receiver = receiver(&format!("kind = 'email'; to = 'root'; {keys}")).unwrap();
        assert_eq!(receiver.mail_server(), Some(MailServer { host, port, tls }));
    }
}

#[test]
fn a_table_that_cannot_work_is_refused_with_its_cause() {
    for (keys, cause) in [
        ("kind = 'telegram'; token = 't'", "needs `chat_id`"),
        (
            "kind = 'pushover'; token = 't'",
            "needs one of `user` and `user_file`",
        ),
        (
            "kind = 'discord'; url = 'u'; url_file = 'f'",
            "only one of `url` and `url_file`",
        ),
        ("kind = 'ntfy'; url = 'u'; to = 'root'", "takes no `to`"),
        (
            "kind = 'alertmanager'; url = 'u'; gather = true",
            "takes no `gather`",
        ),
        (
            "kind = 'webhook'; url = 'u'; remind = '1d'",
            "only if it gathers",
        ),
        (
            "kind = 'ntfy'; url = 'u'; status_url = 'nas:19134'",
            "http:// or https://",
        ),
        ("kind = 'email'; to = []", "needs `to`"),
        (
            "kind = 'email'; to = \"a@example.org\\r\\nBcc: b\"",
            "write it like",
        ),
        (
            "kind = 'email'; to = 'root'; server = 'smtp://mail.example'",
            "not HOST or HOST:PORT",
        ),
        (
            "kind = 'email'; to = 'root'; user = 'u'",
            "both `user` and a password",
        ),
        (
            "kind = 'email'; to = 'root'; server = 'mail.example'; tls = 'none'; user = 'u'; password = 'p'",
            "unencr",
        ),
    ] {
        let error = receiver(keys).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_fault_names_the_line_of_its_table_and_repeats_no_address() {
    let good = "[[notify]]\nkind = 'email'\nto = 'me@example.org'\n";
    let bad = "[[notify]]\nkind = 'email'\nto = 'smtp://me:s3cret@example.org x'\n";
    let error = Config::parse(&format!("{good}\n{bad}")).unwrap_err();
    assert_eq!(error.line, Some(5));
    assert!(
        error.cause.contains("`to`") && !error.cause.contains("s3cret"),
        "{error}"
    );
}
