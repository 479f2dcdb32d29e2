//! A running `zpool-risk serve`, seen through its HTTP routes.

use super::{Process, body_of, client, parse, stdout, until};
use rustix::process::Signal;
use serde_json::Value;
use std::process::Command;

pub const ZPOOL_WORKS: &str = "collector_success{collector=\"zpool\"}";
pub const SMART_WORKS: &str = "collector_success{collector=\"smart\"}";

pub struct Daemon {
    pub process: Process,
    pub address: String,
}

impl Daemon {
    pub fn start(mut command: Command) -> Self {
        let process = Process::start(&mut command);
        let address = format!("127.0.0.1:{}", process.port_after("://127.0.0.1:"));
        Self { process, address }
    }

    pub fn log(&self) -> String {
        self.process.log()
    }

    pub fn reload(&self) {
        self.process.signal(Signal::HUP);
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// The answer's status and body.
    pub fn get(&self, path: &str) -> (u16, String) {
        let response = client().get(self.url(path)).call().unwrap();
        (response.status().as_u16(), body_of(response))
    }

    pub fn status(&self, path: &str) -> u16 {
        self.get(path).0
    }

    /// The route must succeed, or an error page would pass for a page that lacks something.
    #[track_caller]
    pub fn body(&self, path: &str) -> String {
        let (status, body) = self.get(path);
        assert_eq!(status, 200, "{path}: {body}");
        body
    }

    pub fn report(&self) -> Value {
        parse(&self.body("/api/v1/report"))
    }

    /// The first series that begins with `zpool_risk_` and then `series`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let metrics = self.body("/metrics");
        let start = format!("zpool_risk_{series}");
        let line = metrics.lines().find(|line| line.starts_with(&start))?;
        let (_, value) = line.rsplit_once(' ').expect(line);
        Some(value.parse().expect(line))
    }

    /// Waits for a series to have `value`, or with `None` to be gone.
    #[track_caller]
    pub fn wait_for(&self, series: &str, value: impl Into<Option<f64>>) {
        let value = value.into();
        let what = format!("{series} = {value:?}");
        until(&what, || self.metric(series) == value);
    }

    #[track_caller]
    pub fn wait_for_alert(&self, name: &str, is_firing: bool) {
        let series = format!("alert_firing{{alert=\"{name}\"");
        self.wait_for(&series, is_firing.then_some(1.0));
    }

    #[track_caller]
    pub fn wait_for_log(&self, part: &str) {
        until(part, || self.log().contains(part));
    }

    pub fn wait_refreshes(&self, count: f64) {
        let enough = self.metric("refreshes_total").unwrap() + count;
        until("more refreshes", || {
            self.metric("refreshes_total") >= Some(enough)
        });
    }

    /// The state letter of each of its children, such as Z for a zombie.
    pub fn children(&self) -> Vec<char> {
        let columns = ["-A", "-o", "ppid=", "-o", "stat="];
        let table = stdout(Command::new("ps").args(columns).output().unwrap());
        table
            .lines()
            .filter_map(|row| row.trim().split_once(' '))
            .filter(|(parent, _)| parent.parse() == Ok(self.process.id()))
            .filter_map(|(_, state)| state.trim().chars().next())
            .collect()
    }
}
