//! What the machine's files say of its services and users.
//!
//! No service manager is asked, since one can hang. Every path is taken below `zpool.system_root`.

use crate::host::files::{self, attribute, names_in, under};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The user that the shipped services run as.
pub const SERVICE_USER: &str = "zpool-risk";

pub fn is_denied(error: &io::Error) -> bool {
    error.kind() == ErrorKind::PermissionDenied
}

pub struct Machine {
    root: PathBuf,
}

impl Machine {
    pub fn at(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
        }
    }

    pub fn path(&self, absolute: &str) -> PathBuf {
        under(&self.root, absolute)
    }

    /// A link counts, wherever it leads.
    pub fn has(&self, absolute: &str) -> bool {
        self.path(absolute).symlink_metadata().is_ok()
    }

    pub fn read(&self, absolute: &str) -> Option<String> {
        let path = Some(self.path(absolute)).filter(|path| path.is_file())?;
        files::read_text(&path).ok()
    }

    pub fn list(&self, absolute: &str) -> Vec<String> {
        names_in(&self.path(absolute))
    }

    pub fn has_systemd(&self) -> bool {
        self.has("/run/systemd/system")
    }

    /// Whether a process has one of these names. `None` if other users' processes cannot be seen.
    pub fn runs(&self, names: &[&str]) -> Option<bool> {
        let name_of = |pid: &str| attribute(&self.path("/proc").join(pid).join("comm"));
        // Process 1 is always there, and is root's.
        name_of("1")?;

        let entries = self.list("/proc");
        let pids = entries.iter().filter(|entry| entry.parse::<u32>().is_ok());
        let mut running = pids.filter_map(|pid| name_of(pid));
        Some(running.any(|name| names.contains(&name.as_str())))
    }

    /// The command that starts a service now and at each boot, where its form is known.
    pub fn enable(&self, service: &str) -> Option<String> {
        self.has_systemd()
            .then(|| format!("systemctl enable --now {service}"))
    }

    pub fn service_user(&self) -> Option<User> {
        // `zpool-risk:x:UID:GID:…`
        let passwd = self.read("/etc/passwd")?;
        let row = passwd
            .lines()
            .find_map(|row| row.strip_prefix(SERVICE_USER)?.strip_prefix(':'))?;
        let mut numbers = row.split(':').skip(1).map(|number| number.parse().ok());
        let mut user = User {
            id: numbers.next()??,
            groups: vec![numbers.next()??],
        };

        // `NAME:x:GID:MEMBER,MEMBER`
        for row in self.read("/etc/group").unwrap_or_default().lines() {
            if let [_, _, group, members] = row.split(':').collect::<Vec<_>>()[..]
                && members.split(',').any(|member| member == SERVICE_USER)
            {
                user.groups.extend(group.parse::<u32>());
            }
        }
        Some(user)
    }
}

pub struct User {
    id: u32,
    groups: Vec<u32>,
}

impl User {
    /// The file, or the directory above it, whose mode keeps this user from reading `file`.
    pub fn is_kept_from(&self, file: &Path) -> Option<PathBuf> {
        const READ: u32 = 0o4;
        const ENTER: u32 = 0o1;

        let file = file.canonicalize().ok()?;
        let barrier = file.ancestors().find(|&step| {
            let right = if step == file { READ } else { ENTER };
            !self.may(right, step)
        });
        barrier.map(Path::to_owned)
    }

    /// By the mode bits alone, so an ACL is not seen. A path that cannot be looked at is no
    /// barrier.
    fn may(&self, right: u32, path: &Path) -> bool {
        let Ok(file) = path.metadata() else {
            return true;
        };
        let rights = if self.id == file.uid() {
            file.mode() >> 6
        } else if self.groups.contains(&file.gid()) {
            file.mode() >> 3
        } else {
            file.mode()
        };
        self.id == 0 || rights & right != 0
    }
}
