//! A capture folder: the tools' output as files. `docs/inputs.md` gives the format.

use super::Live;
use super::smart_poll::Polled;
use crate::facts::place::Wiring;
use crate::facts::topology::State;
use crate::host::atomic_file;
use crate::host::files;
use crate::read::raw::{Failure, Origin, Output, Raw, SmartOutput};
use crate::read::text;
use anyhow::Context;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;
const MANIFEST: &str = "capture.json";
/// For all the SMART files together, which are held in memory.
const MAX_SMART_BYTES: usize = 256 << 20;

/// What `zpool-risk capture` adds to the tools' own output.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Manifest {
    format: u32,
    taken_at: Option<Timestamp>,
    /// Of the dates in the status.
    utc_offset_seconds: i32,
    broke_off: Option<String>,
    links: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Wiring::is_empty")]
    places: Wiring,
    smart: BTreeMap<String, Polled>,
    spare_agent_is_stopped: bool,
    notes: Vec<String>,
    /// Why the latest run could not renew the files, and the kernel's pool states at that time.
    failure: Option<String>,
    kernel_states: BTreeMap<String, String>,
}

fn modified(path: &Path) -> Option<Timestamp> {
    fs::metadata(path)
        .and_then(|it| it.modified())
        .ok()?
        .try_into()
        .ok()
}

fn read_output(path: &Path) -> Result<Output, Failure> {
    let text = files::read_text(path)
        .map_err(|error| Failure::new(format!("{}: {error}", path.display())))?;
    Ok(Output::new(path.display().to_string(), text))
}

/// `stem.txt` or `stem.json`; the newer if there are both.
fn either(folder: &Path, stem: &str) -> Option<PathBuf> {
    let paths = ["json", "txt"].map(|ending| folder.join(format!("{stem}.{ending}")));
    paths
        .into_iter()
        .filter(|path| path.exists())
        .max_by_key(|path| modified(path))
}

fn read_manifest(folder: &Path) -> Result<Option<Manifest>, Failure> {
    let path = folder.join(MANIFEST);
    if !path.exists() {
        return Ok(None);
    }
    let refuse = |cause: String| Failure::new(format!("{}: {cause}", path.display()));
    match text::parse_json::<Manifest>(&read_output(&path)?.text)
        .map_err(|error| refuse(error.to_string()))?
    {
        Manifest {
            format: newer @ 2..,
            ..
        } => Err(refuse(format!(
            "format {newer} is from a newer zpool-risk; this one reads {FORMAT}"
        ))),
        manifest => Ok(Some(manifest)),
    }
}

pub fn read_stdin() -> Result<Raw, Failure> {
    let text = text::read(std::io::stdin())
        .map_err(|error| Failure::new(format!("standard input: {error}")))?;
    Ok(Raw::of_status(
        Origin::Capture,
        Output::new("standard input", text),
        Timestamp::now(),
        TimeZone::system(),
    ))
}

fn read_status(path: &Path) -> Result<Raw, Failure> {
    // The time first: if the file is replaced in between, new text is taken for old, not old for new.
    let taken_at = modified(path)
        .filter(|_| path.is_file())
        .unwrap_or_else(Timestamp::now);
    Ok(Raw::of_status(
        Origin::Capture,
        read_output(path)?,
        taken_at,
        TimeZone::system(),
    ))
}

pub fn read(path: &Path) -> Result<Raw, Failure> {
    if !path.is_dir() {
        return read_status(path);
    }
    let version =
        || [either(path, "zpool-status"), Some(path.join(MANIFEST))].map(|file| modified(&file?));
    for _ in 0..3 {
        let (before, raw) = (version(), read_folder(path));
        if before == version() {
            return raw;
        }
    }
    Err(Failure::new(format!(
        "{}: it keeps changing while it is read",
        path.display()
    )))
}

