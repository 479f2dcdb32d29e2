//! `doctor`, on a machine whose every file and tool is the test's own.

use crate::support::*;
use serde_json::Value;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};

const DEBIANS_SCRUB: &str =
    "24 0 8-14 * * root [ $(date +\\%w) -eq 0 ] && /usr/lib/zfs-linux/scrub\n";

struct Clinic {
    nas: Nas,
    /// Bound, so that nothing else can be there, and not listening.
    closed_port: socket2::Socket,
}

struct Findings {
    exit_code: Option<i32>,
    all: Vec<Value>,
}

impl Findings {
    /// The findings of one check, each as a line.
    fn of(&self, check: &str) -> String {
        let line = |finding: &Value| {
            let [status, text, mend] =
                ["status", "text", "mend"].map(|key| finding[key].as_str().unwrap_or_default());
            format!("{status}: {text} {mend} {}\n", finding["commands"])
        };
        self.all
            .iter()
            .filter(|finding| finding["check"] == check)
            .map(line)
            .collect()
    }
}

impl Clinic {
    /// With ZED, cron and smartd at work.
    fn new(case: &str) -> Self {
        let closed_port =
            socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
        closed_port
            .bind(
                &"127.0.0.1:0"
                    .parse::<std::net::SocketAddr>()
                    .unwrap()
                    .into(),
            )
            .unwrap();
        let clinic = Self {
            nas: Nas::new(case),
            closed_port,
        };

        let nas = &clinic.nas;
        nas.write("zed.pid", std::process::id().to_string());
        nas.write("root/run/systemd/system/.keep", "");
        nas.write("root/etc/cron.d/zfsutils-linux", DEBIANS_SCRUB);
        nas.write("root/etc/smartd.conf", "DEVICESCAN -a -s L/../01/./03\n");
        for (process, name) in [(1, "systemd"), (20, "cron"), (30, "smartd")] {
            nas.write(&format!("root/proc/{process}/comm"), format!("{name}\n"));
        }
        clinic.configure("");
        clinic
    }

    fn configure(&self, settings: &str) {
        self.nas.configure(&format!(
            "zed_pid_file = '{}'\n{settings}",
            self.nas.path("zed.pid")
        ));
    }

    fn closed_address(&self) -> String {
        self.closed_port
            .local_addr()
            .unwrap()
            .as_socket()
            .unwrap()
            .to_string()
    }

    fn examine(&self, more: &[&str]) -> Findings {
        self.examine_at(&self.closed_address(), more)
    }

    fn examine_at(&self, address: &str, more: &[&str]) -> Findings {
        let state = self.nas.path("state");
        let output = self.nas.run(
            &[
                &[
                    "doctor",
                    "--format",
                    "json",
                    "--listen",
                    address,
                    "--state-dir",
                    &state,
                ],
                more,
            ]
            .concat(),
        );
        let document: Value = serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| panic!("{}", stderr(&output)));

        let all = document["findings"].as_array().unwrap().clone();
        for finding in all.iter().filter(|finding| finding["status"] != "ok") {
            assert!(
                finding["mend"].is_string(),
                "{finding} does not say what to mend"
            );
        }
        Findings {
            exit_code: output.status.code(),
            all,
        }
    }
}

#[test]
fn a_sound_set_up_passes_with_no_drive_asked_and_no_message_sent() {
    let (clinic, receiver) = (Clinic::new(HEALTHY), Receiver::start());
    clinic.configure(&receiver.as_config("ntfy"));
    let daemon = clinic.nas.serve(&[]);
    daemon.wait_for("collector_success{collector=\"smart\"}", 1.0);
    daemon.wait_for("state_write_success", 1.0);
    until("every poll", || {
        daemon.get("/metrics").1.matches("smart=\"fresh\"").count() == 6
    });
    let polls = clinic.nas.read("smartctl.log");

    let findings = clinic.examine_at(&daemon.address, &[]);
    assert_eq!(findings.exit_code, Some(0), "{:?}", findings.all);
    for check in
        "config daemon zpool smartctl permissions drives zed scrubs self_tests state receivers"
            .split(' ')
    {
        assert!(
            findings.of(check).starts_with("ok: "),
            "{check}: {}",
            findings.of(check)
        );
    }
    assert_has(&findings.of("permissions"), "The daemon may read SMART");
    assert_eq!(
        (clinic.nas.read("smartctl.log"), receiver.requests().len()),
        (polls, 0)
    );

    assert_has(
        &clinic
            .examine_at(&daemon.address, &["--send-test"])
            .of("receivers"),
        "took a test",
    );
    assert_eq!(receiver.requests().len(), 1);

    clinic.configure(&(receiver.as_config("ntfy") + &receiver.as_config("webhook")));
    assert_has(
        &clinic.examine_at(&daemon.address, &[]).of("receivers"),
        "problem: webhook is not in the config that",
    );
}

