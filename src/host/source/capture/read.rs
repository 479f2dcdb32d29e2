//! Reading a capture folder, one status file, or standard input.

use super::folder::{
    LIST, LSBLK, STATUS, SmartFile, failure_at, find, modified, read_output, smart_files,
};
use super::manifest::{MANIFEST, Manifest};
use crate::host::source::smart_poll::Polled;
use crate::read::raw::{Failure, Origin, Output, Raw, SmartOutput, SourceNote};
use crate::read::text;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use std::path::Path;

/// For all the SMART files together, which are held in memory.
const MAX_SMART_BYTES: usize = 256 << 20;
/// One renewal changes the status and then the manifest, and so can spoil two attempts.
const MOST_ATTEMPTS: usize = 3;

pub fn read_stdin() -> Result<Raw, Failure> {
    let text = text::read(std::io::stdin())
        .map_err(|error| Failure::new(format!("standard input: {error}")))?;
    let status = Output::new("standard input", text);
    Ok(captured(status, Timestamp::now()))
}

/// A folder that is renewed meanwhile is read again, so that the files of two captures are not mixed.
pub fn read(path: &Path) -> Result<Raw, Failure> {
    if !path.is_dir() {
        return read_status(path);
    }

    for _ in 0..MOST_ATTEMPTS {
        let before = Version::of(path);
        let outcome = read_folder(path);
        if Version::of(path) == before {
            return outcome;
        }
    }
    Err(failure_at(path, "it keeps changing while it is read"))
}

/// The times of the two files that every renewal replaces.
#[derive(PartialEq)]
struct Version {
    status: Option<Timestamp>,
    manifest: Option<Timestamp>,
}

impl Version {
    fn of(folder: &Path) -> Self {
        Self {
            status: find(folder, STATUS).and_then(|path| modified(&path)),
            manifest: modified(&folder.join(MANIFEST)),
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
    Ok(captured(read_output(path)?, taken_at))
}

fn read_folder(folder: &Path) -> Result<Raw, Failure> {
    let manifest = Manifest::read(folder)?;
    if let Some(manifest) = &manifest
        && let Some(failure) = manifest.recorded_failure(folder)
    {
        return Err(failure);
    }

    let status = find(folder, STATUS)
        .ok_or_else(|| failure_at(folder, "it has no zpool-status.txt or zpool-status.json"))?;
    let mut raw = read_status(&status)?;
    raw.list = find(folder, LIST).and_then(|path| read_or_note(&path, &mut raw.notes));
    raw.lsblk = find(folder, LSBLK).and_then(|path| read_or_note(&path, &mut raw.notes));
    raw.smart = read_smart(folder, manifest.as_ref(), &mut raw.notes)?;

    if let Some(manifest) = manifest {
        manifest.add_to(&mut raw);
    }
    Ok(raw)
}

/// For a file that the capture can do without.
fn read_or_note(path: &Path, notes: &mut Vec<SourceNote>) -> Option<Output> {
    read_output(path)
        .inspect_err(|failure| {
            notes.push(SourceNote::Unread(format!("{failure}. It is not used.")))
        })
        .ok()
}

fn read_smart(
    folder: &Path,
    manifest: Option<&Manifest>,
    notes: &mut Vec<SourceNote>,
) -> Result<Vec<SmartOutput>, Failure> {
    let mut outputs = Vec::new();
    let mut bytes = 0;

    for file in smart_files(folder) {
        let Some(output) = read_or_note(&file.path, notes) else {
            continue;
        };
        bytes += output.text.len();
        if bytes > MAX_SMART_BYTES {
            let limit = MAX_SMART_BYTES >> 20;
            let cause = format!("its SMART files are past the limit of {limit} MiB");
            return Err(failure_at(folder, cause));
        }

        let polled = manifest.and_then(|manifest| manifest.smart.get(&file.label));
        outputs.push(dated(output, &file, polled));
    }
    Ok(outputs)
}

/// A reading is as old as the manifest says, or else its own text, or else its file.
fn dated(output: Output, file: &SmartFile, polled: Option<&Polled>) -> SmartOutput {
    let undated = SmartOutput::new(output, &file.label, None);
    let taken_at = polled
        .and_then(|polled| polled.read_at)
        .or_else(|| undated.reading().as_ref().ok()?.taken_at)
        .or_else(|| modified(&file.path));

    SmartOutput {
        problem: polled.and_then(|polled| polled.problem.clone()),
        taken_at,
        ..undated
    }
}