fn read_folder(folder: &Path) -> Result<Raw, Failure> {
    let manifest = read_manifest(folder)?;
    if let Some(Manifest {
        failure: Some(failure),
        kernel_states,
        ..
    }) = &manifest
    {
        let kernel_states = kernel_states
            .iter()
            .map(|(pool, word)| (pool.clone(), State::from_word(word)))
            .collect();
        return Err(Failure {
            message: format!("{}: the latest capture failed: {failure}", folder.display()),
            kernel_states,
        });
    }
    let status = either(folder, "zpool-status").ok_or_else(|| {
        Failure::new(format!(
            "{}: it has no zpool-status.txt or zpool-status.json",
            folder.display()
        ))
    })?;
    let mut raw = read_status(&status)?;
    let mut notes = Vec::new();
    let mut optional = |path: &Path| {
        read_output(path)
            .map_err(|failure| notes.push(format!("{failure}. It is not used.")))
            .ok()
    };
    raw.list = either(folder, "zpool-list").and_then(|path| optional(&path));
    raw.lsblk = either(folder, "lsblk").and_then(|path| optional(&path));
    let mut smart_bytes = 0;
    for (label, path) in smart_files(folder) {
        let Some(output) = optional(&path) else {
            continue;
        };
        smart_bytes += output.text.len();
        if smart_bytes > MAX_SMART_BYTES {
            return Err(Failure::new(format!(
                "{}: its SMART files are past the limit of {} MiB",
                folder.display(),
                MAX_SMART_BYTES >> 20
            )));
        }
        let polled = manifest
            .as_ref()
            .and_then(|manifest| manifest.smart.get(&label));
        let problem = polled.and_then(|it| it.problem.clone());
        let file = SmartOutput::new(output, &label, None);
        let stated = || file.reading().as_ref().ok()?.taken_at;
        let taken_at = polled
            .and_then(|it| it.read_at)
            .or_else(stated)
            .or_else(|| modified(&path));
        raw.smart.push(SmartOutput {
            problem,
            taken_at,
            ..file
        });
    }
    raw.notes = notes;
    if let Some(manifest) = manifest {
        raw.is_own_capture = true;
        raw.taken_at = manifest
            .taken_at
            .map_or(raw.taken_at, |time| time.min(raw.taken_at));
        raw.zone = jiff::tz::Offset::from_seconds(manifest.utc_offset_seconds)
            .map_or(TimeZone::UTC, TimeZone::fixed);
        (raw.links, raw.broke_off) = (manifest.links, manifest.broke_off);
        raw.wiring = manifest.places.into();
        raw.spare_agent_is_stopped = manifest.spare_agent_is_stopped;
        raw.notes.extend(manifest.notes);
    }
    Ok(raw)
}

fn smart_files(folder: &Path) -> Vec<(String, PathBuf)> {
    let labelled = |path: PathBuf| {
        let name = path
            .file_name()?
            .to_str()
            .filter(|name| !name.starts_with('.'))?;
        Some((
            name.strip_suffix(".json")
                .or(name.strip_suffix(".txt"))?
                .to_owned(),
            path,
        ))
    };
    let entries = fs::read_dir(folder.join("smart"))
        .into_iter()
        .flatten()
        .flatten();
    let mut files: Vec<_> = entries.filter_map(|entry| labelled(entry.path())).collect();
    files.sort();
    files
}

/// A capture folder that is being written or renewed.
pub struct Capture {
    folder: PathBuf,
    earlier: Manifest,
    /// Held so that two runs cannot mix their files.
    _lock: fs::File,
}

