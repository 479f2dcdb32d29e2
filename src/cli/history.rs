//! The `history` command.

use super::args::{DriveFormat, History};
use super::print;
use crate::chronicle::{self, Chronicle};
use crate::collect::demo_past;
use crate::config::Config;
use crate::state;
use crate::view::history::{self, Excerpt};
use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use std::path::Path;

pub fn history(arguments: &History, config: &Config) -> Result<()> {
    let now = Timestamp::now();
    let chronicle =
        if arguments.demo { chronicle::replay(demo_past::readings(now), config) } else { saved(arguments, config)? };

    if let Some(pool) = &arguments.pool {
        let known: Vec<&String> = chronicle.pools.keys().collect();
        ensure!(known.contains(&pool), "the history knows no pool {pool:?}; it knows {known:?}");
    }

    let excerpt = Excerpt {
        pool: arguments.pool.as_deref(),
        since: arguments.last.and_then(|length| now.checked_sub(length.duration()).ok()),
        ..Excerpt::whole(&chronicle, arguments.demo)
    };
    print(&match arguments.format {
        DriveFormat::Text => history::text(excerpt),
        DriveFormat::Json => history::json(excerpt),
    })
}

fn saved(arguments: &History, config: &Config) -> Result<Chronicle> {
    let chosen = arguments.state_dir.as_deref().or(config.serve.state_dir.as_deref());
    let folder = chosen.unwrap_or(Path::new(state::USUAL_FOLDER));
    state::read_chronicle(folder)?.with_context(|| {
        format!("{} holds no history; `zpool-risk serve` keeps one in its --state-dir", folder.display())
    })
}
