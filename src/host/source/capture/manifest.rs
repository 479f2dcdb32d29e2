//! `capture.json`: what `zpool-risk capture` adds to the tools' own output.

use super::folder::{failure_at, read_output};
use crate::facts::place::Wiring;
use crate::facts::topology::State;
use crate::host::source::smart_poll::Polled;
use crate::read::raw::{Failure, Raw, SourceNote, StatusError};
use crate::read::text;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

pub const MANIFEST: &str = "capture.json";
const FORMAT: u32 = 1;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    format: u32,
    taken_at: Option<Timestamp>,
    /// Of the dates in the status.
    utc_offset_seconds: i32,
    broke_off: Option<String>,
    links: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Wiring::is_empty")]
    places: Wiring,
    /// By label.
    pub smart: BTreeMap<String, Polled>,
    spare_agent_is_stopped: bool,
    notes: Vec<SourceNote>,
    /// Why the latest run could not renew the files, and the kernel's pool states at that time.
    failure: Option<String>,
    kernel_states: BTreeMap<String, String>,
}

impl Manifest {
    /// For a folder whose first capture is under way.
    pub fn unfinished() -> Self {
        Self {
            failure: Some("it has not finished".into()),
            ..Self::default()
        }
    }

    pub fn of(raw: &Raw, smart: BTreeMap<String, Polled>) -> Self {
        Self {
            taken_at: Some(raw.taken_at),
            utc_offset_seconds: raw.zone.to_offset(raw.taken_at).seconds(),
            broke_off: raw.broke_off.as_ref().map(StatusError::to_string),
            links: raw.links.clone(),
            places: Wiring::clone(&raw.wiring),
            smart,
            spare_agent_is_stopped: raw.spare_agent_is_stopped,
            notes: raw.notes.clone(),
            ..Self::default()
        }
    }

    /// The reverse of [`Self::of`], for a `raw` that was read from the other files.
    pub fn add_to(self, raw: &mut Raw) {
        raw.is_own_capture = true;
        if let Some(taken_at) = self.taken_at {
            raw.taken_at = taken_at.min(raw.taken_at);
        }
        raw.zone =
            Offset::from_seconds(self.utc_offset_seconds).map_or(TimeZone::UTC, TimeZone::fixed);
        raw.broke_off = self.broke_off.map(StatusError::other);
        raw.links = self.links;
        raw.wiring = self.places.into();
        raw.spare_agent_is_stopped = self.spare_agent_is_stopped;
        raw.notes.extend(self.notes);
    }

    /// `None` if the folder has none, as when it was made by hand.
    pub fn read(folder: &Path) -> Result<Option<Self>, Failure> {
        let path = folder.join(MANIFEST);
        if !path.exists() {
            return Ok(None);
        }

        let manifest: Self = text::parse_json(&read_output(&path)?.text)
            .map_err(|error| failure_at(&path, error))?;
        let format = manifest.format;
        if format > FORMAT {
            let cause =
                format!("format {format} is from a newer zpool-risk; this one reads {FORMAT}");
            return Err(failure_at(&path, cause));
        }
        Ok(Some(manifest))
    }

    pub fn to_text(&self) -> serde_json::Result<String> {
        let mut fields = serde_json::to_value(self)?;
        fields["format"] = FORMAT.into();
        Ok(format!("{fields:#}\n"))
    }

    pub fn record_failure(&mut self, failure: &Failure) {
        self.failure = Some(failure.to_string());
        self.kernel_states = failure
            .kernel_states
            .iter()
            .map(|(pool, state)| (pool.clone(), state.word().to_owned()))
            .collect();
    }

    pub fn recorded_failure(&self, folder: &Path) -> Option<Failure> {
        let cause = self.failure.as_ref()?;
        let kernel_states = self
            .kernel_states
            .iter()
            .map(|(pool, word)| (pool.clone(), State::from_word(word)))
            .collect();
        Some(Failure {
            kernel_states,
            ..failure_at(folder, format!("the latest capture failed: {cause}"))
        })
    }
}
