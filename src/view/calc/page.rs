//! The calculator page. Its form is a GET, so its URL can be shared.
//!
//! Unlike the other pages it computes on request, from whatever a URL asks for. So it takes smaller
//! layouts than the `calc` command does. Its fields are named after that command's flags.

use super::plot::{self, Axis};
use super::{BAD_SECTORS, Table, UNBEATEN, assumptions, tables};
use crate::facts::layout::Layout;
use crate::model::calc::{Assumptions, compare, usual_layouts};
use crate::read::calc::{Inputs, ashift, media, record_size};
use crate::read::config::{Config, quantity};
use crate::view::chart::Chart;
use askama::Template;
use std::collections::HashMap;

/// These bound the work of one request.
const MOST_LAYOUTS: usize = 24;
const MOST_DRIVES: usize = 1000;
const MOST_PARTS: usize = 48;
const MOST_WIDTH: usize = 255;

/// What an empty form shows.
const EXAMPLE: &str = "mirror:6x2 raidz1:3x4 raidz2:2x6 raidz3:12";

/// One of the form's small text boxes.
struct FormField {
    key: &'static str,
    label: &'static str,
    hint: &'static str,
}

const fn field(key: &'static str, label: &'static str, hint: &'static str) -> FormField {
    FormField { key, label, hint }
}

const FIELDS: [FormField; 11] = [
    field("drives", "Add all layouts of", "12 drives"),
    field("media", "Medium", "hdd, ssd or nvme"),
    field("afr", "AFR", "1.6%"),
    field("drive-size", "Drive size", "8TB"),
    field("recordsize", "Record size", "128K"),
    field("ashift", "ashift", "12"),
    field("mttr", "Repair time", "3d + rebuild"),
    field("rebuild-speed", "Rebuild speed", "100MB/s"),
    field("correlation", "Correlation", "from field data"),
    field("drive-loss", "Drive loss, no repair", "from the AFR"),
    field("ure", "Unreadable per bit", "1e-15"),
];

#[derive(Template)]
#[template(path = "calc.html")]
pub struct CalcPage {
    form: Form,
    outcome: Result<Results, String>,
}

impl CalcPage {
    pub fn new(query: &str, config: &Config) -> Self {
        let form = Form::from_query(query);
        let outcome = Results::new(&form, config);
        Self { form, outcome }
    }

    /// Whether the query was bad or too large. The page then has the form and the cause, and no
    /// results.
    pub fn is_refusal(&self) -> bool {
        self.outcome.is_err()
    }
}

struct Results {
    assumptions: String,
    warning: Option<String>,
    tables: [Table; 4],
    charts: [Chart; 2],
}

impl Results {
    fn new(form: &Form, config: &Config) -> Result<Self, String> {
        let layouts = form.layouts()?;
        if !is_within_limits(&layouts) {
            return Err(format!(
                "The page takes 1 to {MOST_LAYOUTS} layouts, of up to {MOST_DRIVES} drives in \
                 groups of up to {MOST_WIDTH}; `zpool-risk calc` takes more."
            ));
        }

        let inputs = form.inputs()?;
        let comparison = compare(&layouts, Assumptions::new(&inputs, config));
        Ok(Self {
            assumptions: assumptions(&comparison),
            warning: inputs.afr.and_then(|afr| afr.warning("AFR")),
            tables: tables(&comparison),
            charts: [Axis::Years, Axis::DriveLoss].map(|axis| plot::chart(&comparison, axis)),
        })
    }
}

fn is_within_limits(layouts: &[Layout]) -> bool {
    let parts = || layouts.iter().flat_map(|layout| &layout.parts);
    (1..=MOST_LAYOUTS).contains(&layouts.len())
        && layouts.iter().all(|layout| layout.drives() <= MOST_DRIVES)
        && parts().count() <= MOST_PARTS
        && parts().all(|part| part.width <= MOST_WIDTH)
}

/// The fields that were filled in, by their keys.
struct Form(HashMap<String, String>);

impl Form {
    fn from_query(query: &str) -> Self {
        let mut filled: HashMap<String, String> = form_urlencoded::parse(query.as_bytes())
            .into_owned()
            .filter(|(_, value)| !value.trim().is_empty())
            .collect();
        if !filled.contains_key("drives") {
            filled.entry("layouts".into()).or_insert(EXAMPLE.into());
        }
        Self(filled)
    }

    fn text(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    fn parsed<T>(
        &self,
        key: &str,
        parse: fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let parsed = self.0.get(key).map(|text| parse(text)).transpose();
        parsed.map_err(|cause| format!("{key}: {cause}"))
    }

    /// Those that it names, then the usual ones of its number of drives.
    fn layouts(&self) -> Result<Vec<Layout>, String> {
        let words = self.text("layouts").split([' ', ',', '\n', '\r', '\t']);
        // One too many is enough for a refusal.
        let named = words.filter(|word| !word.is_empty()).take(MOST_LAYOUTS + 1);
        let mut layouts: Vec<Layout> = named.map(str::parse).collect::<Result<_, _>>()?;

        if let Some(drives) = self.parsed("drives", drive_count)? {
            for layout in usual_layouts(drives) {
                if !layouts.contains(&layout) {
                    layouts.push(layout);
                }
            }
        }
        Ok(layouts)
    }

    fn inputs(&self) -> Result<Inputs, String> {
        Ok(Inputs {
            afr: self.parsed("afr", quantity::afr)?,
            mttr: self.parsed("mttr", quantity::period)?,
            rebuild_speed: self.parsed("rebuild-speed", quantity::size)?,
            drive_loss: self.parsed("drive-loss", quantity::probability)?,
            drive_size: self.parsed("drive-size", quantity::size)?,
            recordsize: self.parsed("recordsize", record_size)?,
            ashift: self.parsed("ashift", ashift)?,
            ure: self.parsed("ure", quantity::probability)?,
            media: self.parsed("media", media)?,
            correlation: self.parsed("correlation", quantity::correlation)?,
            ..Inputs::default()
        })
    }
}

/// `12`, or `12 drives` as the hint has it.
fn drive_count(text: &str) -> Result<usize, String> {
    match text.trim().trim_end_matches("drives").trim().parse() {
        Ok(drives @ 2..=MOST_DRIVES) => Ok(drives),
        _ => Err(format!("expected a number from 2 to {MOST_DRIVES}")),
    }
}