#[test]
fn without_a_daemon_it_asks_only_drives_that_cannot_wake_and_says_why_each_has_no_smart() {
    let clinic = Clinic::new(HEALTHY);
    let nas = &clinic.nas;
    nas.edit(
        "lsblk.json",
        "\"name\": \"sda\",",
        "\"name\": \"sda\", \"tran\": \"usb\",",
    );
    nas.write("root/sys/block/sde/device/vendor", "ATA     \n");
    let refusal = |words: &str| {
        format!("echo '{{\"smartctl\":{{\"messages\":[{{\"string\":\"{words}\"}}]}}}}'; exit 2")
    };
    let refusals = [
        (
            "sdb",
            refusal("Smartctl open device: /dev/sdb failed: Permission denied"),
        ),
        ("sdc", refusal("Device is in STANDBY mode, exit(3)")),
        ("sdd", "exit 1".to_owned()),
    ];
    nas.fault(
        "smartctl",
        &refusals
            .map(|(disk, script)| format!("[ $device = /dev/{disk} ] && {{ {script}; }}\n"))
            .concat(),
    );

    let findings = clinic.examine(&[]);
    assert_eq!(findings.exit_code, Some(1));
    assert_has(&findings.of("daemon"), "systemctl enable --now zpool-risk");
    assert_has(
        &findings.of("permissions"),
        "may not read SMART from 1 drive (Z30LAB01)",
    );
    for expected in [
        "unknown: Asking could wake 1 drive (Z30LAB00)",
        "unknown: Sleep was left undisturbed for 1 drive (Z30LAB02)",
        "warning: There is no SMART from 1 drive (Z30LAB03)",
        "ok: SMART is read from 2 drives",
    ] {
        assert_has(&findings.of("drives"), expected);
    }

    let polls = nas.read("smartctl.log");
    assert!(
        polls
            .lines()
            .all(|poll| poll.contains("-n standby") && !poll.ends_with("sda")),
        "{polls}"
    );
    assert!(
        polls
            .lines()
            .filter(|poll| poll.ends_with("sde"))
            .all(|poll| poll.contains("-d sat")),
        "{polls}"
    );
    assert_has(
        &clinic.examine(&["--wake"]).of("drives"),
        "read from 3 drives",
    );
}

#[test]
fn upkeep_that_is_missing_or_would_not_run_is_found() {
    let clinic = Clinic::new("all-classes");
    let nas = &clinic.nas;
    clinic.configure("[smart]\npath = '/nowhere/smartctl'");
    std::fs::remove_file(nas.path("zed.pid")).unwrap();
    nas.write("root/proc/20/comm", "sleep\n");
    nas.write(
        "root/etc/smartd.conf",
        "DEVICESCAN -H\n/dev/sda -s L/../01/./03\n",
    );
    nas.write("state/state.json", "{");

    let findings = clinic.examine(&[]);
    assert_has(&findings.of("smartctl"), "problem: It was not found");
    assert_has(
        &findings.of("zed"),
        "problem: ZED does not run, so no spare of tank would step in",
    );
    assert_has(&findings.of("scrubs"), "but cron does not run");
    assert_has(&findings.of("self_tests"), "after DEVICESCAN");
    assert_has(&findings.of("state"), "is corrupt");
    assert_has(&findings.of("receivers"), "warning: None takes alerts");
    assert_eq!(nas.read("state/state.json"), "{");

    nas.write(
        "root/etc/cron.d/zfsutils-linux",
        format!("#{DEBIANS_SCRUB}"),
    );
    nas.write("root/lib/systemd/system/zfs-scrub-monthly@.timer", "");
    nas.write(
        "root/etc/systemd/system/timers.target.wants/zfs-scrub-weekly@other.timer",
        "",
    );
    nas.write("root/etc/smartd.conf", "/dev/sda -s L/../01/./03\n");
    let findings = clinic.examine(&[]);
    assert_has(
        &findings.of("scrubs"),
        "systemctl enable --now zfs-scrub-monthly@tank.timer",
    );
    assert_has(
        &findings.of("self_tests"),
        "tests 1 drive, and the pools have",
    );

    nas.write(
        "root/etc/systemd/system/timers.target.wants/zfs-scrub-weekly@tank.timer",
        "",
    );
    assert_has(
        &clinic.examine(&[]).of("scrubs"),
        "zfs-scrub-weekly@tank.timer sees to the next",
    );
}

