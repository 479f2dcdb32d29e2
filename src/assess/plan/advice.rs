//! The steps of a finished plan.

use crate::assess::pools::ByHorizon;
use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    RuleOutOtherHosts,
    Reconnect,
    Online,
    ImportById,
    DiscardCheckpoint,
    CancelRemoval,
    Detach,
    ReplaceMissing,
    ReplaceAgeing,
    ReplaceSpare,
    ReplaceSmr,
    UpdateFirmware,
    Remove,
    RestoreFiles,
    ClearErrors,
    Scrub,
    Wait,
    StartZed,
    AddSpare,
    Attach,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// It puts right something that is wrong.
    Mend,
    /// It lowers the risk of the mended pool.
    Improve,
}

#[derive(Debug, Serialize)]
pub struct Advice {
    #[serde(rename = "action")]
    pub worded_action: Action,
    pub stage: Stage,
    pub vdev: Option<String>,
    #[serde(rename = "drive")]
    pub worded_drive: Option<String>,
    /// The action and its effect, as a sentence.
    #[serde(rename = "summary")]
    pub worded_summary: String,
    /// For a person to check and run. Nothing here runs it.
    #[serde(rename = "command")]
    pub worded_command: String,
    /// It lights the slot of a drive that is to be pulled. Nothing here runs this either.
    #[serde(rename = "locate_command")]
    pub worded_locate_command: Option<String>,
    /// The pool's risk if this alone is done now; for an improvement, once the pool is mended.
    pub loss_probability: Option<ByHorizon>,
    /// How many times lower the yearly risk is then.
    pub improvement: Option<f64>,
}

impl Advice {
    pub fn action(&self) -> Action {
        self.worded_action
    }
    pub fn drive(&self) -> Option<&str> {
        self.worded_drive.as_deref()
    }
    pub fn locate_command(&self) -> Option<&str> {
        self.worded_locate_command.as_deref()
    }
}
