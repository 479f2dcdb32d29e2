//! `doctor`, on a machine whose every file and tool is the test's own.

use crate::support::*;
use serde_json::Value;
use socket2::{Domain, Socket, Type};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

const CRON_FILE: &str = "root/etc/cron.d/zfsutils-linux";
const SMARTD_CONFIG: &str = "root/etc/smartd.conf";
const DEBIANS_SCRUB: &str =
    "24 0 8-14 * * root [ $(date +\\%w) -eq 0 ] && /usr/lib/zfs-linux/scrub\n";

struct Clinic {
    nas: Nas,
    /// Bound, so that nothing else can be there, and not listening.
    closed_port: Socket,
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

    #[track_caller]
    fn assert_says(&self, check: &str, part: &str) {
        assert_has(&self.of(check), part);
    }
}

impl Clinic {
    /// With ZED, cron and smartd at work.
    fn new(case: &str) -> Self {
        let closed_port = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        let any_port: SocketAddr = "127.0.0.1:0".parse().unwrap();
        closed_port.bind(&any_port.into()).unwrap();

        let nas = Nas::new(case);
        nas.write("zed.pid", std::process::id().to_string());
        nas.write("root/run/systemd/system/.keep", "");
        nas.write(CRON_FILE, DEBIANS_SCRUB);
        nas.write(SMARTD_CONFIG, "DEVICESCAN -a -s L/../01/./03\n");
        for (process, name) in [(1, "systemd"), (20, "cron"), (30, "smartd")] {
            nas.write(&format!("root/proc/{process}/comm"), format!("{name}\n"));
        }

        let clinic = Self { nas, closed_port };
        clinic.configure("");
        clinic
    }

    fn configure(&self, settings: &str) {
        let pid_file = self.nas.path("zed.pid");
        let settings = format!("zed_pid_file = '{pid_file}'\n{settings}");
        self.nas.configure(&settings);
    }

    fn enable_timer(&self, timer: &str) {
        let wanted = "root/etc/systemd/system/timers.target.wants";
        self.nas.write(&format!("{wanted}/{timer}"), "");
    }

    fn closed_address(&self) -> String {
        let address = self.closed_port.local_addr().unwrap();
        address.as_socket().unwrap().to_string()
    }

    /// `doctor`, looking for the daemon at `address`.
    fn doctor(&self, address: &str, more: &[&str]) -> Command {
        let mut command = self.nas.command(&["doctor", "--listen", address]);
        command.args(["--state-dir", &self.nas.path("state")]);
        command.args(more);
        command
    }

    /// With no daemon to be found.
    fn examine(&self, more: &[&str]) -> Findings {
        self.examine_at(&self.closed_address(), more)
    }

    fn examine_at(&self, address: &str, more: &[&str]) -> Findings {
        let mut doctor = self.doctor(address, more);
        let output = doctor.args(["--format", "json"]).output().unwrap();
        let document: Value = serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| panic!("{}", stderr(&output)));

        let all = document["findings"].items().to_vec();
        for finding in all.iter().filter(|finding| finding["status"] != "ok") {
            let has_mend = finding["mend"].is_string();
            assert!(has_mend, "{finding} does not say what to mend");
        }
        Findings {
            exit_code: output.status.code(),
            all,
        }
    }
}

#[test]
fn a_sound_set_up_passes_with_no_drive_asked_and_no_message_sent() {
    const CHECKS: &str =
        "config daemon zpool smartctl permissions drives zed scrubs self_tests state receivers";
    let clinic = Clinic::new(HEALTHY);
    let receiver = Receiver::start();
    clinic.configure(&receiver.as_config("ntfy"));
    let daemon = clinic.nas.serve(&[]);
    daemon.wait_for(SMART_WORKS, 1.0);
    daemon.wait_for("state_write_success", 1.0);
    until("every poll", || {
        daemon.body("/metrics").matches("smart=\"fresh\"").count() == 6
    });
    let polls = clinic.nas.read("smartctl.log");

    let findings = clinic.examine_at(&daemon.address, &[]);
    assert_eq!(findings.exit_code, Some(0), "{:?}", findings.all);
    for check in CHECKS.split(' ') {
        let found = findings.of(check);
        assert!(found.starts_with("ok: "), "{check}: {found}");
    }
    findings.assert_says("permissions", "The daemon may read SMART");
    assert_eq!(clinic.nas.read("smartctl.log"), polls);
    assert_eq!(receiver.count(), 0);

    let findings = clinic.examine_at(&daemon.address, &["--send-test"]);
    findings.assert_says("receivers", "took a test");
    assert_eq!(receiver.count(), 1);

    clinic.configure(&(receiver.as_config("ntfy") + &receiver.as_config("webhook")));
    let findings = clinic.examine_at(&daemon.address, &[]);
    findings.assert_says("receivers", "problem: webhook is not in the config that");
}

