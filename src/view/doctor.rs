//! Doctor's findings for a terminal.
//!
//! Their sentences are in `host::doctor`, each beside the condition that it explains. This only
//! lays them out. Commands are not wrapped, so that they can be pasted.

use super::terminal::screen::{BOLD, DIM, GREEN, RED, Screen, YELLOW};
use crate::facts::finding::{Check, Finding, Status};
use crate::view::numbers::{count, some_of};

/// The width of the status and the check's name.
const MARGIN: usize = 22;

fn title(check: Check) -> &'static str {
    match check {
        Check::Config => "config",
        Check::Daemon => "daemon",
        Check::Zpool => "zpool",
        Check::Smartctl => "smartctl",
        Check::Permissions => "permissions",
        Check::Drives => "drives",
        Check::Places => "places",
        Check::Zed => "ZED",
        Check::Scrubs => "scrubs",
        Check::SelfTests => "self-tests",
        Check::State => "state",
        Check::Receivers => "receivers",
    }
}

pub fn text(findings: &[Finding]) -> String {
    let mut screen = Screen::default();
    for finding in findings {
        let (style, status) = match finding.status {
            Status::Ok => (GREEN, "ok"),
            Status::Unknown => (BOLD, "unknown"),
            Status::Warning => (YELLOW, "WARNING"),
            Status::Problem => (RED, "PROBLEM"),
        };
        let label = format!("{status:9}{}", title(finding.check));
        screen.labelled(style, &format!("{label:MARGIN$}"), &finding.text);

        if let Some(remedy) = &finding.remedy {
            screen.labelled(DIM, &format!("{:>MARGIN$}", "-> "), remedy);
        }
        for command in &finding.commands {
            screen.line(DIM, &format!("{:MARGIN$}  {command}", ""));
        }
    }
    screen.blank();
    screen.line(BOLD, &tally(findings));
    screen.0
}

fn tally(findings: &[Finding]) -> String {
    let kinds = [
        (Status::Problem, "problem"),
        (Status::Warning, "warning"),
        (Status::Unknown, "open question"),
    ];

    let mut counts = Vec::new();
    for (status, noun) in kinds {
        let of_kind = findings.iter().filter(|finding| finding.status == status);
        let number = of_kind.count();
        if number > 0 {
            counts.push(count(number as f64, noun));
        }
    }

    if counts.is_empty() {
        return "Nothing needs mending.".into();
    }
    format!("{}.", some_of(counts, kinds.len()))
}