#[test]
fn a_receiver_that_cannot_work_is_found_and_its_secret_kept() {
    let clinic = Clinic::new(HEALTHY);
    let nas = &clinic.nas;
    let url = format!("http://{}/s3cret", clinic.closed_address());
    nas.write("private.url", &url);
    std::fs::set_permissions(nas.path("private.url"), PermissionsExt::from_mode(0o600)).unwrap();
    let other_user = std::fs::metadata(nas.path("private.url")).unwrap().uid() + 1;
    nas.write(
        "root/etc/passwd",
        format!("zpool-risk:x:{other_user}:{other_user}::/nonexistent:/bin/false\n"),
    );
    nas.write("empty.url", "\n");
    let receivers = [
        "kind = 'ntfy'\nurl_file = 'private.url'",
        "kind = 'webhook'\nurl_file = 'empty.url'",
        "kind = 'discord'\nurl = 'discord.example/s3cret'",
        "kind = 'command'\ncommand = ['/nowhere/s3cret']",
        "kind = 'heartbeat'\nurl_file = 'absent.url'",
    ];
    clinic.configure(
        &receivers
            .map(|keys| format!("[[notify]]\n{keys}\n"))
            .concat(),
    );

    let found = clinic.examine(&[]).of("receivers");
    for cause in [
        "zpool-risk may not read",
        "url is empty",
        "URL is not a valid",
        "program was not found",
        "absent.url",
    ] {
        assert_has(&found, cause);
    }
    assert!(
        !found.contains("s3cret") && found.lines().all(|line| line.starts_with("problem")),
        "{found}"
    );
}

#[test]
fn it_ends_though_zpool_the_daemon_and_the_state_all_hang() {
    let clinic = Clinic::new(HEALTHY);
    let nas = &clinic.nas;
    clinic.configure("timeout = '1s'");
    nas.fault("zpool", "sleep 600");
    nas.write("kstat/tank/state", "SUSPENDED\n");
    nas.write("state/.keep", "");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(nas.path("state/state.json"))
            .status()
            .unwrap()
            .success()
    );
    let never_answers = TcpListener::bind("127.0.0.1:0").unwrap();

    let findings = clinic.examine_at(&never_answers.local_addr().unwrap().to_string(), &[]);
    assert_has(&findings.of("daemon"), "gives no answer");
    assert_has(
        &findings.of("zpool"),
        "The kernel says that tank is SUSPENDED",
    );
    assert_has(&findings.of("state"), "problem: The check was given up");
}

#[test]
fn another_program_on_the_port_an_old_capture_and_a_bad_config_are_told_in_words() {
    let (clinic, other_program) = (Clinic::new(HEALTHY), Receiver::start());
    let address = other_program.url.split('/').nth(2).unwrap();
    let capture = repository("fixtures/formats/capture-1")
        .display()
        .to_string();
    let findings = clinic.examine_at(address, &["--from", &capture]);
    assert_has(&findings.of("daemon"), "does not answer as the daemon does");
    assert_has(&findings.of("zpool"), "has not been renewed");
    assert_eq!(clinic.nas.read("zpool.log"), "");

    clinic.configure("timeuot = '1s'");
    let state = clinic.nas.path("state");
    let output = clinic.nas.run(&[
        "doctor",
        "--listen",
        address,
        "--from",
        &capture,
        "--state-dir",
        &state,
    ]);
    assert_has(&String::from_utf8_lossy(&output.stdout), "PROBLEM  config");
    assert_has(&String::from_utf8_lossy(&output.stdout), "timeuot");
}

#[test]
fn it_offers_a_line_to_label_each_port_and_names_a_label_that_fits_nothing() {
    let clinic = Clinic::new(HEALTHY);
    Sysfs(clinic.nas.path("root").into()).add_disk("sda", &["pci-0000:00:17.0-ata-1.0"]);
    clinic.configure("[places]\nZ30LAB01 = 'top'\n'pci-0000:09:00.0-ata-1' = 'left'");

    let found = clinic.examine(&[]).of("places");
    assert_has(&found, r#"\"pci-0000:00:17.0-ata-1.0\" = \"\"  # Z30LAB00"#);
    assert_has(&found, "No drive is at pci-0000:09:00.0-ata-1 of [places]");
    assert!(!found.contains("Z30LAB01"), "{found}");
}