/// sda is on USB, sdb may not be opened, sdc sleeps, sdd gives no answer, and sde is SATA.
fn give_each_drive_its_trouble(nas: &Nas) {
    let name = "\"name\": \"sda\",";
    nas.edit("lsblk.json", name, &format!("{name} \"tran\": \"usb\","));
    nas.write("root/sys/block/sde/device/vendor", "ATA     \n");

    let script = r#"
        refuse() { echo '{"smartctl":{"messages":[{"string":"'"$1"'"}]}}'; exit 2; }
        case $device in
            /dev/sdb) refuse 'Smartctl open device: /dev/sdb failed: Permission denied' ;;
            /dev/sdc) refuse 'Device is in STANDBY mode, exit(3)' ;;
            /dev/sdd) exit 1 ;;
        esac
    "#;
    nas.fault("smartctl", script);
}

#[test]
fn without_a_daemon_it_asks_only_drives_that_cannot_wake_and_says_why_each_has_no_smart() {
    let clinic = Clinic::new(HEALTHY);
    give_each_drive_its_trouble(&clinic.nas);

    let findings = clinic.examine(&[]);
    assert_eq!(findings.exit_code, Some(1));
    findings.assert_says("daemon", "systemctl enable --now zpool-risk");
    findings.assert_says("permissions", "may not read SMART from 1 drive (Z30LAB01)");
    for expected in [
        "unknown: Asking could wake 1 drive (Z30LAB00)",
        "unknown: Sleep was left undisturbed for 1 drive (Z30LAB02)",
        "warning: There is no SMART from 1 drive (Z30LAB03)",
        "ok: SMART is read from 2 drives",
    ] {
        findings.assert_says("drives", expected);
    }

    for poll in clinic.nas.read("smartctl.log").lines() {
        assert_has(poll, "-n standby");
        assert!(!poll.ends_with("sda"), "{poll}");
        if poll.ends_with("sde") {
            assert_has(poll, "-d sat");
        }
    }

    let findings = clinic.examine(&["--wake"]);
    findings.assert_says("drives", "read from 3 drives");
}

#[test]
fn upkeep_that_is_missing_or_would_not_run_is_found() {
    let clinic = Clinic::new("all-classes");
    let nas = &clinic.nas;
    clinic.configure("[smart]\npath = '/nowhere/smartctl'");
    nas.remove("zed.pid");
    nas.write("root/proc/20/comm", "sleep\n");
    nas.write(SMARTD_CONFIG, "DEVICESCAN -H\n/dev/sda -s L/../01/./03\n");
    nas.write("state/state.json", "{");

    let findings = clinic.examine(&[]);
    let no_zed = "problem: ZED does not run, so no spare of tank would step in";
    findings.assert_says("zed", no_zed);
    findings.assert_says("smartctl", "problem: It was not found");
    assert_lacks(&findings.of("drives"), "no SMART");
    findings.assert_says("scrubs", "but cron does not run");
    findings.assert_says("self_tests", "after DEVICESCAN");
    findings.assert_says("state", "is corrupt");
    findings.assert_says("receivers", "warning: None takes alerts");
    assert_eq!(nas.read("state/state.json"), "{");

    nas.write(CRON_FILE, format!("#{DEBIANS_SCRUB}"));
    nas.write("root/lib/systemd/system/zfs-scrub-monthly@.timer", "");
    clinic.enable_timer("zfs-scrub-weekly@other.timer");
    nas.write(SMARTD_CONFIG, "/dev/sda -s L/../01/./03\n");

    let findings = clinic.examine(&[]);
    let enable = "systemctl enable --now zfs-scrub-monthly@tank.timer";
    findings.assert_says("scrubs", enable);
    findings.assert_says("self_tests", "tests 1 drive, and the pools have");

    clinic.enable_timer("zfs-scrub-weekly@tank.timer");
    let findings = clinic.examine(&[]);
    findings.assert_says("scrubs", "zfs-scrub-weekly@tank.timer sees to the next");
}

