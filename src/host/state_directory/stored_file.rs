//! One versioned JSON file in the state directory, which is never written over unless it was read.
//!
//! The daemon remembers which file it last read or wrote. Any other that it finds in its place, as
//! after a late mount, may be all that is left of a year's learning. So it is read first. If it is
//! corrupt, or from a newer release, it is moved aside, and if it cannot be moved nothing is saved.

use crate::assess::history;
use crate::host::files::{self, Staged};
use crate::host::hangs::{self, Inode};
use anyhow::{Context, anyhow, bail};
use jiff::Timestamp;
use ring::digest::{self, SHA256};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tracing::warn;

const STATE: &str = "state.json";
const HISTORY: &str = "history.json";

pub struct StoredFile {
    path: PathBuf,
    /// The newest format that this program knows.
    version: u32,
    /// The one that the daemon last read or wrote. `None` if it last found none.
    known: Option<KnownFile>,
}

struct KnownFile {
    stamp: Stamp,
    /// A stamp that differs proves nothing: not every file system keeps its inode numbers.
    checksum: String,
}

/// Tells without reading it that a file is the same one, and unchanged.
#[derive(PartialEq)]
struct Stamp {
    inode: Inode,
    length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        Self {
            inode: Inode::of(metadata),
            length: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

/// What a look at the file found.
pub enum Found<T> {
    Unchanged,
    /// The last one is gone, or one that could not be used has been set aside.
    Nothing,
    Other {
        content: T,
        version: u64,
    },
}

/// Who may read a file, besides the daemon's user.
#[derive(Clone, Copy, PartialEq)]
pub enum Readers {
    Group,
    Everyone,
}

impl Readers {
    /// A file that its admin has closed to the group stays so.
    fn mode_of(self, path: &Path) -> u32 {
        let is_closed = fs::metadata(path).is_ok_and(|old| old.mode() & 0o040 == 0);
        match self {
            _ if is_closed => 0o600,
            Self::Group => 0o640,
            Self::Everyone => 0o644,
        }
    }

    /// It needs no free space, so it also protects a file that cannot be saved again.
    pub fn apply_to(self, path: &Path) {
        let mode = self.mode_of(path);
        if fs::metadata(path).is_ok_and(|old| old.is_file() && old.mode() & 0o777 != mode) {
            // If it belongs to another user, the next save puts the daemon's own in its place.
            let _ = fs::set_permissions(path, Permissions::from_mode(mode));
        }
    }
}

/// Each message follows the file's path.
#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error("cannot be read: {0}")]
    Unreadable(io::Error),
    #[error("is corrupt: {0}")]
    Corrupt(serde_json::Error),
    #[error("has format {0}, from a newer zpool-risk")]
    Newer(u64),
}

impl Unusable {
    /// For the name of the file that is set aside.
    fn word(&self) -> &'static str {
        match self {
            Self::Unreadable(_) => "unreadable",
            Self::Corrupt(_) => "corrupt",
            Self::Newer(_) => "newer",
        }
    }
}

/// The one field that every format has.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

impl StoredFile {
    pub fn state(directory: &Path) -> Self {
        Self::new(directory.join(STATE), super::VERSION)
    }

    pub fn history(directory: &Path) -> Self {
        Self::new(directory.join(HISTORY), history::VERSION)
    }

    fn new(path: PathBuf, version: u32) -> Self {
        Self {
            path,
            version,
            known: None,
        }
    }

    /// Of what the daemon last read or wrote.
    pub fn checksum(&self) -> Option<&str> {
        Some(&self.known.as_ref()?.checksum)
    }

    /// Gives the format too.
    fn parse<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<(T, u64), Unusable> {
        let Versioned { version } = serde_json::from_slice(bytes).map_err(Unusable::Corrupt)?;
        if version > self.version.into() {
            return Err(Unusable::Newer(version));
        }
        let content = serde_json::from_slice(bytes).map_err(Unusable::Corrupt)?;
        Ok((content, version))
    }

