//! Reading text files, and the config with all that it names.

use crate::facts::rate_table::RateTable;
use crate::read::config::{Config, Receiver, Serve};
use crate::read::text;
use anyhow::Context;
use std::io;
use std::path::Path;

pub fn read_text(path: &Path) -> io::Result<String> {
    text::read(std::fs::File::open(path)?)
}

/// Reads the config and the rate tables that it names. Paths in it are relative to its folder.
pub fn load_config(path: &Path) -> anyhow::Result<Config> {
    let name = || path.display().to_string();
    let mut config = Config::parse(&read_text(path).with_context(name)?).with_context(name)?;
    let Serve {
        state_dir,
        web_config,
        from,
        ..
    } = &mut config.serve;
    let paths = [state_dir, web_config, from]
        .into_iter()
        .flatten()
        .chain(&mut config.model.tables);
    for relative in paths.chain(config.notify.iter_mut().flat_map(Receiver::paths)) {
        *relative = path.with_file_name("").join(&relative);
    }
    if !config.model.shipped_table {
        config.rates.table = RateTable::default();
    }
    for table in &config.model.tables {
        let name = || format!("{}, a table named in {}", table.display(), path.display());
        config
            .rates
            .table
            .read(std::fs::File::open(table).with_context(name)?)
            .with_context(name)?;
    }
    Ok(config)
}
