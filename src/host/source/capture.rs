//! A capture: the tools' output as files in a directory. `docs/inputs.md` gives the format.
//!
//! Each tool's output is in `STEM.txt` or `STEM.json`, so that a person can make a capture by hand.
//! `zpool-risk capture` adds a manifest with what no tool prints. It may renew the directory every
//! minute while a daemon reads it, and the two share no lock. So the writer replaces the status and
//! the manifest last, and the reader tries again if either changed meanwhile.

use super::live::Live;
use super::poller::PollRecord;
use crate::facts::place::Wiring;
use crate::facts::topology::{Guids, State};
use crate::host::files;
use crate::read::raw::{
    Failure, Origin, Output, Raw, SmartOutput, SourceNote, StatusError, is_in_future,
};
use crate::read::zpool::MAX_POOLS;
use crate::read::{smart, text};
use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

const STATUS: &str = "zpool-status";
const LIST: &str = "zpool-list";
const LSBLK: &str = "lsblk";
/// A directory, with a file for each drive.
const SMART: &str = "smart";

const MANIFEST: &str = "capture.json";
/// The manifest's. A higher one is refused, since its fields may mean something else.
const FORMAT: u32 = 1;

/// For all of its files together, which are held in memory.
const MAX_BYTES: usize = 96 << 20;
/// For the list, lsblk's answer and the manifest. It is what a command may print.
const MAX_FILE_BYTES: usize = 16 << 20;
/// Two for each of 10,000 drives.
const MAX_SMART_FILES: usize = 20_000;
/// For what the manifest says of one disk, of which each leaf on that disk gets a copy.
const MAX_ENTRY_BYTES: usize = 2048;
/// `zpool-risk capture` writes a few.
const MAX_NOTES: usize = 100;
/// One renewal changes the status and then the manifest, and so can spoil two attempts.
const MOST_ATTEMPTS: usize = 3;

pub fn read_stdin() -> Result<Raw, Failure> {
    let text = text::read(std::io::stdin())
        .map_err(|error| Failure::new(format!("standard input: {error}")))?;
    let status = Output::new("standard input", text);
    Ok(captured(status, Timestamp::now()))
}

/// A directory that is renewed meanwhile is read again, so that the files of two captures are not mixed.
pub fn read(path: &Path) -> Result<Raw, Failure> {
    if !path.is_dir() {
        return read_status(path);
    }

    for _ in 0..MOST_ATTEMPTS {
        let before = ModifiedTimes::of(path);
        let outcome = read_directory(path);
        if ModifiedTimes::of(path) == before {
            return outcome;
        }
    }
    Err(failure_at(path, "it keeps changing while it is read"))
}

/// The times of the two files that every renewal replaces.
#[derive(PartialEq)]
struct ModifiedTimes {
    status: Option<Timestamp>,
    manifest: Option<Timestamp>,
}

impl ModifiedTimes {
    fn of(directory: &Path) -> Self {
        Self {
            status: find(directory, STATUS).and_then(|path| modified(&path)),
            manifest: modified(&directory.join(MANIFEST)),
        }
    }
}

fn captured(status: Output, taken_at: Timestamp) -> Raw {
    Raw::of_status(Origin::Capture, status, taken_at, TimeZone::system())
}

fn read_status(path: &Path) -> Result<Raw, Failure> {
    // The time first: if the file is replaced in between, new text is taken for old, not old for new.
    let taken_at = modified(path)
        .filter(|_| path.is_file())
        .unwrap_or_else(Timestamp::now);
    Ok(captured(read_output(path, text::MAX_BYTES)?, taken_at))
}

fn read_directory(directory: &Path) -> Result<Raw, Failure> {
    let manifest = Manifest::read(directory)?;
    if let Some(manifest) = &manifest
        && let Some(failure) = manifest.recorded_failure(directory)
    {
        return Err(failure);
    }

    let status = find(directory, STATUS)
        .ok_or_else(|| failure_at(directory, "it has no zpool-status.txt or zpool-status.json"))?;
    let mut raw = read_status(&status)?;
    let mut others = OptionalFiles {
        bytes: raw.status.text.len(),
        notes: &mut raw.notes,
    };
    raw.list = find(directory, LIST).and_then(|path| others.read(&path, MAX_FILE_BYTES));
    raw.lsblk = find(directory, LSBLK).and_then(|path| others.read(&path, MAX_FILE_BYTES));
    raw.smart = read_smart(directory, manifest.as_ref(), &mut others)?;

    if let Some(manifest) = manifest {
        manifest.add_to(&mut raw);
    }
    Ok(raw)
}

