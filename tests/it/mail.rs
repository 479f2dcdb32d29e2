//! Mail: against aiosmtpd, and read back by Python's strict parser; against Postfix at its strictest;
//! and against a scripted server for what no real one does on demand.

use crate::support::*;
use serde_json::{Value, json};
use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Output};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;
use tempfile::TempDir;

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
    assert_has(&wrong_password, "refused the user or password (535 5.7.8)");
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
fn a_server_that_drips_is_endless_or_is_no_mail_server_is_given_up_on() {
    let endless = "220-and so forth\r\n".repeat(10_000);
    for (greeting, cause) in [
        ("", "no answer in time"),
        ("HTTP/1.1 400 X\r\n", "not valid SMTP"),
        (&endless, "not valid SMTP"),
    ] {
        let nas = Nas::new(HEALTHY);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = listener.local_addr().unwrap();
        nas.configure(&format!(
            "[[notify]]\nkind = 'email'\nto = 'root'\nserver = '{server}'\ntimeout = '1s'"
        ));

        thread::scope(|scope| {
            let sender = scope.spawn(|| nas.run(&["test-notify"]));
            let (mut stream, _) = listener.accept().unwrap();
            let _ = stream.write_all(greeting.as_bytes());
            // A byte now and then must not keep it waiting.
            until("it to give up", || {
                let _ = stream.write_all(b"2");
                sender.is_finished()
            });
            assert_has(&refusal(sender.join().unwrap()), cause);
        });
    }
}

/// A server that answers as a script says, and otherwise agrees to everything.
struct ScriptedServer {
    nas: Nas,
    address: SocketAddr,
    heard: Arc<Mutex<Heard>>,
}

#[derive(Default)]
struct Heard {
    commands: Vec<String>,
    /// Each recipient of each mail, with its text.
    mails: Vec<(String, String)>,
}

/// The reply to a command, or to the `.` that ends a mail. An empty one hangs up.
type Script = dyn Fn(&str) -> Option<&'static str> + Send;

impl ScriptedServer {
    fn start(keys: &str, script: impl Fn(&str) -> Option<&'static str> + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let nas = Nas::new(HEALTHY);
        nas.write("password", "s3cret");

        let heard = Arc::<Mutex<Heard>>::default();
        let shared = heard.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                Self::converse(&stream, &script, &shared);
            }
        });

        let server = Self {
            nas,
            address,
            heard,
        };
        server.configure(keys);
        server
    }

    fn configure(&self, keys: &str) {
        let address = self.address;
        let table = format!("[[notify]]\nkind = 'email'\nserver = '{address}'\n{keys}");
        self.nas.configure(&table);
    }

    fn converse(mut stream: &TcpStream, script: &Script, heard: &Mutex<Heard>) {
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        let mut recipients = Vec::new();
        let mut reply = "220 ready";
        while !reply.is_empty() && stream.write_all(format!("{reply}\r\n").as_bytes()).is_ok() {
            if reply.starts_with("354") {
                let text: Vec<String> = lines.by_ref().take_while(|line| line != ".").collect();
                let copies = recipients.drain(..).map(|to| (to, text.join("\n")));
                heard.lock().unwrap().mails.extend(copies);
                reply = script(".").unwrap_or("250 queued");
                continue;
            }

            let Some(command) = lines.next() else { return };
            reply = script(&command).unwrap_or(match &command[..4] {
                "EHLO" => "250-hello\r\n250 AUTH PLAIN",
                "DATA" => "354 go on",
                _ => "250 ok",
            });
            if let Some(to) = command
                .strip_prefix("RCPT TO:<")
                .filter(|_| reply == "250 ok")
            {
                recipients.push(to.trim_end_matches('>').to_owned());
            }
            heard.lock().unwrap().commands.push(command);
        }
    }

    fn mails_to(&self, recipient: &str) -> Vec<String> {
        let heard = self.heard.lock().unwrap();
        let mails = heard.mails.iter().filter(|(to, _)| to == recipient);
        mails.map(|(_, text)| text.clone()).collect()
    }

    fn times_offered(&self, recipient: &str) -> usize {
        let offer = format!("RCPT TO:<{recipient}>");
        let heard = self.heard.lock().unwrap();
        heard.commands.iter().filter(|it| **it == offer).count()
    }
}