    /// For anyone but the daemon. `None` if nothing is saved yet.
    pub fn read<T: DeserializeOwned>(&self) -> anyhow::Result<Option<T>> {
        let path = self.path.display();
        let bytes = match hangs::announce_wait(&self.path, || fs::read(&self.path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Err(error).context(format!(
                    "{path} is private; run this as root, or as a member of the daemon's group"
                ));
            }
            outcome => outcome.with_context(|| path.to_string())?,
        };
        match self.parse(&bytes) {
            Ok((content, _)) => Ok(Some(content)),
            Err(unusable) => bail!("{path} {unusable}"),
        }
    }

    /// For the daemon. It reads the file only if that is not the one that it knows.
    pub fn look<T: DeserializeOwned>(&mut self) -> anyhow::Result<Found<T>> {
        if self.is_as_known()? {
            return Ok(Found::Unchanged);
        }
        let path = self.path.clone();
        let (bytes, stamp) = match hangs::unless_replaced(&self.path, move || read_whole(&path)) {
            Ok(whole) => whole,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error.into()),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.known = None;
                return Ok(Found::Nothing);
            }
            Err(error) => return self.set_aside(&Unusable::Unreadable(error)),
        };

        let checksum = hex(digest::digest(&SHA256, &bytes));
        let found = if self.checksum() == Some(&checksum) {
            Found::Unchanged
        } else {
            match self.parse(&bytes) {
                Ok((content, version)) => Found::Other { content, version },
                // It may have been replaced by a good one since it was opened.
                Err(_) if self.stamp()?.as_ref() != Some(&stamp) => return Err(self.replaced()),
                Err(unusable) => return self.set_aside(&unusable),
            }
        };
        self.known = Some(KnownFile { stamp, checksum });
        Ok(found)
    }

    pub fn is_as_known(&self) -> anyhow::Result<bool> {
        let known = self.known.as_ref().map(|known| &known.stamp);
        Ok(self.stamp()?.as_ref() == known)
    }

    /// `None` if there is no file.
    fn stamp(&self) -> anyhow::Result<Option<Stamp>> {
        let path = self.path.display();
        match fs::metadata(&self.path) {
            Ok(metadata) => Ok(Some(Stamp::of(&metadata))),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(anyhow!("{path}: {error}")),
            // Its target may be yet to be mounted.
            Err(_) if self.path.is_symlink() => bail!("{path} is a link that leads nowhere"),
            Err(_) => Ok(None),
        }
    }

    fn replaced(&self) -> anyhow::Error {
        hangs::replaced(&self.path).into()
    }

    /// Renames it to `state.json.corrupt-20261220T093000.000Z` or the like.
    fn set_aside<T>(&mut self, unusable: &Unusable) -> anyhow::Result<Found<T>> {
        let time = Timestamp::now().strftime("%Y%m%dT%H%M%S%.3fZ");
        let aside = self
            .path
            .with_extension(format!("json.{}-{time}", unusable.word()));

        let path = self.path.display();
        if let Err(error) = fs::rename(&self.path, &aside) {
            bail!("{path} {unusable}, and cannot be set aside: {error}");
        }
        warn!("{path} {unusable}; it is set aside as {}", aside.display());
        Readers::Group.apply_to(&aside);
        self.known = None;
        Ok(Found::Nothing)
    }

    pub fn open_to(&self, readers: Readers) {
        readers.apply_to(&self.path);
    }

    /// Fails if the file is no longer the one that [`look`](Self::look) found.
    pub fn save(
        &mut self,
        readers: Readers,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
    ) -> anyhow::Result<()> {
        let directory = files::directory_of(&self.path).to_owned();
        let (path, mode) = (self.path.clone(), readers.mode_of(&self.path));
        let (staged, known) = hangs::unless_replaced(&directory, move || stage(&path, mode, fill))?;

        // If something is mounted here after this check, the staged file is hidden and the rename fails.
        if !self.is_as_known()? {
            return Err(self.replaced());
        }
        let parent = hangs::unless_replaced(&directory, move || staged.commit())?;
        self.known = Some(known);
        Ok(hangs::unless_replaced(&directory, move || {
            parent.sync_all()
        })?)
    }
}

/// The stamp is taken last, so that it is of a file that has been written to its end.
fn read_whole(path: &Path) -> io::Result<(Vec<u8>, Stamp)> {
    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok((bytes, Stamp::of(&file.metadata()?)))
}

