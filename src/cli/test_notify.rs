//! The `test-notify` command.

use super::output::print;
use crate::facts::quoting::printable;
use crate::host::delivery::send_test;
use crate::read::config::{Config, Receiver, ReceiverKind};
use crate::view::numbers;
use anyhow::{Result, bail, ensure};
use tracing::error;

/// `only` is the name of one receiver.
pub fn run(only: Option<&str>, config: &Config) -> Result<()> {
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