/// Makes the service's user one who may not read `file`.
fn keep_from_the_service(nas: &Nas, file: &str) {
    fs::set_permissions(nas.path(file), PermissionsExt::from_mode(0o600)).unwrap();
    let other_user = fs::metadata(nas.path(file)).unwrap().uid() + 1;
    let account = format!("zpool-risk:x:{other_user}:{other_user}::/nonexistent:/bin/false\n");
    nas.write("root/etc/passwd", account);
}

#[test]
fn a_receiver_that_cannot_work_is_found_and_its_secret_kept() {
    let clinic = Clinic::new(HEALTHY);
    let url = format!("http://{}/s3cret", clinic.closed_address());
    clinic.nas.write("private.url", &url);
    keep_from_the_service(&clinic.nas, "private.url");
    clinic.nas.write("empty.url", "\n");
    let receivers = [
        "kind = 'ntfy'\nurl_file = 'private.url'",
        "kind = 'webhook'\nurl_file = 'empty.url'",
        "kind = 'discord'\nurl = 'discord.example/s3cret'",
        "kind = 'command'\ncommand = ['/nowhere/s3cret']",
        "kind = 'heartbeat'\nurl_file = 'absent.url'",
    ];
    let tables = receivers.map(|keys| format!("[[notify]]\n{keys}\n"));
    clinic.configure(&tables.concat());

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
    assert_lacks(&found, "s3cret");
    for line in found.lines() {
        assert!(line.starts_with("problem"), "{found}");
    }
}

#[test]
fn it_ends_though_zpool_the_daemon_and_the_state_all_hang() {
    let clinic = Clinic::new(HEALTHY);
    let nas = &clinic.nas;
    clinic.configure("timeout = '1s'");
    nas.fault("zpool", "sleep 600");
    nas.kernel_says("SUSPENDED");
    nas.write("state/.keep", "");
    nas.make_hang("state/state.json");
    let never_answers = TcpListener::bind("127.0.0.1:0").unwrap();

    let findings = clinic.examine_at(&never_answers.local_addr().unwrap().to_string(), &[]);
    findings.assert_says("daemon", "gives no answer");
    findings.assert_says("zpool", "The kernel says that tank is SUSPENDED");
    findings.assert_says("state", "problem: The check was given up");
}

#[test]
fn another_program_on_the_port_an_old_capture_and_a_bad_config_are_told_in_words() {
    let clinic = Clinic::new(HEALTHY);
    let other_program = Receiver::start();
    let address = other_program.url.strip_prefix("http://").unwrap();
    let from_capture = ["--from", &old_capture()];

    let findings = clinic.examine_at(address, &from_capture);
    findings.assert_says("daemon", "does not answer as the daemon does");
    findings.assert_says("zpool", "has not been renewed");
    assert_eq!(clinic.nas.read("zpool.log"), "");

    clinic.configure("timeuot = '1s'");
    let output = clinic.doctor(address, &from_capture).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert_has_all(&text, &["PROBLEM  config", "timeuot"]);
}

