//! What `doctor` finds. As JSON it is public, so fields keep their names.

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Check {
    Config,
    Daemon,
    Zpool,
    Smartctl,
    Permissions,
    Drives,
    Places,
    Zed,
    Scrubs,
    SelfTests,
    State,
    Receivers,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// It cannot be told from here.
    Unknown,
    /// It works, but less well than it should.
    Warning,
    /// A fault could go unseen, untold or unrepaired.
    Problem,
}

#[derive(Debug, Clone, Serialize)]
pub struct Finding {
    pub check: Check,
    pub status: Status,
    pub text: String,
    /// What to do about it. Every finding but an `Ok` has one.
    #[serde(rename = "mend")]
    pub remedy: Option<String>,
    /// Commands, or lines for a file, for a person to check and use.
    pub commands: Vec<String>,
}

impl Finding {
    pub fn new(check: Check, status: Status, text: impl Into<String>) -> Self {
        Self {
            check,
            status,
            text: text.into(),
            remedy: None,
            commands: Vec::new(),
        }
    }

    pub fn ok(check: Check, text: impl Into<String>) -> Self {
        Self::new(check, Status::Ok, text)
    }

    pub fn unknown(check: Check, text: impl Into<String>) -> Self {
        Self::new(check, Status::Unknown, text)
    }

    pub fn warning(check: Check, text: impl Into<String>) -> Self {
        Self::new(check, Status::Warning, text)
    }

    pub fn problem(check: Check, text: impl Into<String>) -> Self {
        Self::new(check, Status::Problem, text)
    }

    pub fn remedy(self, remedy: impl Into<String>) -> Self {
        Self {
            remedy: Some(remedy.into()),
            ..self
        }
    }

    pub fn command(mut self, command: impl Into<String>) -> Self {
        self.commands.push(command.into());
        self
    }
}
