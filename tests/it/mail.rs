//! Mail, against aiosmtpd and read back by Python's strict parser.

use crate::access::identity;
use crate::support::*;
use serde_json::{Value, json};
use std::io::Write;
use std::net::TcpListener;
use std::process::Command;

const LOGIN: &str = "user = 'me@example.org'\npassword_file = 'password'\n";
const TRUST: &str = "ca_file = 'server.crt'\n";

struct MailServer {
    nas: Nas,
    port: u16,
    _process: Process,
}

impl MailServer {
    fn start(arguments: &[&str]) -> Self {
        let nas = Nas::new(HEALTHY);
        identity(&nas, "server");
        nas.write("password", "pässword\n");
        let mut command = Command::new("/usr/bin/python3");
        command
            .arg(repository("tests/it/support/smtp_server.py"))
            .arg(nas.path(""))
            .args(arguments);
        let process = Process::start(&mut command);
        Self {
            port: process.port_after("listening on port "),
            nas,
            _process: process,
        }
    }

    fn configure(&self, keys: &str) {
        self.nas.configure(&format!(
            "[[notify]]\nkind = 'email'\nserver = '127.0.0.1:{}'\n{keys}",
            self.port
        ));
    }

    fn test_notify(&self, keys: &str) -> std::process::Output {
        self.configure(keys);
        self.nas.run(&["test-notify"])
    }

    fn mails(&self) -> Vec<Value> {
        self.nas
            .read("mail.jsonl")
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect()
    }
}

#[test]
#[ignore = "needs aiosmtpd"]
fn mail_goes_over_starttls_or_tls_with_either_login() {
    for (tls, mechanism) in [
        ("starttls", "PLAIN"),
        ("starttls", "LOGIN"),
        ("tls", "PLAIN"),
        ("tls", "LOGIN"),
    ] {
        let server = MailServer::start(&[tls, mechanism]);
        stdout(server.test_notify(&format!(
            "to = 'you@example.org'\ntls = '{tls}'\n{LOGIN}{TRUST}"
        )));

        let [mail] = &server.mails()[..] else {
            panic!("not one mail")
        };
        assert_eq!(
            (&mail["from"], &mail["to"]),
            (&json!("me@example.org"), &json!(["you@example.org"]))
        );
        assert_eq!(mail["is_encrypted"], true);
        assert_has(
            mail["headers"]["Subject"].as_str().unwrap(),
            "This is a test",
        );
    }
}

#[test]
#[ignore = "needs aiosmtpd"]
fn nothing_is_sent_without_the_encryption_trust_and_password_that_are_needed() {
    let keys = format!("to = 'you@example.org'\ntls = 'starttls'\n{LOGIN}");
    let plain = MailServer::start(&["none"]);
    assert_has(
        &stderr(&plain.test_notify(&keys)),
        "does not offer STARTTLS",
    );

    let server = MailServer::start(&["starttls", "PLAIN"]);
    identity(&server.nas, "other");
    assert_has(
        &stderr(&server.test_notify(&format!("{keys}ca_file = 'other.crt'"))),
        "certificate",
    );
    assert_has(
        &stderr(&server.test_notify("to = 'you@example.org'")),
        "refused the sender: 530",
    );

    server.nas.write("password", "s3cret");
    let refusal = stderr(&server.test_notify(&format!("{keys}{TRUST}")));
    assert_has(&refusal, "refused the user or password (535)");
    assert!(!refusal.contains("s3cret") && plain.mails().is_empty() && server.mails().is_empty());
}

#[test]
#[ignore = "needs aiosmtpd"]
fn one_bad_address_costs_the_others_nothing() {
    let relay = MailServer::start(&["none"]);
    assert_eq!(
        relay.test_notify("to = 'nobody@example.org'").status.code(),
        Some(1)
    );

    let output = relay.test_notify("to = ['nobody@example.org', 'root']\nfrom = 'nas@example.org'");
    assert_has(&stderr(&output), "refused nobody@example.org: 550");
    assert_eq!(
        (&relay.mails()[0]["from"], &relay.mails()[0]["to"]),
        (&json!("nas@example.org"), &json!(["root"]))
    );
}

#[test]
#[ignore = "needs aiosmtpd"]
fn an_incident_is_one_thread_and_its_text_arrives_whole() {
    // Outside text that is not ASCII, that looks like an encoded word, or that begins a line with a dot.
    for (pool, drive) in [
        ("tank", "диск-🙂-".repeat(4)),
        (".tank", "=?UTF-8?B?eA==?=".into()),
    ] {
        let relay = MailServer::start(&["none"]);
        let nas = &relay.nas;
        relay.configure("to = 'root'\nsettle = 0\nstatus_url = 'https://nas.example/'");
        nas.edit("zpool-list.txt", "tank", pool);
        nas.edit("zpool-status.txt", "tank", pool);
        nas.edit(
            "zpool-status.txt",
            "ata-ST4000DM000-1F2168_Z30LAB01  ONLINE ",
            &format!("{drive}  FAULTED"),
        );
        let _daemon = nas.serve(&[]);
        until("the first mail", || relay.mails().len() == 1);
        nas.edit("zpool-status.txt", "FAULTED", "ONLINE ");
        nas.edit("zpool-status.txt", "No known data errors", "3 data errors");
        until("the next", || relay.mails().len() >= 2);

        let mails = relay.mails();
        assert_has(
            mails[0]["headers"]["Subject"].as_str().unwrap(),
            &format!("{pool} is missing {drive} and can"),
        );
        assert_has(mails[0]["body"].as_str().unwrap(), &drive);
        assert!(
            mails[0]["body"]
                .as_str()
                .unwrap()
                .ends_with("\r\nhttps://nas.example/\r\n")
        );
        assert!(
            mails[1]["body"]
                .as_str()
                .unwrap()
                .starts_with(&format!("{pool} "))
        );
        assert!(mails.iter().all(|mail| mail["is_ascii"] == true));
        assert_eq!(
            mails[1]["headers"]["In-Reply-To"],
            mails[0]["headers"]["References"]
        );
        assert_ne!(
            mails[1]["headers"]["Message-ID"],
            mails[0]["headers"]["Message-ID"]
        );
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
        let (nas, listener) = (Nas::new(HEALTHY), TcpListener::bind("127.0.0.1:0").unwrap());
        let server = listener.local_addr().unwrap();
        nas.configure(&format!(
            "[[notify]]\nkind = 'email'\nto = 'root'\nserver = '{server}'\ntimeout = '2s'"
        ));

        std::thread::scope(|scope| {
            let run = scope.spawn(|| nas.run(&["test-notify"]));
            let (mut stream, _) = listener.accept().unwrap();
            let _ = stream.write_all(greeting.as_bytes());
            assert_has(&stderr(&run.join().unwrap()), cause);
        });
    }
}
