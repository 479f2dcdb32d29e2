//! The `forget` command.

use super::input;
use crate::host::state_folder;
use crate::read::config::Config;
use anyhow::Result;
use std::path::Path;
use tracing::info;

pub fn run(pool: &str, state_dir: Option<&Path>, config: &Config) -> Result<()> {
    state_folder::request_forgetting(input::state_dir(state_dir, config), pool)?;
    info!("The daemon will forget {pool} at its next refresh, if the pool is gone.");
    Ok(())
}
