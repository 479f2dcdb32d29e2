use super::{client, eventually, until};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use std::process::{Child, Command, ExitStatus, Stdio};
use tempfile::NamedTempFile;

/// A child that is stopped when dropped, and whose log is shown if the test fails.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let file = log.reopen().unwrap();
        let child = command
            .stdin(Stdio::null())
            .stdout(file.try_clone().unwrap())
            .stderr(file)
            .spawn();
        Self {
            child: child.unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program())),
            log,
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    /// The port in the log that follows `lead`.
    pub fn port_after(&self, lead: &str) -> u16 {
        let port = |log: String| {
            log.split_once(lead)?
                .1
                .split_once(|c: char| !c.is_ascii_digit())?
                .0
                .parse()
                .ok()
        };
        eventually("a port in the log", || port(self.log()))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn end(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        eventually("the process to end", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
        if self.child.try_wait().unwrap().is_none() {
            self.end(Signal::TERM);
        }
    }
}

pub struct Daemon {
    pub process: Process,
    pub address: String,
}

impl Daemon {
    pub fn start(mut command: Command) -> Self {
        let process = Process::start(&mut command);
        Self {
            address: format!("127.0.0.1:{}", process.port_after("://127.0.0.1:")),
            process,
        }
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        let mut response = client()
            .get(format!("http://{}{path}", self.address))
            .call()
            .unwrap();
        (
            response.status().as_u16(),
            response.body_mut().read_to_string().unwrap(),
        )
    }

    pub fn report(&self) -> Value {
        serde_json::from_str(&self.get("/api/v1/report").1).unwrap()
    }

    /// The first series that begins with `zpool_risk_` and then `series`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let (metrics, series) = (self.get("/metrics").1, format!("zpool_risk_{series}"));
        metrics
            .lines()
            .find(|line| line.starts_with(&series))?
            .rsplit(' ')
            .next()?
            .parse()
            .ok()
    }

    #[track_caller]
    pub fn wait_for(&self, series: &str, value: impl Into<Option<f64>> + Copy) {
        until(&format!("{series} = {:?}", value.into()), || {
            self.metric(series) == value.into()
        });
    }

    #[track_caller]
    pub fn wait_for_alert(&self, name: &str, is_firing: bool) {
        self.wait_for(
            &format!("alert_firing{{alert=\"{name}\""),
            is_firing.then_some(1.0),
        );
    }

    pub fn wait_refreshes(&self, count: f64) {
        let enough = self.metric("refreshes_total").unwrap() + count;
        until("more refreshes", || {
            self.metric("refreshes_total") >= Some(enough)
        });
    }

    /// The state letter of each of its children, such as Z for a zombie.
    pub fn children(&self) -> Vec<char> {
        let table = super::stdout(
            Command::new("ps")
                .args(["-A", "-o", "ppid=", "-o", "stat="])
                .output()
                .unwrap(),
        );
        let rows = table.lines().filter_map(|row| row.trim().split_once(' '));
        rows.filter(|(parent, _)| parent.parse() == Ok(self.process.id()))
            .filter_map(|(_, state)| state.trim().chars().next())
            .collect()
    }
}
