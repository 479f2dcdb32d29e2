//! Writing a capture folder, or renewing one while it is being read.

use super::folder::{LIST, LSBLK, SMART, STATUS, SmartFile, find, smart_files};
use super::manifest::{MANIFEST, Manifest};
use crate::host::source::live::Live;
use crate::host::source::smart_poll::Polled;
use crate::host::{atomic_file, files};
use crate::read::raw::{Failure, Output, Raw, SmartOutput};
use crate::read::text;
use anyhow::{Context, Result, bail};
use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

/// A capture folder that is being written or renewed.
pub struct Capture {
    folder: PathBuf,
    earlier: Manifest,
    /// Held so that two runs cannot mix their files.
    _lock: File,
}

impl Capture {
    pub fn open(folder: &Path) -> Result<Self> {
        let lock = create_and_lock(folder)?;

        let has_files = find(folder, STATUS).is_some() || !smart_files(folder).is_empty();
        let earlier = match Manifest::read(folder)? {
            Some(manifest) => manifest,
            None if has_files => bail!(
                "{}: it holds a capture that zpool-risk did not write; choose another folder",
                folder.display()
            ),
            None => Manifest::unfinished(),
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
        let mut records = BTreeMap::new();
        for SmartFile { label, path } in smart_files(&self.folder) {
            if let Some(earlier) = self.earlier.smart.get(&label)
                && let Ok(text) = files::read_text(&path)
            {
                let mut polled = earlier.clone();
                polled.text = text.into();
                records.insert(label, polled);
            }
        }
        live.poller.restore(records);
    }

    /// `live` is where `raw` came from, if its polls are to be carried on by the next capture.
    pub fn write(&self, raw: &Raw, live: Option<&Live>) -> Result<()> {
        fs::create_dir_all(self.folder.join(SMART))
            .with_context(|| self.folder.display().to_string())?;
        let polls = self.write_smart(&raw.smart, live)?;
        self.remove_drives_not_in(&polls)?;

        self.replace(LSBLK, raw.lsblk.as_ref())?;
        self.replace(LIST, raw.list.as_ref())?;
        // These come last, since a reader tells by them that the folder has changed.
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
    ) -> Result<BTreeMap<String, Polled>> {
        let mut records = live.map(|live| live.poller.records()).unwrap_or_default();
        let mut written = BTreeMap::new();

        for smart in outputs {
            self.replace(&format!("{SMART}/{}", smart.label), Some(&smart.output))?;

            let mut polled = records.remove(&smart.label).unwrap_or_default();
            polled.read_at = smart.taken_at;
            polled.problem = smart.problem.clone();
            written.insert(smart.label.clone(), polled);
        }
        Ok(written)
    }

    /// A file that someone else put there stays.
    fn remove_drives_not_in(&self, present: &BTreeMap<String, Polled>) -> Result<()> {
        for SmartFile { label, .. } in smart_files(&self.folder) {
            if !present.contains_key(&label) && self.earlier.smart.contains_key(&label) {
                self.replace(&format!("{SMART}/{label}"), None)?;
            }
        }
        Ok(())
    }

    /// Writes `output` as `stem.json` or `stem.txt`, and removes the other; with none, removes both.
    fn replace(&self, stem: &str, output: Option<&Output>) -> Result<()> {
        for ending in ["json", "txt"] {
            let path = self.folder.join(format!("{stem}.{ending}"));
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
        write_file(&self.folder.join(MANIFEST), &manifest.to_text()?)
    }
}

fn create_and_lock(folder: &Path) -> Result<File> {
    let name = || folder.display().to_string();
    fs::create_dir_all(folder).with_context(name)?;

    let lock = File::open(folder).with_context(name)?;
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
    atomic_file::write(path, text.as_bytes()).with_context(|| path.display().to_string())
}