/// Reads the files that a capture can do without.
struct OptionalFiles<'a> {
    /// Read so far. A file that is refused counts too, so that many of them cannot take for ever.
    bytes: usize,
    notes: &'a mut Vec<SourceNote>,
}

impl OptionalFiles<'_> {
    fn read(&mut self, path: &Path, limit: usize) -> Option<Output> {
        match read_output(path, limit) {
            Ok(output) => {
                self.bytes += output.text.len();
                Some(output)
            }
            Err(failure) => {
                let size = fs::metadata(path).map_or(0, |file| file.len());
                self.bytes += size.min(limit as u64) as usize;
                let note = format!("{failure}. It is not used.");
                self.notes.push(SourceNote::Unread(note));
                None
            }
        }
    }
}

fn read_smart(
    directory: &Path,
    manifest: Option<&Manifest>,
    others: &mut OptionalFiles,
) -> Result<Vec<SmartOutput>, Failure> {
    let files = smart_files(directory);
    if files.len() > MAX_SMART_FILES {
        let cause = format!("it has more than the limit of {MAX_SMART_FILES} SMART files");
        return Err(failure_at(directory, cause));
    }

    let mut outputs = Vec::new();
    for file in files {
        if let Some(output) = others.read(&file.path, smart::MAX_BYTES) {
            let record = manifest.and_then(|manifest| manifest.smart.get(&file.label));
            outputs.push(dated(output, &file, record));
        }
        if others.bytes > MAX_BYTES {
            let cause = format!("its files together are {}", text::larger_than(MAX_BYTES));
            return Err(failure_at(directory, cause));
        }
    }
    Ok(outputs)
}

/// A reading is as old as the manifest says, or else its own text, or else its file.
fn dated(output: Output, file: &SmartFile, record: Option<&PollRecord>) -> SmartOutput {
    let undated = SmartOutput::new(output, &file.label, None);
    let taken_at = record
        .and_then(|record| record.read_at)
        .or_else(|| undated.reading().as_ref().ok()?.taken_at)
        .or_else(|| modified(&file.path));

    SmartOutput {
        problem: record.and_then(|record| record.problem.clone()),
        taken_at,
        ..undated
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SmartFile {
    /// The file's name without its ending.
    label: String,
    path: PathBuf,
}

impl SmartFile {
    fn at(path: PathBuf) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        if name.starts_with('.') {
            return None;
        }
        let label = name.strip_suffix(".json").or(name.strip_suffix(".txt"))?;
        Some(Self {
            label: label.to_owned(),
            path,
        })
    }
}

/// In the order of their labels, and at most one past the limit.
fn smart_files(directory: &Path) -> Vec<SmartFile> {
    let entries = fs::read_dir(directory.join(SMART)).into_iter().flatten();
    let mut files: Vec<SmartFile> = entries
        .flatten()
        .filter_map(|entry| SmartFile::at(entry.path()))
        .take(MAX_SMART_FILES + 1)
        .collect();
    files.sort();
    files
}

/// `stem.txt` or `stem.json`; the newer if there are both.
fn find(directory: &Path, stem: &str) -> Option<PathBuf> {
    let paths = ["json", "txt"].map(|ending| directory.join(format!("{stem}.{ending}")));
    paths
        .into_iter()
        .filter(|path| path.exists())
        .max_by_key(|path| modified(path))
}

fn modified(path: &Path) -> Option<Timestamp> {
    let time = fs::metadata(path).ok()?.modified().ok()?;
    time.try_into().ok()
}

fn read_output(path: &Path, limit: usize) -> Result<Output, Failure> {
    let text = File::open(path)
        .and_then(|file| text::read_at_most(file, limit))
        .map_err(|error| failure_at(path, error))?;
    Ok(Output::new(path.display().to_string(), text))
}

fn failure_at(path: &Path, cause: impl Display) -> Failure {
    Failure::new(format!("{}: {cause}", path.display()))
}

/// `capture.json`: what `zpool-risk capture` adds to the tools' own output.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Manifest {
    format: u32,
    taken_at: Option<Timestamp>,
    /// Of the dates in the status.
    utc_offset_seconds: i32,
    broke_off: Option<String>,
    #[serde(skip_serializing_if = "Guids::is_empty")]
    guids: Guids,
    links: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Wiring::is_empty")]
    places: Wiring,
    /// By label.
    smart: BTreeMap<String, PollRecord>,
    spare_agent_is_stopped: bool,
    notes: Vec<SourceNote>,
    /// Why the latest run could not renew the files, and the kernel's pool states at that time.
    failure: Option<String>,
    kernel_states: BTreeMap<String, String>,
}