/// A server that defers `late` for as long as the flag is set, and a NAS with news for it and `prompt`.
fn greylisting_server() -> (ScriptedServer, Arc<AtomicBool>) {
    let is_deferring = Arc::new(AtomicBool::new(true));
    let flag = is_deferring.clone();
    let server = ScriptedServer::start("to = ['prompt', 'late']", move |command| {
        (command == "RCPT TO:<late>" && flag.load(SeqCst)).then_some("450 4.2.0 Greylisted")
    });
    server.nas.lose("LAB01");
    (server, is_deferring)
}

#[test]
fn a_deferred_recipient_gets_the_mail_later_and_the_others_only_once() {
    let (server, is_deferring) = greylisting_server();
    let daemon = server.nas.serve(&[]);
    until("a retry", || server.times_offered("late") >= 2);
    assert_eq!(server.mails_to("prompt").len(), 1);
    daemon.wait_for_log("deferred late: 450 4.2.0 Greylisted");

    is_deferring.store(false, SeqCst);
    daemon.wait_for("receiver_up", 1.0);
    assert_eq!(server.mails_to("late").len(), 1);
    assert_eq!(server.mails_to("prompt").len(), 1);
}

#[test]
fn words_that_change_meanwhile_reach_the_others_once_and_not_at_each_retry() {
    let (server, is_deferring) = greylisting_server();
    let daemon = server.nas.serve(&[]);
    daemon.wait_for("receiver_up", 0.0);

    let link = "https://nas.example/";
    server.configure(&format!("to = ['prompt', 'late']\nstatus_url = '{link}'"));
    let before = server.times_offered("late");
    daemon.reload();
    until("two retries", || server.times_offered("late") >= before + 2);
    assert_eq!(server.mails_to("prompt").len(), 1);

    is_deferring.store(false, SeqCst);
    daemon.wait_for("receiver_up", 1.0);
    let [_, last] = &server.mails_to("prompt")[..] else {
        panic!("not two mails")
    };
    assert_has(last, link);
}

#[test]
fn a_deferred_mail_outlasts_a_restart() {
    let (server, is_deferring) = greylisting_server();
    server.nas.serve(&[]).wait_for("receiver_up", 0.0);

    is_deferring.store(false, SeqCst);
    let _daemon = server.nas.serve(&[]);
    until("the mail", || server.mails_to("late").len() == 1);
}

#[test]
fn a_server_that_is_slow_to_take_a_mail_and_hangs_up_at_quit_has_taken_it() {
    let server = ScriptedServer::start("to = 'root'\ntimeout = '2s'", |command| {
        if command == "." {
            thread::sleep(Duration::from_secs(3));
        }
        (command == "QUIT").then_some("")
    });
    stdout(server.nas.run(&["test-notify"]));
    assert_eq!(server.mails_to("root").len(), 1);
}

#[test]
fn a_refusal_is_told_as_what_it_is() {
    for (step, reply, cause) in [
        (
            "AUTH",
            "550 5.7.30 Basic authentication is not supported",
            "wants OAuth",
        ),
        ("AUTH", "no s3cret", "not valid SMTP"),
        (
            "MAIL",
            "451 4.3.0 Busy\x1b[2J",
            "deferred the sender: 451 4.3.0 Busy\u{fffd}[2J",
        ),
        ("RCPT", "421 4.3.2 Shutting down", "deferred the mail: 421"),
        ("DATA", "250 ok", "250 out of turn"),
        (
            ".",
            "550 5.4.5 Over quota",
            "refused the mail: 550 5.4.5 Over quota",
        ),
        (".", "", "broke off"),
    ] {
        let script = move |command: &str| command.starts_with(step).then_some(reply);
        let server = ScriptedServer::start(&format!("to = 'root'\n{LOGIN}"), script);
        let complaint = refusal(server.nas.run(&["test-notify"]));
        assert_has(&complaint, cause);
        assert_lacks(&complaint, "s3cret");
        assert_lacks(&complaint, "user or password");
    }
}

/// Postfix in a directory of its own. It has no queue manager and no delivery agent, so what it takes
/// stays in its queue.
struct Postfix {
    directory: TempDir,
    port: ReservedPort,
}

