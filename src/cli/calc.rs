//! The `calc` command.

use super::args::{self, CalcFormat};
use super::output::{print, print_or_save};
use crate::model::calc::{Layout, compare};
use crate::read::config::Config;
use crate::view::{calc, json};
use anyhow::Result;
use tracing::warn;

pub fn run(arguments: args::Calc, config: &Config) -> Result<()> {
    if let Some(warning) = arguments.inputs.afr.and_then(|afr| afr.warning("--afr")) {
        warn!("{warning}");
    }

    let mut layouts = arguments.layouts;
    if let Some(drives) = arguments.drives {
        layouts.extend(Layout::all_of(drives.into()));
    }
    let comparison = compare(&layouts, arguments.inputs.assumptions(config));

    if let Some(path) = &arguments.plot {
        let chart = calc::chart(&comparison, arguments.plot_by);
        print_or_save(&format!("{chart}\n"), Some(path))?;
    }
    print(&match arguments.format {
        CalcFormat::Text => calc::text(&comparison),
        CalcFormat::Json => json::pretty(&comparison),
        CalcFormat::Csv => calc::csv(&comparison)?,
    })
}
