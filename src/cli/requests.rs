//! The commands that ask something of the daemon: `mute`, `unmute` and `forget`.
//!
//! Each waits for the answer, since its user is about to pull a disk on the strength of it.

use super::args::{MuteArgs, StateChoice};
use super::daemon::daemon_state_dir;
use super::io::print;
use crate::facts::quoting::{printable, quoted};
use crate::host::state_directory::requests::{self, Action, Outcome};
use crate::host::state_directory::{self, DaemonState};
use crate::notify::Terms;
use crate::read::config::Config;
use crate::view::wording;
use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use std::path::Path;
use tracing::warn;

/// The daemon that has a state directory, whether or not it runs.
struct Daemon<'a> {
    directory: &'a Path,
    may_be_running: bool,
    /// As it was last saved.
    state: DaemonState,
}

impl<'a> Daemon<'a> {
    fn find(choice: &'a StateChoice, config: &'a Config) -> Result<Self> {
        let directory = daemon_state_dir(choice.state_dir.as_deref(), config);
        let saved = state_directory::read(directory)?;
        let may_be_running = directory.is_dir() && requests::may_be_served(directory);

        // One that has only just started has saved nothing yet.
        let new = may_be_running.then(|| DaemonState::new(Timestamp::now()));
        let state = saved.or(new).with_context(|| {
            format!(
                "{} holds no state; `zpool-risk serve` keeps one in its --state-dir",
                directory.display()
            )
        })?;
        Ok(Self {
            directory,
            may_be_running,
            state,
        })
    }

    fn ask(&self, action: Action) -> Result<()> {
        let id = requests::leave(self.directory, action)?;
        if !self.may_be_running {
            warn!(
                "the daemon is not running, so it has not taken this up; it will at its next start"
            );
            return Ok(());
        }

        let Some(answer) = requests::await_answer(self.directory, &id) else {
            bail!(
                "the daemon has not taken this up yet, or cannot save its state; \
                 the request stays in {}",
                self.directory.display()
            );
        };
        ensure!(answer.outcome != Outcome::Refused, "{}", answer.text);
        let lines = answer.text.lines().map(|line| printable(line) + "\n");
        print(&lines.collect::<String>())
    }

    /// A running daemon knows more names, such as `sdb`.
    fn remembers(&self, name: &str) -> bool {
        let memory = &self.state.memory;
        let mut records = memory.drives.iter();
        let mut in_alerts = self.state.alerts.firing().flat_map(|it| &it.alert.drives);
        memory.pools.contains_key(name)
            || records.any(|(id, record)| id == name || record.membership.leaf == name)
            || in_alerts.any(|drive| drive.tag() == name)
    }
}

pub fn mute(arguments: MuteArgs, config: &Config) -> Result<()> {
    let daemon = Daemon::find(&arguments.state, config)?;
    let (Some(name), Some(length)) = (arguments.name, arguments.length) else {
        return list(daemon);
    };
    if !daemon.may_be_running && !daemon.remembers(&name) {
        let name = quoted(&name);
        warn!("the saved state has no pool or drive called {name}, so the daemon may refuse this");
    }

    let since = Timestamp::now();
    let terms = Terms {
        since,
        until: since.checked_add(length.duration())?,
        reason: arguments.reason,
    };
    let firing = daemon.state.alerts.firing();
    let firing = firing.map(|firing| firing.alert.clone()).collect();
    daemon.ask(Action::Mute {
        name,
        terms,
        firing,
    })
}

fn list(daemon: Daemon) -> Result<()> {
    let now = Timestamp::now();
    let mut state = daemon.state;
    state.catch_up(now);
    state.mutes.expire(state.memory.clock, now);

    let mutes = state.mutes.list();
    let mut lines: Vec<String> = mutes.iter().map(wording::mute::sentence).collect();
    if lines.is_empty() {
        lines.push("Nothing is muted.".into());
    }
    for request in requests::waiting(daemon.directory) {
        let (command, name) = match &request.action {
            _ if state.has_settled(&request.id) => continue,
            Action::Mute { name, .. } => ("mute", name),
            Action::Unmute { name } => ("unmute", name),
            Action::Forget { .. } => continue,
        };
        let name = printable(name);
        lines.push(format!("The daemon has not yet taken up: {command} {name}"));
    }
    print(&(lines.join("\n") + "\n"))
}

pub fn unmute(name: String, choice: &StateChoice, config: &Config) -> Result<()> {
    Daemon::find(choice, config)?.ask(Action::Unmute { name })
}

pub fn forget(pool: String, choice: &StateChoice, config: &Config) -> Result<()> {
    let daemon = Daemon::find(choice, config)?;
    let known: Vec<&String> = daemon.state.memory.pools.keys().collect();
    ensure!(
        daemon.may_be_running || known.contains(&&pool),
        "the state in {} knows no pool {pool:?}; it knows {known:?}",
        daemon.directory.display()
    );
    daemon.ask(Action::Forget { pool })
}
