//! The calculator page. Its form is a GET, so its URL can be shared.

use super::calc::{self, Axis};
use super::chart::Chart;
use crate::model::calc::{Inputs, Layout, ashift, compare, media, record_size};
use crate::read::config::{Config, quantity};
use askama::Template;
use std::collections::HashMap;

/// These bound the work of one request.
const MOST_LAYOUTS: usize = 24;
const MOST_DRIVES: usize = 1000;
const MOST_PARTS: usize = 48;
const EXAMPLE: &str = "mirror:6x2 raidz1:3x4 raidz2:2x6 raidz3:12";

/// Each field's key, label and hint.
const FIELDS: [(&str, &str, &str); 11] = [
    ("drives", "Add all layouts of", "12 drives"),
    ("media", "Medium", "hdd, ssd or nvme"),
    ("afr", "AFR", "1.6%"),
    ("drive-size", "Drive size", "8TB"),
    ("recordsize", "Record size", "128K"),
    ("ashift", "ashift", "12"),
    ("mttr", "Repair time", "3d + rebuild"),
    ("rebuild-speed", "Rebuild speed", "100MB/s"),
    ("correlation", "Correlation", "from field data"),
    ("drive-loss", "Drive loss, no repair", "from the AFR"),
    ("ure", "Unreadable per bit", "1e-15"),
];

struct Results {
    assumptions: String,
    warning: Option<String>,
    tables: [(String, Vec<Vec<String>>); 4],
    charts: [Chart; 2],
}

#[derive(Template)]
#[template(path = "calc.html")]
pub struct CalcPage {
    form: HashMap<String, String>,
    outcome: Result<Results, String>,
}

impl CalcPage {
    pub fn new(query: &str, config: &Config) -> Self {
        let fields = form_urlencoded::parse(query.as_bytes()).into_owned();
        let mut form: HashMap<String, String> = fields
            .filter(|(_, value)| !value.trim().is_empty())
            .collect();
        if !form.contains_key("drives") {
            form.entry("layouts".into()).or_insert(EXAMPLE.into());
        }
        Self {
            outcome: calculate(&form, config),
            form,
        }
    }

    pub fn is_refusal(&self) -> bool {
        self.outcome.is_err()
    }

    fn value(&self, key: &str) -> &str {
        self.form.get(key).map_or("", String::as_str)
    }
}

fn field<T>(
    form: &HashMap<String, String>,
    key: &str,
    parse: fn(&str) -> Result<T, String>,
) -> Result<Option<T>, String> {
    form.get(key)
        .map(|text| parse(text).map_err(|cause| format!("{key}: {cause}")))
        .transpose()
}

fn calculate(form: &HashMap<String, String>, config: &Config) -> Result<Results, String> {
    let named = form
        .get("layouts")
        .into_iter()
        .flat_map(|text| text.split([' ', ',', '\n', '\r', '\t']));
    let named = named.filter(|word| !word.is_empty()).take(MOST_LAYOUTS + 1);
    let mut layouts: Vec<Layout> = named.map(str::parse).collect::<Result<_, _>>()?;
    let count = |text: &str| {
        let number = text.trim().trim_end_matches("drives").trim().parse().ok();
        number
            .filter(|drives| (2..=MOST_DRIVES).contains(drives))
            .ok_or(format!("expected a number from 2 to {MOST_DRIVES}"))
    };
    for layout in field(form, "drives", count)?
        .map(Layout::all_of)
        .unwrap_or_default()
    {
        if !layouts.contains(&layout) {
            layouts.push(layout);
        }
    }
    let parts: usize = layouts.iter().map(|layout| layout.parts.len()).sum();
    let is_too_wide = |layout: &Layout| {
        layout.drives() > MOST_DRIVES || layout.parts.iter().any(|part| part.width > 255)
    };
    if layouts.is_empty()
        || layouts.len() > MOST_LAYOUTS
        || parts > MOST_PARTS
        || layouts.iter().any(is_too_wide)
    {
        return Err(format!(
            "The page takes 1 to {MOST_LAYOUTS} layouts, of up to {MOST_DRIVES} drives in groups of up to 255; `zpool-risk calc` takes more."
        ));
    }
    let inputs = Inputs {
        afr: field(form, "afr", quantity::afr)?,
        mttr: field(form, "mttr", quantity::period)?,
        rebuild_speed: field(form, "rebuild-speed", quantity::size)?,
        drive_loss: field(form, "drive-loss", quantity::probability)?,
        drive_size: field(form, "drive-size", quantity::size)?,
        recordsize: field(form, "recordsize", record_size)?,
        ashift: field(form, "ashift", ashift)?,
        ure: field(form, "ure", quantity::probability)?,
        media: field(form, "media", media)?,
        correlation: field(form, "correlation", quantity::correlation)?,
        ..Inputs::default()
    };
    let comparison = compare(&layouts, inputs.assumptions(config));
    Ok(Results {
        assumptions: calc::assumptions(&comparison),
        warning: inputs.afr.and_then(|afr| afr.warning("AFR")),
        tables: calc::tables(&comparison),
        charts: [Axis::Years, Axis::DriveLoss].map(|axis| calc::chart(&comparison, axis)),
    })
}
