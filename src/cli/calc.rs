//! The `calc` command, which compares layouts that do not exist yet.

use super::args::{CalcArgs, CalcFormat};
use super::io::{print, print_or_save};
use crate::model::calc::{Assumptions, compare, usual_layouts};
use crate::read::config::Config;
use crate::view::calc;
use anyhow::Result;
use tracing::warn;

pub fn run(arguments: CalcArgs, config: &Config) -> Result<()> {
    if let Some(warning) = arguments.inputs.afr.and_then(|afr| afr.warning("--afr")) {
        warn!("{warning}");
    }

    let mut layouts = arguments.layouts;
    if let Some(drives) = arguments.drives {
        layouts.extend(usual_layouts(drives.into()));
    }
    let comparison = compare(&layouts, Assumptions::new(&arguments.inputs, config));

    if let Some(path) = &arguments.plot {
        let chart = calc::chart(&comparison, arguments.plot_by);
        print_or_save(&format!("{chart}\n"), Some(path))?;
    }
    print(&match arguments.format {
        CalcFormat::Text => calc::text(&comparison),
        CalcFormat::Json => calc::json(&comparison),
        CalcFormat::Csv => calc::csv(&comparison)?,
    })
}
