//! Replacing a file so that a reader, or a crash, finds the old one or the new one whole.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Temporary files begin with this. A crash can leave one behind.
pub const TEMPORARY_PREFIX: &str = ".zpool-risk-tmp";

pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

/// For content that need not be whole in memory first.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|it| !it.is_file()) {
        // Renaming over /dev/stdout would replace the device.
        return fill(&mut File::create(path)?);
    }
    let path = fs::canonicalize(path).unwrap_or(path.to_owned());
    let folder = path
        .parent()
        .filter(|folder| *folder != Path::new(""))
        .unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .tempfile_in(folder)?;
    // Whoever reads it, such as node_exporter, is usually another user.
    file.as_file()
        .set_permissions(existing.map_or(Permissions::from_mode(0o644), |it| it.permissions()))?;
    fill(file.as_file_mut())?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    File::open(folder)?.sync_all()
}
