//! Reading text files, and the config with all that it names.

use crate::facts::rate_table::RateTable;
use crate::read::config::{Config, Receiver};
use crate::read::text;
use anyhow::{Context, Result};
use std::fs::File;
use std::io;
use std::path::Path;

pub fn read_text(path: &Path) -> io::Result<String> {
    text::read(File::open(path)?)
}

/// Reads the config and the rate tables that it names. Paths in it are relative to its folder.
pub fn load_config(path: &Path) -> Result<Config> {
    let name = || path.display().to_string();
    let text = read_text(path).with_context(name)?;
    let mut config = Config::parse(&text).with_context(name)?;

    resolve_paths(&mut config, &path.with_file_name(""));
    load_rate_tables(&mut config, path)?;
    Ok(config)
}

pub fn load_config_or_defaults(path: Option<&Path>) -> Result<Config> {
    match path {
        Some(path) => load_config(path),
        None => Ok(Config::default()),
    }
}

fn resolve_paths(config: &mut Config, folder: &Path) {
    let serve = &mut config.serve;
    let paths = [&mut serve.state_dir, &mut serve.web_config, &mut serve.from]
        .into_iter()
        .flatten()
        .chain(&mut config.model.tables)
        .chain(config.notify.iter_mut().flat_map(Receiver::paths));

    for path in paths {
        *path = folder.join(&path);
    }
}

fn load_rate_tables(config: &mut Config, config_path: &Path) -> Result<()> {
    if !config.model.shipped_table {
        config.rates.table = RateTable::default();
    }

    for table in &config.model.tables {
        let name = || {
            format!(
                "{}, a table named in {}",
                table.display(),
                config_path.display()
            )
        };
        let file = File::open(table).with_context(name)?;
        config.rates.table.read(file).with_context(name)?;
    }
    Ok(())
}
