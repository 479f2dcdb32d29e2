//! The daemon's command-line options, and the files that they name.

use super::web_config::WebConfig;
use crate::facts::units::Hours;
use crate::host::files;
use crate::read::config::{Config, DEFAULT_LISTEN};
use anyhow::Result;
use std::path::PathBuf;

/// Each takes the place of the config's setting.
#[derive(Clone)]
pub struct Options {
    pub config: Option<PathBuf>,
    pub listen: Option<String>,
    pub interval: Option<Hours>,
    pub state_dir: Option<PathBuf>,
    pub web_config: Option<PathBuf>,
}

impl Options {
    pub(super) fn listen_address<'a>(&'a self, config: &'a Config) -> &'a str {
        let chosen = self.listen.as_deref().or(config.serve.listen.as_deref());
        chosen.unwrap_or(DEFAULT_LISTEN)
    }

    pub(super) fn load_web_config(&self, config: &Config) -> Result<WebConfig> {
        let configured = config.serve.web_config.as_ref();
        match self.web_config.as_ref().or(configured) {
            Some(path) => WebConfig::load(path),
            None => Ok(WebConfig::default()),
        }
    }

    /// Both or neither, so that a reload is never half done.
    pub(super) fn load_configs(&self) -> Result<(Config, WebConfig)> {
        let config = files::load_config_or_defaults(self.config.as_deref())?;
        let web = self.load_web_config(&config)?;
        Ok((config, web))
    }
}
