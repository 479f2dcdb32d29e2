//! The daemon's flags. Each takes the place of the config's setting, also after a reload.

use crate::facts::units::Hours;
use crate::read::config::{Config, DEFAULT_LISTEN};
use std::path::PathBuf;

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

    pub(super) fn web_config_path(&self, config: &Config) -> Option<PathBuf> {
        let configured = config.serve.web_config.as_ref();
        self.web_config.as_ref().or(configured).cloned()
    }
}
