//! Replacing a file so that a reader, or a crash, finds the old one or the new one whole.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Temporary files begin with this. A crash can leave one behind.
pub const TEMPORARY_PREFIX: &str = ".zpool-risk-tmp";
/// Whoever reads the file, such as node_exporter, is usually another user.
const NEW_FILE_MODE: u32 = 0o644;

pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

/// For content that need not be whole in memory first.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|old| !old.is_file()) {
        // Renaming over /dev/stdout would replace the device.
        return fill(&mut File::create(path)?);
    }
    let permissions = match existing {
        Some(old) => old.permissions(),
        None => Permissions::from_mode(NEW_FILE_MODE),
    };

    // A symbolic link stays, and the file that it leads to is replaced.
    let path = fs::canonicalize(path).unwrap_or(path.to_owned());
    let folder = folder_of(&path);

    let mut temporary = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .tempfile_in(folder)?;
    temporary.as_file().set_permissions(permissions)?;
    fill(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;

    temporary.persist(&path)?;
    File::open(folder)?.sync_all()
}

fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| *folder != Path::new(""))
        .unwrap_or(Path::new("."))
}
