//! The commands that run the daemon and look after it: `serve`, `history` and `test-notify`.

use super::args::{HistoryArgs, ServeArgs, TextOrJson};
use super::io::{open_source, print};
use crate::assess::history::History;
use crate::daemon::{self, Options};
use crate::facts::quoting::printable;
use crate::host::delivery::send_test;
use crate::host::source::demo;
use crate::host::source::demo::past::replay;
use crate::host::state_directory::{self, USUAL_DIRECTORY};
use crate::read::config::{Config, Receiver, ReceiverKind};
use crate::view::history::{self, Excerpt};
use crate::view::numbers;
use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tracing::error;

/// How long a refresh waits for SMART. Slower drives show at the next one.
const SMART_PATIENCE: Duration = Duration::from_millis(1500);

/// Runs the daemon until a signal stops it.
pub fn serve(arguments: ServeArgs, config: Config, config_path: Option<PathBuf>) -> Result<()> {
    let mut choice = arguments.source;
    choice.from = choice.from.or(config.serve.from.clone());
    let source = open_source(&choice, &config, Some(SMART_PATIENCE))?;

    let options = Options {
        config: config_path,
        listen: arguments.listen,
        interval: arguments.interval,
        state_dir: arguments.state_dir,
        web_config: arguments.web_config,
    };
    daemon::serve(source, config, options)
}

/// Reads the saved history, so it works whether or not the daemon is running.
pub fn history(arguments: &HistoryArgs, config: &Config) -> Result<()> {
    let now = Timestamp::now();
    let history = if arguments.demo {
        replay(demo::past::readings(now), config)
    } else {
        saved_history(arguments, config)?
    };

    if let Some(pool) = &arguments.pool {
        let known: Vec<&String> = history.pools.keys().collect();
        ensure!(
            known.contains(&pool),
            "the history knows no pool {pool:?}; it knows {known:?}"
        );
    }

    let excerpt = Excerpt {
        pool: arguments.pool.as_deref(),
        since: arguments
            .last
            .and_then(|length| now.checked_sub(length.duration()).ok()),
        ..Excerpt::whole(&history, arguments.demo)
    };
    print(&match arguments.format {
        TextOrJson::Text => history::text(excerpt),
        TextOrJson::Json => history::json(excerpt),
    })
}

fn saved_history(arguments: &HistoryArgs, config: &Config) -> Result<History> {
    let directory = daemon_state_dir(arguments.state_dir.as_deref(), config);
    state_directory::read_history(directory)?.with_context(|| {
        format!(
            "{} holds no history; `zpool-risk serve` keeps one in its --state-dir",
            directory.display()
        )
    })
}

/// The state directory of this machine's daemon.
pub fn daemon_state_dir<'a>(given: Option<&'a Path>, config: &'a Config) -> &'a Path {
    given
        .or(config.serve.state_dir.as_deref())
        .unwrap_or(Path::new(USUAL_DIRECTORY))
}

/// `only` is the name of one receiver. One that fails does not keep the rest from being tried.
pub fn test_notify(only: Option<&str>, config: &Config) -> Result<()> {
    let mut failed = 0;
    for receiver in chosen_receivers(only, config)? {
        match send_test(receiver) {
            Ok(()) => print(&confirmation(receiver))?,
            Err(fault) => {
                error!("{}: {fault}", receiver.name);
                failed += 1;
            }
        }
    }

    ensure!(
        failed == 0,
        "{} did not get the test",
        numbers::count(failed as f64, "receiver")
    );
    Ok(())
}

fn chosen_receivers<'a>(only: Option<&str>, config: &'a Config) -> Result<Vec<&'a Receiver>> {
    let is_chosen = |receiver: &&Receiver| only.is_none_or(|name| receiver.name == name);
    let receivers: Vec<&Receiver> = config.notify.iter().filter(is_chosen).collect();
    if !receivers.is_empty() {
        return Ok(receivers);
    }

    match only {
        Some(name) => bail!("the config has no [[notify]] receiver called {name:?}"),
        None => bail!("the config has no [[notify]] receiver"),
    }
}

fn confirmation(receiver: &Receiver) -> String {
    let name = printable(&receiver.name);
    if receiver.kind == ReceiverKind::Alertmanager {
        format!("{name}: sent; it ends by itself in ten minutes\n")
    } else {
        format!("{name}: sent\n")
    }
}