#[test]
fn it_offers_a_line_to_label_each_port_and_names_a_label_that_fits_nothing() {
    let clinic = Clinic::new(HEALTHY);
    Sysfs(clinic.nas.path("root").into()).add_disk("sda", &["pci-0000:00:17.0-ata-1.0"]);
    clinic.configure("[places]\nZ30LAB01 = 'top'\n'pci-0000:09:00.0-ata-1' = 'left'");

    let found = clinic.examine(&[]).of("places");
    assert_has(&found, r#"\"pci-0000:00:17.0-ata-1.0\" = \"\"  # Z30LAB00"#);
    assert_has(&found, "No drive is at pci-0000:09:00.0-ata-1 of [places]");
    assert_lacks(&found, "Z30LAB01");
}

#[test]
fn settings_for_a_drive_that_is_not_there_are_found() {
    let clinic = Clinic::new(HEALTHY);
    clinic.configure("[drives.Z30LAB99]\nmodel = 'ST4000DM000'");

    let unused = "warning: The config's [drives.Z30LAB99] applies to no drive";
    clinic.examine(&[]).assert_says("drives", unused);
}

#[test]
fn a_file_that_cron_passes_over_is_no_schedule() {
    for (file, mode, is_debian, counts) in [
        ("cron.monthly/scrub", 0o755, true, true),
        ("cron.monthly/scrub", 0o644, true, false),
        ("cron.monthly/scrub.sh", 0o755, true, false),
        ("cron.monthly/scrub.sh", 0o755, false, true),
        ("cron.d/zfs.disabled", 0o644, true, false),
    ] {
        let clinic = Clinic::new(HEALTHY);
        let nas = &clinic.nas;
        let path = format!("root/etc/{file}");
        nas.remove(CRON_FILE);
        nas.write(&path, "zpool scrub tank\n");
        fs::set_permissions(nas.path(&path), PermissionsExt::from_mode(mode)).unwrap();
        if is_debian {
            nas.write("root/etc/debian_version", "12.11\n");
        }

        let found = clinic.examine(&[]).of("scrubs");
        assert_eq!(found.contains("sees to the next"), counts, "{found}");
    }
}

#[test]
fn a_pool_that_has_opted_out_of_debians_scrub_has_no_schedule() {
    let clinic = Clinic::new(HEALTHY);
    clinic.nas.add_stand_in("zfs");

    for (property, expected) in [
        ("-", "sees to the next"),
        ("disable", "no schedule was found"),
    ] {
        clinic.nas.fault("zfs", &format!("echo {property}"));
        clinic.examine(&[]).assert_says("scrubs", expected);
    }
}

#[test]
fn self_tests_must_reach_every_drive_between_cron_and_smartd() {
    let clinic = Clinic::new(HEALTHY);
    let job = "0 2 * * 0 root smartctl -t short /dev/sda\n";
    clinic.nas.write("root/etc/crontab", job);

    for (by_smartd, expected) in [
        (
            "",
            "warning: /etc/crontab tests 1 drive, and the pools have 6",
        ),
        ("abcde", "tests 5 drives, and the pools have 6"),
        (
            "bcdef",
            "ok: /etc/smartd.conf with /etc/crontab starts them",
        ),
    ] {
        let entry = |letter| format!("/dev/sd{letter} -s L/../01/./03\n");
        let entries: String = by_smartd.chars().map(entry).collect();
        clinic.nas.write(SMARTD_CONFIG, entries);
        clinic.examine(&[]).assert_says("self_tests", expected);
    }
}

#[test]
fn polls_that_fail_are_found_while_the_last_readings_are_still_fresh() {
    let clinic = Clinic::new(HEALTHY);
    let nas = &clinic.nas;
    let read_a_day_ago = jiff::Timestamp::now() - jiff::SignedDuration::from_hours(24);
    let mut state = parse(&read_repository("fixtures/formats/state-1-drives.json"));
    state["saved_at"] = jiff::Timestamp::now().to_string().into();
    for drive in state["history"]["drives"]
        .as_object_mut()
        .unwrap()
        .values_mut()
    {
        if drive["reading"].is_object() {
            drive["reading"]["taken_at"] = read_a_day_ago.to_string().into();
        }
    }
    nas.write("state/state.json", state.to_string());
    give_each_drive_its_trouble(nas);

    let daemon = nas.serve(&[]);
    until("the failed polls to be found", || {
        let found = clinic.examine_at(&daemon.address, &[]).of("drives");
        found.contains("warning: No new SMART has come from 1 drive (Z30LAB03)")
    });
}

#[test]
fn an_old_reading_with_a_note_is_held_against_a_drive_only_if_a_poll_failed() {
    let clinic = Clinic::new(HEALTHY);
    let nas = &clinic.nas;
    clinic.configure("[drives.Z30LAB00]\nsmr = true");
    let capture = nas.path("capture");
    stdout(nas.run(&["capture", &capture]));

    let a_day_ago = jiff::Timestamp::now() - jiff::SignedDuration::from_hours(24);
    let mut manifest = nas.read_json("capture/capture.json");
    let polls = manifest["smart"].as_object_mut().unwrap();
    let problems = [
        None,
        Some("Its logs could not be read. smartctl gave no answer in 30 seconds."),
        Some("The drive is asleep, and was left so."),
        Some("smartctl failed (exit status: 1)."),
        None,
        None,
    ];
    for (poll, problem) in polls.values_mut().zip(problems) {
        poll["read_at"] = a_day_ago.to_string().into();
        poll["problem"] = problem.into();
    }
    nas.write("capture/capture.json", manifest.to_string());

    let findings = clinic.examine(&["--from", &capture]);
    findings.assert_says("drives", "ok: SMART is read from 5 drives");
    findings.assert_says(
        "drives",
        "No new SMART has come from 1 drive (Z30LAB03). Z30LAB03: smartctl failed",
    );
}

#[test]
fn each_way_in_which_zpool_fails_has_its_own_remedy() {
    let clinic = Clinic::new(HEALTHY);
    for (complaint, remedy) in [
        ("Permission denied the ZFS utilities", "ls -l /dev/zfs"),
        ("The ZFS modules are not loaded.", "modprobe zfs"),
        ("libzfs.so.4 was not found", "Run it by hand"),
    ] {
        let script = format!("echo '{complaint}' >&2; exit 1");
        clinic.nas.fault("zpool", &script);
        clinic.examine(&[]).assert_says("zpool", remedy);
    }

    clinic.configure("path = '/nowhere/zpool'");
    let not_found = "was not found at /nowhere/zpool. Install ZFS's tools";
    clinic.examine(&[]).assert_says("zpool", not_found);
}

/// A server that has the metrics of a daemon of `version`, and gives `other` for any other path.
fn pretend_daemon(version: &str, other: &str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let metrics = format!("zpool_risk_build_info{{version=\"{version}\"}} 1\n");
    let other = other.to_owned();

    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: String = lines.take_while(|line| !line.is_empty()).collect();
            let body = if head.starts_with("GET /metrics") {
                &metrics
            } else {
                &other
            };
            let _ = write!(stream, "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{body}");
        }
    });
    address
}