impl Capture {
    pub fn open(folder: &Path) -> anyhow::Result<Self> {
        let name = || folder.display().to_string();
        fs::create_dir_all(folder).with_context(name)?;
        let lock = fs::File::open(folder).with_context(name)?;
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            anyhow::bail!("{}: another zpool-risk is using this folder", name());
        }
        let is_foreign =
            either(folder, "zpool-status").is_some() || !smart_files(folder).is_empty();
        let earlier = match read_manifest(folder)? {
            Some(manifest) => manifest,
            None if is_foreign => {
                anyhow::bail!(
                    "{}: it holds a capture that zpool-risk did not write; choose another folder",
                    name()
                )
            }
            None => Manifest {
                failure: Some("it has not finished".into()),
                ..Manifest::default()
            },
        };
        let capture = Self {
            folder: folder.to_owned(),
            earlier,
            _lock: lock,
        };
        if !folder.join(MANIFEST).exists() {
            // Claims the folder, so that a run that is cut short does not look like another's.
            capture.write_manifest(&capture.earlier)?;
        }
        Ok(capture)
    }

    /// Hands `live` the earlier readings, so that it polls only the drives that are due.
    pub fn resume(&self, live: &Live) {
        let with_text = |(label, path): (String, PathBuf)| {
            let mut polled = self.earlier.smart.get(&label)?.clone();
            polled.text = files::read_text(&path).ok()?.into();
            Some((label, polled))
        };
        live.poller.restore(
            smart_files(&self.folder)
                .into_iter()
                .filter_map(with_text)
                .collect(),
        );
    }

    fn write_file(&self, name: &str, text: &str) -> anyhow::Result<()> {
        let path = self.folder.join(name);
        atomic_file::write(&path, text.as_bytes()).with_context(|| path.display().to_string())
    }

    fn write_manifest(&self, manifest: &Manifest) -> anyhow::Result<()> {
        let mut fields = serde_json::to_value(manifest)?;
        fields["format"] = FORMAT.into();
        self.write_file(MANIFEST, &format!("{fields:#}\n"))
    }

    /// Writes `output` as `stem.json` or `stem.txt`, and removes the other; with none, removes both.
    fn replace(&self, stem: &str, output: Option<&Output>) -> anyhow::Result<()> {
        for (ending, is_json) in [("json", true), ("txt", false)] {
            let name = format!("{stem}.{ending}");
            match output.filter(|output| text::find_json(&output.text).is_some() == is_json) {
                // The status is always written, since its time is the capture's.
                Some(output)
                    if stem != "zpool-status"
                        && fs::read(self.folder.join(&name))
                            .is_ok_and(|old| old == output.text.as_bytes()) => {}
                Some(output) => self.write_file(&name, &output.text)?,
                None => drop(fs::remove_file(self.folder.join(&name))),
            }
        }
        Ok(())
    }

    /// `live` is where `raw` came from, if its polls are to be carried on by the next capture.
    pub fn write(&self, raw: &Raw, live: Option<&Live>) -> anyhow::Result<()> {
        fs::create_dir_all(self.folder.join("smart"))
            .with_context(|| self.folder.display().to_string())?;
        let (mut polls, mut smart) = (
            live.map(|live| live.poller.records()).unwrap_or_default(),
            BTreeMap::new(),
        );
        for it in &raw.smart {
            self.replace(&format!("smart/{}", it.label), Some(&it.output))?;
            let mut polled = polls.remove(&it.label).unwrap_or_default();
            (polled.read_at, polled.problem) = (it.taken_at, it.problem.clone());
            smart.insert(it.label.clone(), polled);
        }
        for (gone, _) in smart_files(&self.folder).into_iter().filter(|(label, _)| {
            !smart.contains_key(label) && self.earlier.smart.contains_key(label)
        }) {
            self.replace(&format!("smart/{gone}"), None)?;
        }
        self.replace("lsblk", raw.lsblk.as_ref())?;
        self.replace("zpool-list", raw.list.as_ref())?;
        self.replace("zpool-status", Some(&raw.status))?;
        self.write_manifest(&Manifest {
            taken_at: Some(raw.taken_at),
            utc_offset_seconds: raw.zone.to_offset(raw.taken_at).seconds(),
            broke_off: raw.broke_off.clone(),
            links: raw.links.clone(),
            places: Wiring::clone(&raw.wiring),
            smart,
            spare_agent_is_stopped: raw.spare_agent_is_stopped,
            notes: raw.notes.clone(),
            ..Manifest::default()
        })
    }

    /// Leaves the files, and tells their readers at once that they are no longer current.
    pub fn record_failure(mut self, failure: &Failure) -> anyhow::Result<()> {
        self.earlier.failure = Some(failure.message.clone());
        self.earlier.kernel_states = failure
            .kernel_states
            .iter()
            .map(|(pool, state)| (pool.clone(), state.word().to_owned()))
            .collect();
        self.write_manifest(&self.earlier)
    }
}