/// For a small file that holds nothing worth reading first.
pub fn write_private(path: &Path, text: &str) -> io::Result<()> {
    let mode = Readers::Group.mode_of(path);
    let (staged, _) = stage(path, mode, |file| file.write_all(text.as_bytes()))?;
    staged.commit()?.sync_all()
}

fn stage(
    path: &Path,
    mode: u32,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<(Staged, KnownFile)> {
    let mut sum = digest::Context::new(&SHA256);
    let staged = Staged::new(path, mode, |file| {
        give_to_owner_of(files::directory_of(path), file);
        let sum = &mut sum;
        let mut buffered = BufWriter::new(Summing { file, sum });
        fill(&mut buffered)?;
        buffered.flush()
    })?;

    let known = KnownFile {
        stamp: Stamp::of(&staged.metadata()?),
        checksum: hex(sum.finish()),
    };
    Ok((staged, known))
}

/// Or a daemon that was once run by hand as root would leave a state that the service cannot read.
fn give_to_owner_of(directory: &Path, file: &File) {
    if rustix::process::geteuid().is_root()
        && let Ok(directory) = fs::metadata(directory)
    {
        let _ = std::os::unix::fs::fchown(file, Some(directory.uid()), Some(directory.gid()));
    }
}

/// Sums what it writes, so that a history need not be whole in memory twice.
struct Summing<'a> {
    file: &'a mut File,
    sum: &'a mut digest::Context,
}

impl Write for Summing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.sum.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn hex(digest: digest::Digest) -> String {
    let bytes = digest.as_ref().iter();
    bytes.map(|byte| format!("{byte:02x}")).collect()
}

/// The names of the files that a daemon could not use, and so renamed.
pub fn files_set_aside(directory: &Path) -> Vec<String> {
    const MARKS: [&str; 3] = [".corrupt-", ".newer-", ".unreadable-"];
    let mut names = files::names_in(directory);
    names.retain(|name| MARKS.iter().any(|mark| name.contains(mark)));
    names
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::Value;

    const OURS: &str = r#"{"version": 1}"#;
    const THEIRS: &str = r#"{"version": 1, "theirs": true}"#;

    fn save_ours(file: &mut StoredFile) -> anyhow::Result<()> {
        file.save(Readers::Group, |out| out.write_all(OURS.as_bytes()))
    }

    #[test]
    fn a_file_that_turns_up_during_a_save_is_not_written_over_until_it_is_read() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join(STATE);
        let mut file = StoredFile::state(directory.path());

        let theirs = path.clone();
        let overtaken = file.save(Readers::Group, move |_| fs::write(theirs, THEIRS));
        assert!(overtaken.is_err());
        assert!(save_ours(&mut file).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), THEIRS);

        assert!(matches!(file.look::<Value>(), Ok(Found::Other { .. })));
        save_ours(&mut file).unwrap();
        assert_eq!(files::names_in(directory.path()), [STATE]);
    }

    #[test]
    fn a_copy_of_the_daemons_own_file_is_no_news() {
        let directory = tempfile::tempdir().unwrap();
        let mut file = StoredFile::state(directory.path());
        save_ours(&mut file).unwrap();

        files::replace(&directory.path().join(STATE), OURS.as_bytes()).unwrap();
        assert!(matches!(file.look::<Value>(), Ok(Found::Unchanged)));
        save_ours(&mut file).unwrap();
    }

    #[test]
    fn a_link_waits_for_its_target_and_is_kept() {
        let directory = tempfile::tempdir().unwrap();
        let [link, target] = [STATE, "elsewhere"].map(|name| directory.path().join(name));
        std::os::unix::fs::symlink(&target, &link).unwrap();
        let mut file = StoredFile::state(directory.path());
        assert!(save_ours(&mut file).is_err());

        fs::write(&target, THEIRS).unwrap();
        assert!(matches!(file.look::<Value>(), Ok(Found::Other { .. })));
        save_ours(&mut file).unwrap();
        assert_eq!(fs::read_to_string(&target).unwrap(), OURS);
    }
}