#[test]
fn a_daemon_whose_diagnostics_are_not_this_releases_is_named_and_not_believed() {
    let clinic = Clinic::new(HEALTHY);
    let daemon = clinic.nas.serve_hourly();
    let mut lacking_a_key = parse(&daemon.body("/-/doctor"));
    let keys = lacking_a_key.as_object_mut().unwrap();
    keys.remove("zpool_error").unwrap();

    for (version, answer, expected) in [
        (
            "0.0.1",
            "Not found.".to_owned(),
            "warning: It is version 0.0.1",
        ),
        (
            env!("CARGO_PKG_VERSION"),
            lacking_a_key.to_string(),
            "warning: It may be another build",
        ),
    ] {
        let findings = clinic.examine_at(&pretend_daemon(version, &answer), &[]);
        findings.assert_says("daemon", expected);
        findings.assert_says("daemon", "What it sees cannot be read");
        findings.assert_says("permissions", "This user may read SMART");
    }
}

#[test]
fn the_diagnostics_are_behind_the_daemons_password() {
    let clinic = Clinic::new(HEALTHY);
    let hash = bcrypt::hash("secret", 4).unwrap();
    let users = format!("basic_auth_users:\n  alice: {hash}\n");
    clinic.nas.write("web.yml", users);
    let daemon = clinic
        .nas
        .serve(&["--web-config", &clinic.nas.path("web.yml")]);

    assert_eq!(daemon.status("/-/doctor"), 401);
    let findings = clinic.examine_at(&daemon.address, &[]);
    findings.assert_says("daemon", "It wants a password");
}