impl Manifest {
    /// For a directory whose first capture is under way.
    fn unfinished() -> Self {
        Self {
            failure: Some("it has not finished".into()),
            ..Self::default()
        }
    }

    fn of(raw: &Raw, smart: BTreeMap<String, PollRecord>) -> Self {
        Self {
            taken_at: Some(raw.taken_at),
            utc_offset_seconds: raw.zone.to_offset(raw.taken_at).seconds(),
            broke_off: raw.broke_off.as_ref().map(StatusError::to_string),
            guids: raw.guids.clone(),
            links: raw.links.clone(),
            places: Wiring::clone(&raw.wiring),
            smart,
            spare_agent_is_stopped: raw.spare_agent_is_stopped,
            notes: raw.notes.clone(),
            ..Self::default()
        }
    }

    /// The reverse of [`Self::of`], for a `raw` that was read from the other files.
    fn add_to(self, raw: &mut Raw) {
        raw.is_own_capture = true;
        if let Some(taken_at) = self.taken_at {
            // A file's time can be that of its copying, so the older of the two counts. But a
            // date in the future must show, or each copy of a dead capture would pass for new.
            raw.taken_at = if is_in_future(taken_at, Timestamp::now()) {
                taken_at
            } else {
                taken_at.min(raw.taken_at)
            };
        }
        raw.zone =
            Offset::from_seconds(self.utc_offset_seconds).map_or(TimeZone::UTC, TimeZone::fixed);
        raw.broke_off = self.broke_off.map(StatusError::other);
        raw.guids = self.guids;
        raw.links = self.links;
        raw.wiring = self.places.into();
        raw.spare_agent_is_stopped = self.spare_agent_is_stopped;
        raw.notes.extend(self.notes.into_iter().take(MAX_NOTES));
    }

    /// `None` if the directory has none, as when it was made by hand.
    fn read(directory: &Path) -> Result<Option<Self>, Failure> {
        let path = directory.join(MANIFEST);
        if !path.exists() {
            return Ok(None);
        }

        let manifest: Self = text::parse_json(&read_output(&path, MAX_FILE_BYTES)?.text)
            .map_err(|error| failure_at(&path, error))?;
        let format = manifest.format;
        if format > FORMAT {
            let cause =
                format!("format {format} is from a newer zpool-risk; this one reads {FORMAT}");
            return Err(failure_at(&path, cause));
        }
        if !manifest.has_short_entries() {
            let cause = format!("an entry is {}", text::larger_than(MAX_ENTRY_BYTES));
            return Err(failure_at(&path, cause));
        }
        Ok(Some(manifest))
    }

    fn has_short_entries(&self) -> bool {
        fn is_short(entry: impl Serialize) -> bool {
            serde_json::to_vec(&entry).is_ok_and(|json| json.len() <= MAX_ENTRY_BYTES)
        }
        self.links.values().all(is_short)
            && self.places.bays.values().all(is_short)
            && self.places.lights.values().all(is_short)
            && self.smart.values().all(is_short)
    }

    fn to_text(&self) -> serde_json::Result<String> {
        let mut fields = serde_json::to_value(self)?;
        fields["format"] = FORMAT.into();
        Ok(format!("{fields:#}\n"))
    }

    fn record_failure(&mut self, failure: &Failure) {
        self.failure = Some(failure.to_string());
        self.kernel_states = failure
            .kernel_states
            .iter()
            .map(|(pool, state)| (pool.clone(), state.word().to_owned()))
            .collect();
    }

    fn recorded_failure(&self, directory: &Path) -> Option<Failure> {
        let cause = self.failure.as_ref()?;
        let kernel_states = self
            .kernel_states
            .iter()
            .take(MAX_POOLS)
            .map(|(pool, word)| (pool.clone(), State::from_word(word)))
            .collect();
        Some(Failure {
            kernel_states,
            ..failure_at(directory, format!("the latest capture failed: {cause}"))
        })
    }
}

/// A capture directory that is being written or renewed.
pub struct Capture {
    directory: PathBuf,
    earlier: Manifest,
    /// Held so that two runs cannot mix their files.
    _lock: File,
}

