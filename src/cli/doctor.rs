//! The `doctor` command.

use super::args::DriveFormat;
use super::print;
use crate::facts::finding::Status;
use crate::host::doctor::{Options, examine};
use crate::view;
use anyhow::Result;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Doctor {
    /// Check a daemon that reads this capture, as in a container [default: the config's]
    #[arg(long, value_name = "PATH")]
    from: Option<PathBuf>,
    /// Where the daemon listens [default: the config's, or 127.0.0.1:19134]
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<String>,
    /// The daemon's state folder [default: the config's, or /var/lib/zpool-risk]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Ask every drive for SMART now, even where that could wake it, as on USB
    #[arg(long)]
    wake: bool,
    /// Send a test message to each receiver
    #[arg(long)]
    send_test: bool,
    #[arg(long, default_value = "text")]
    format: DriveFormat,
}

impl Doctor {
    pub fn run(self, config_path: Option<PathBuf>) -> Result<ExitCode> {
        let findings = examine(Options {
            config_path,
            from: self.from,
            listen: self.listen,
            state_dir: self.state_dir,
            may_wake_drives: self.wake,
            sends_tests: self.send_test,
        });
        print(&match self.format {
            DriveFormat::Text => view::doctor::text(&findings),
            DriveFormat::Json => {
                view::json::pretty(&serde_json::json!({ "schema": 1, "findings": findings }))
            }
        })?;

        let has_problem = findings
            .iter()
            .any(|finding| finding.status == Status::Problem);
        Ok(if has_problem {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        })
    }
}
