//! Mail, against aiosmtpd and read back by Python's strict parser.

use crate::support::*;
use serde_json::{Value, json};
use std::io::Write;
use std::net::TcpListener;
use std::process::{Command, Output};

const LOGIN: &str = "user = 'me@example.org'\npassword_file = 'password'\n";
const TRUST: &str = "ca_file = 'server.crt'\n";

/// `support/smtp_server.py`, and a NAS that sends to it.
struct MailServer {
    nas: Nas,
    port: u16,
    _process: Process,
}

impl MailServer {
    /// `arguments` are its kind of TLS, and the way to log in if one must.
    fn start(arguments: &[&str]) -> Self {
        let nas = Nas::new(HEALTHY);
        identity(&nas, "server");
        nas.write("password", "pässword\n");

        let process = Process::start(
            Command::new("/usr/bin/python3")
                .arg(repository("tests/it/support/smtp_server.py"))
                .arg(nas.folder())
                .args(arguments),
        );
        Self {
            port: process.port_after("listening on port "),
            nas,
            _process: process,
        }
    }

    fn configure(&self, keys: &str) {
        let port = self.port;
        let table = format!("[[notify]]\nkind = 'email'\nserver = '127.0.0.1:{port}'\n{keys}");
        self.nas.configure(&table);
    }

    fn test_notify(&self, keys: &str) -> Output {
        self.configure(keys);
        self.nas.run(&["test-notify"])
    }

    /// Without one that the server is still writing down.
    fn mails(&self) -> Vec<Value> {
        self.nas
            .read("mail.jsonl")
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'))
            .map(parse)
            .collect()
    }
}

#[test]
#[ignore = "needs aiosmtpd"]
fn mail_goes_over_starttls_or_tls_with_either_login() {
    for tls in ["starttls", "tls"] {
        for mechanism in ["PLAIN", "LOGIN"] {
            let server = MailServer::start(&[tls, mechanism]);
            let keys = format!("to = 'you@example.org'\ntls = '{tls}'\n{LOGIN}{TRUST}");
            stdout(server.test_notify(&keys));

            let [mail] = &server.mails()[..] else {
                panic!("not one mail")
            };
            assert_eq!(mail["from"], "me@example.org");
            assert_eq!(mail["to"], json!(["you@example.org"]));
            assert_eq!(mail["is_encrypted"], true);
            assert_has(mail["headers"]["Subject"].text(), "This is a test");
        }
    }
}

#[test]
#[ignore = "needs aiosmtpd"]
fn nothing_is_sent_without_the_encryption_trust_and_password_that_are_needed() {
    let keys = format!("to = 'you@example.org'\ntls = 'starttls'\n{LOGIN}");
    let plain = MailServer::start(&["none"]);
    let unencrypted = refusal(plain.test_notify(&keys));
    assert_has(&unencrypted, "does not offer STARTTLS");

    let server = MailServer::start(&["starttls", "PLAIN"]);
    identity(&server.nas, "other");
    let untrusted = refusal(server.test_notify(&format!("{keys}ca_file = 'other.crt'")));
    assert_has(&untrusted, "certificate");

    let anonymous = refusal(server.test_notify("to = 'you@example.org'"));
    assert_has(&anonymous, "refused the sender: 530");

    server.nas.write("password", "s3cret");
    let wrong_password = refusal(server.test_notify(&format!("{keys}{TRUST}")));
    assert_has(&wrong_password, "refused the user or password (535)");
    assert_lacks(&wrong_password, "s3cret");

    assert!(plain.mails().is_empty());
    assert!(server.mails().is_empty());
}

#[test]
#[ignore = "needs aiosmtpd"]
fn one_bad_address_costs_the_others_nothing() {
    let relay = MailServer::start(&["none"]);
    let output = relay.test_notify("to = 'nobody@example.org'");
    assert_eq!(output.status.code(), Some(1));

    let output = relay.test_notify("to = ['nobody@example.org', 'root']\nfrom = 'nas@example.org'");
    assert_has(&stderr(&output), "refused nobody@example.org: 550");
    let mail = &relay.mails()[0];
    assert_eq!(mail["from"], "nas@example.org");
    assert_eq!(mail["to"], json!(["root"]));
}

/// The mails about a pool that loses a drive, and then has it back with damaged files.
fn mails_of_an_incident(pool: &str, drive: &str) -> Vec<Value> {
    let relay = MailServer::start(&["none"]);
    let nas = &relay.nas;
    relay.configure("to = 'root'\nsettle = 0\nstatus_url = 'https://nas.example/'");
    nas.edit(LIST, "tank", pool);
    nas.edit(STATUS, "tank", pool);

    nas.lose_as("Z30LAB01", drive);
    let _daemon = nas.serve(&[]);
    until("the first mail", || relay.mails().len() == 1);

    // In one write, since a refresh between the two changes would send an all-clear.
    let whole = nas.read(STATUS).replace("FAULTED", "ONLINE ");
    nas.write(
        STATUS,
        whole.replace("No known data errors", "3 data errors"),
    );
    until("the next", || relay.mails().len() >= 2);
    relay.mails()
}

#[test]
#[ignore = "needs aiosmtpd"]
fn an_incident_is_one_thread_and_its_text_arrives_whole() {
    // Outside text that is not ASCII, looks like an encoded word, or begins a line with a dot.
    for (pool, drive) in [
        ("tank", "диск-🙂-".repeat(4)),
        (".tank", "=?UTF-8?B?eA==?=".into()),
    ] {
        let mails = mails_of_an_incident(pool, &drive);
        let [first_head, next_head] = [0, 1].map(|index| &mails[index]["headers"]);
        let [first_body, next_body] = [0, 1].map(|index| mails[index]["body"].text());

        let subject = first_head["Subject"].text();
        assert_has(subject, &format!("{pool} is missing {drive} and can"));
        assert_has(first_body, &drive);
        assert!(first_body.ends_with("\r\nhttps://nas.example/\r\n"));
        assert!(next_body.starts_with(&format!("{pool} ")));
        assert!(mails.iter().all(|mail| mail["is_ascii"] == true));

        assert_eq!(next_head["In-Reply-To"].text(), first_head["References"]);
        assert_ne!(next_head["Message-ID"], first_head["Message-ID"]);
    }
}

#[test]
fn a_server_that_is_silent_endless_or_no_mail_server_is_given_up_on() {
    let endless = "220-and so forth\r\n".repeat(2000);
    for (greeting, cause) in [
        ("", "no answer in time"),
        ("HTTP/1.1 400 X\r\n", "not valid SMTP"),
        (&endless, "without end"),
    ] {
        let nas = Nas::new(HEALTHY);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = listener.local_addr().unwrap();
        nas.configure(&format!(
            "[[notify]]\nkind = 'email'\nto = 'root'\nserver = '{server}'\ntimeout = '2s'"
        ));

        std::thread::scope(|scope| {
            let sender = scope.spawn(|| nas.run(&["test-notify"]));
            let (mut stream, _) = listener.accept().unwrap();
            let _ = stream.write_all(greeting.as_bytes());
            assert_has(&refusal(sender.join().unwrap()), cause);
        });
    }
}
