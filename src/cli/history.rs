//! The `history` command.

use super::args::{self, TextOrJson};
use super::input;
use super::output::print;
use crate::assess::history::History;
use crate::host::replay::replay;
use crate::host::source::demo;
use crate::host::state_folder;
use crate::read::config::Config;
use crate::view::history::{self, Excerpt};
use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

pub fn run(arguments: &args::History, config: &Config) -> Result<()> {
    let now = Timestamp::now();
    let history = if arguments.demo {
        replay(demo::past::readings(now), config)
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
        TextOrJson::Text => history::text(excerpt),
        TextOrJson::Json => history::json(excerpt),
    })
}

fn saved(arguments: &args::History, config: &Config) -> Result<History> {
    let folder = input::state_dir(arguments.state_dir.as_deref(), config);
    state_folder::read_history(folder)?.with_context(|| {
        format!(
            "{} holds no history; `zpool-risk serve` keeps one in its --state-dir",
            folder.display()
        )
    })
}
