//! The `doctor` command. The checks are in `host::doctor`.
//!
//! Only a problem makes it exit with 1. A warning, or what cannot be told from here, does not.

use super::args::{self, TextOrJson};
use super::io::print;
use crate::facts::finding::Status;
use crate::host::doctor::{DoctorOptions, examine};
use crate::view::{doctor, json};
use anyhow::Result;
use std::path::PathBuf;
use std::process::ExitCode;

pub fn run(arguments: args::DoctorArgs, config_path: Option<PathBuf>) -> Result<ExitCode> {
    let findings = examine(DoctorOptions {
        config_path,
        from: arguments.from,
        listen: arguments.listen,
        state_dir: arguments.state_dir,
        may_wake_drives: arguments.wake,
        sends_tests: arguments.send_test,
    });
    print(&match arguments.format {
        TextOrJson::Text => doctor::text(&findings),
        TextOrJson::Json => json::pretty(&serde_json::json!({ "schema": 1, "findings": findings })),
    })?;

    let mut statuses = findings.iter().map(|finding| finding.status);
    if statuses.any(|status| status == Status::Problem) {
        return Ok(ExitCode::FAILURE);
    }
    Ok(ExitCode::SUCCESS)
}