impl Postfix {
    const SERVICES: &str = "\
        cleanup unix n - n - 0 cleanup\n\
        rewrite unix - - n - - trivial-rewrite\n\
        showq unix n - n - - showq\n\
        proxymap unix - - n - - proxymap\n\
        postlog unix-dgram n - n - 1 postlogd\n";
    const SETTINGS: &str = "\
        compatibility_level = 3.6\n\
        myhostname = mail.example.org\n\
        inet_interfaces = 127.0.0.1\n\
        inet_protocols = ipv4\n\
        mynetworks = 127.0.0.1\n\
        mydestination = example.org\n\
        local_recipient_maps =\n\
        alias_maps =\n\
        in_flow_delay = 0\n\
        smtpd_peername_lookup = no\n\
        smtpd_helo_required = yes\n\
        strict_rfc821_envelopes = yes\n\
        smtpd_data_restrictions = reject_unauth_pipelining\n\
        smtpd_helo_restrictions = reject_invalid_helo_hostname, reject_non_fqdn_helo_hostname\n\
        smtpd_relay_restrictions = reject_unauth_destination\n\
        smtpd_recipient_restrictions = check_recipient_access texthash:$config_directory/access\n\
        max_use = 1\n";

    /// `access` is its table of recipients. Each connection gets a new `smtpd`, which reads it afresh.
    fn start(access: &str) -> Self {
        let postfix = Self {
            directory: TempDir::new().unwrap(),
            port: ReservedPort::new(),
        };
        let top = postfix.directory.path();
        // Its daemons run as their own user.
        fs::set_permissions(top, Permissions::from_mode(0o755)).unwrap();
        fs::create_dir(top.join("queue")).unwrap();

        let top = top.display();
        let places = format!(
            "queue_directory = {top}/queue\ndata_directory = {top}/data\n\
             maillog_file_prefixes = {top}\nmaillog_file = {top}/log\n"
        );
        let listener = format!("{} inet n - n - - smtpd\n", postfix.address());
        postfix.write("main.cf", &(places + Self::SETTINGS));
        postfix.write("master.cf", &(listener + Self::SERVICES));
        postfix.write("access", access);

        let started = postfix.run("postfix", &["start"]);
        assert!(
            started.status.success(),
            "{}{}",
            stderr(&started),
            postfix.log()
        );
        postfix
    }

    fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port.number())
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.directory.path().join(name), text).unwrap();
    }

    fn log(&self) -> String {
        fs::read_to_string(self.directory.path().join("log")).unwrap_or_default()
    }

    fn run(&self, tool: &str, arguments: &[&str]) -> Output {
        let mut command = Command::new(format!("/usr/sbin/{tool}"));
        command.arg("-c").arg(self.directory.path()).args(arguments);
        command.output().unwrap()
    }

    /// The recipients of all the mails in its queue, sorted.
    fn recipients(&self) -> Vec<String> {
        let mut addresses = Vec::new();
        for mail in stdout(self.run("postqueue", &["-j"])).lines().map(parse) {
            let recipients = mail["recipients"].as_array().unwrap();
            addresses.extend(recipients.iter().map(|it| it["address"].text().to_owned()));
        }
        addresses.sort();
        addresses
    }
}

impl Drop for Postfix {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("{}", self.log());
        }
        self.run("postfix", &["stop"]);
    }
}

#[test]
#[ignore = "needs Postfix, and root"]
fn a_strict_postfix_gets_one_mail_for_each_recipient_though_it_greylists_one() {
    let unknown = "nobody@example.org 550 5.1.1 No such user\n";
    let postfix = Postfix::start(&format!("{unknown}late@example.org 450 4.2.0 Greylisted\n"));

    // It does refuse a bare name.
    let mut stream = TcpStream::connect(postfix.address()).unwrap();
    let mut replies = BufReader::new(stream.try_clone().unwrap()).lines();
    for command in ["HELO nas", "MAIL FROM:<>", "RCPT TO:<prompt@example.org>"] {
        replies.next().unwrap().unwrap();
        stream
            .write_all(format!("{command}\r\n").as_bytes())
            .unwrap();
    }
    assert_has(
        &replies.next().unwrap().unwrap(),
        "need fully-qualified hostname",
    );

    let nas = Nas::new(HEALTHY);
    nas.lose("LAB01");
    nas.configure(&format!(
        "[[notify]]\nkind = 'email'\nserver = '{}'\n\
         to = ['prompt@example.org', 'late@example.org', 'nobody@example.org']",
        postfix.address()
    ));
    let daemon = nas.serve(&[]);
    until("a retry", || {
        postfix.log().matches("Greylisted").count() >= 2
    });
    assert_eq!(postfix.recipients(), ["prompt@example.org"]);

    postfix.write("access", unknown);
    daemon.wait_for("receiver_up", 1.0);
    assert_eq!(
        postfix.recipients(),
        ["late@example.org", "prompt@example.org"]
    );
    daemon.wait_for_log("refused nobody@example.org: 550 5.1.1");
}
