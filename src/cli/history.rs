//! The `history` command.

use super::args::{self, DriveFormat};
use super::print;
use crate::assess::history::History;
use crate::host::replay::replay;
use crate::host::source::demo_past;
use crate::host::state_folder;
use crate::read::config::Config;
use crate::view::history::{self, Excerpt};
use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use std::path::Path;

pub fn history(arguments: &args::History, config: &Config) -> Result<()> {
    let now = Timestamp::now();
    let history = if arguments.demo {
        replay(demo_past::readings(now), config)
    } else {
        saved(arguments, config)?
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
        DriveFormat::Text => history::text(excerpt),
        DriveFormat::Json => history::json(excerpt),
    })
}

fn saved(arguments: &args::History, config: &Config) -> Result<History> {
    let chosen = arguments
        .state_dir
        .as_deref()
        .or(config.serve.state_dir.as_deref());
    let folder = chosen.unwrap_or(Path::new(state_folder::USUAL_FOLDER));
    state_folder::read_history(folder)?.with_context(|| {
        format!(
            "{} holds no history; `zpool-risk serve` keeps one in its --state-dir",
            folder.display()
        )
    })
}