impl Capture {
    pub fn open(directory: &Path) -> Result<Self> {
        let lock = create_and_lock(directory)?;

        let has_files = find(directory, STATUS).is_some() || !smart_files(directory).is_empty();
        let earlier = match Manifest::read(directory)? {
            Some(manifest) => manifest,
            None if has_files => bail!(
                "{}: it holds a capture that zpool-risk did not write; choose another folder",
                directory.display()
            ),
            None => Manifest::unfinished(),
        };
        let capture = Self {
            directory: directory.to_owned(),
            earlier,
            _lock: lock,
        };

        if !directory.join(MANIFEST).exists() {
            // Claims the directory, so that a run that is cut short does not look like another's.
            capture.write_manifest(&capture.earlier)?;
        }
        Ok(capture)
    }

    /// Hands `live` the earlier readings, so that it polls only the drives that are due.
    pub fn resume(&self, live: &Live) {
        let mut records = BTreeMap::new();
        for SmartFile { label, path } in smart_files(&self.directory) {
            if let Some(earlier) = self.earlier.smart.get(&label)
                && let Ok(text) = files::read_text(&path)
            {
                let mut record = earlier.clone();
                record.text = text.into();
                records.insert(label, record);
            }
        }
        live.poller.restore(records);
    }

    /// `live` is where `raw` came from, if its polls are to be carried on by the next capture.
    pub fn write(&self, raw: &Raw, live: Option<&Live>) -> Result<()> {
        fs::create_dir_all(self.directory.join(SMART))
            .with_context(|| self.directory.display().to_string())?;
        let polls = self.write_smart(&raw.smart, live)?;
        self.remove_drives_not_in(&polls)?;

        self.replace(LSBLK, raw.lsblk.as_ref())?;
        self.replace(LIST, raw.list.as_ref())?;
        // These come last, since a reader tells by them that the directory has changed.
        self.replace(STATUS, Some(&raw.status))?;
        self.write_manifest(&Manifest::of(raw, polls))
    }

    /// Leaves the files, and tells their readers at once that they are no longer current.
    pub fn record_failure(mut self, failure: &Failure) -> Result<()> {
        self.earlier.record_failure(failure);
        self.write_manifest(&self.earlier)
    }

    /// Gives what the manifest is to say of each drive.
    fn write_smart(
        &self,
        outputs: &[SmartOutput],
        live: Option<&Live>,
    ) -> Result<BTreeMap<String, PollRecord>> {
        let mut records = live.map(|live| live.poller.records()).unwrap_or_default();
        let mut written = BTreeMap::new();

        for smart in outputs {
            self.replace(&format!("{SMART}/{}", smart.label), Some(&smart.output))?;

            let mut record = records.remove(&smart.label).unwrap_or_default();
            record.read_at = smart.taken_at;
            record.problem = smart.problem.clone();
            written.insert(smart.label.clone(), record);
        }
        Ok(written)
    }

    /// A file that someone else put there stays.
    fn remove_drives_not_in(&self, present: &BTreeMap<String, PollRecord>) -> Result<()> {
        for SmartFile { label, .. } in smart_files(&self.directory) {
            if !present.contains_key(&label) && self.earlier.smart.contains_key(&label) {
                self.replace(&format!("{SMART}/{label}"), None)?;
            }
        }
        Ok(())
    }

    /// Writes `output` as `stem.json` or `stem.txt`, and removes the other; with none, removes both.
    fn replace(&self, stem: &str, output: Option<&Output>) -> Result<()> {
        for ending in ["json", "txt"] {
            let path = self.directory.join(format!("{stem}.{ending}"));
            let Some(output) = output.filter(|output| ending_for(output) == ending) else {
                let _ = fs::remove_file(path);
                continue;
            };

            // The status is always written, since its time is the capture's.
            if stem == STATUS || !holds(&path, &output.text) {
                write_file(&path, &output.text)?;
            }
        }
        Ok(())
    }

    fn write_manifest(&self, manifest: &Manifest) -> Result<()> {
        write_file(&self.directory.join(MANIFEST), &manifest.to_text()?)
    }
}

fn create_and_lock(directory: &Path) -> Result<File> {
    let name = || directory.display().to_string();
    fs::create_dir_all(directory).with_context(name)?;

    let lock = File::open(directory).with_context(name)?;
    if matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
        bail!("{}: another zpool-risk is using this folder", name());
    }
    Ok(lock)
}

fn ending_for(output: &Output) -> &'static str {
    match text::find_json(&output.text) {
        Some(_) => "json",
        None => "txt",
    }
}

fn holds(path: &Path, text: &str) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
}

fn write_file(path: &Path, text: &str) -> Result<()> {
    files::replace(path, text.as_bytes()).with_context(|| path.display().to_string())
}
