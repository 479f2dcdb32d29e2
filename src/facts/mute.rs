//! What a mute is, as the report and the history show it. `notify::mute` decides what it covers.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// A person's word that they know of some trouble, or are about to cause it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mute {
    pub pool: String,
    /// The tag of one of its drives, or `None` for the pool itself.
    pub drive: Option<String>,
    pub since: Timestamp,
    pub until: Timestamp,
    pub reason: Option<String>,
}

impl Mute {
    /// What `zpool-risk unmute` takes.
    pub fn target(&self) -> &str {
        self.drive.as_deref().unwrap_or(&self.pool)
    }
}
