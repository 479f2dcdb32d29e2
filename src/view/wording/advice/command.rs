//! The command that carries out a step, quoted so that it is safe to paste.
//!
//! The plan has settled which names and which kind of resilver ZFS will take, so this only spells
//! them. What a person has to supply stands in capitals, as `NEW-DISK` does.

use crate::assess::plan::{Advice, Filling, Handle, Replace, Target, Task};
use crate::facts::device_name::is_freebsd_disk;
use crate::facts::quoting::shell_word;
use crate::facts::topology::Checkpoint;
use crate::facts::topology::permits::Bar;
use std::borrow::Cow;

/// What the reader fills in.
const NEW_DISK: &str = "NEW-DISK";
const GUID: &str = "GUID";
/// Beyond this many, one command clears the whole pool.
const MOST_DEVICES_CLEARED_BY_NAME: usize = 3;

/// The program that puts spares in, and how to start it for good.
pub(super) const SPARE_AGENT: &str = if cfg!(target_os = "freebsd") {
    "zfsd"
} else {
    "ZED"
};
const START_SPARE_AGENT: &str = if cfg!(target_os = "freebsd") {
    "sysrc zfsd_enable=YES && service zfsd start"
} else {
    "systemctl enable --now zfs-zed"
};

/// For a person to check and run. Nothing here runs it.
pub fn command(advice: &Advice) -> String {
    let zpool = ZpoolCommands::of(advice);
    match &advice.task {
        Task::RuleOutOtherHosts => "zpool list".into(),
        Task::Reconnect(_) => zpool.on_pool("clear"),
        Task::BringOnline { device, .. } => zpool.on_device("online", &device.handle),
        Task::ImportById { old_name, .. } => zpool.import_by_id(old_name),
        Task::Lift(Bar::Checkpoint(Checkpoint::Kept)) => zpool.on_pool("checkpoint -d -w"),
        Task::Lift(Bar::Checkpoint(Checkpoint::BeingDiscarded)) => zpool.on_pool("wait -t discard"),
        Task::Lift(Bar::Removal) => zpool.on_pool("remove -s"),
        Task::Detach(device, _) => zpool.on_device("detach", &device.handle),
        Task::Replace(replace) => zpool.replace(replace),
        Task::RemoveLog(vdev) => zpool.on_name("remove", vdev),
        Task::RemoveCache(cache, _) => zpool.on_device("remove", &cache.handle),
        Task::RenewSpare(spare, _) => {
            in_turn(&[zpool.on_device("remove", &spare.handle), zpool.add("spare")])
        }
        // The update takes the maker's tool, so this only shows which firmware a drive has.
        Task::UpdateFirmware { .. } => "smartctl -i DISK".into(),
        Task::RestoreFiles => zpool.on_pool("status -v"),
        Task::Scrub(_) => zpool.on_pool("scrub"),
        Task::ClearErrors(devices) => zpool.clear_and_scrub(devices),
        Task::ClearSharedErrors => zpool.clear_and_scrub(&[]),
        Task::AwaitResilver | Task::AwaitScrub => zpool.on_pool("status"),
        Task::StartSpareAgent => START_SPARE_AGENT.into(),
        Task::AddSpare => zpool.add("spare"),
        Task::Attach(attach) => zpool.fill("attach", &attach.beside, NEW_DISK, attach.filling),
    }
}

/// Each runs only if the one before it succeeded.
fn in_turn(commands: &[String]) -> String {
    commands.join(" && ")
}

/// Writes `zpool` commands for one pool.
pub(super) struct ZpoolCommands<'a> {
    /// Quoted for a shell.
    pool: Cow<'a, str>,
}

impl<'a> ZpoolCommands<'a> {
    pub fn of(advice: &'a Advice) -> Self {
        Self {
            pool: shell_word(&advice.pool),
        }
    }

    fn on_pool(&self, verb: &str) -> String {
        format!("zpool {verb} {}", self.pool)
    }

    fn on_name(&self, verb: &str, name: &str) -> String {
        format!("{} {}", self.on_pool(verb), shell_word(name))
    }

    pub fn on_device(&self, verb: &str, device: &Handle) -> String {
        match device {
            Handle::Name(name) => self.on_name(verb, name),
            Handle::Guid => self.on_name(verb, GUID),
        }
    }

    /// `role` is `spare` or `cache`.
    pub fn add(&self, role: &str) -> String {
        format!("{} {role} {NEW_DISK}", self.on_pool("add"))
    }

    fn import_by_id(&self, old_name: &str) -> String {
        let import = if is_freebsd_disk(old_name) {
            "import -d /dev/diskid"
        } else {
            "import -d /dev/disk/by-id"
        };
        in_turn(&[self.on_pool("export"), self.on_pool(import)])
    }

    fn replace(&self, replace: &Replace) -> String {
        let new = match &replace.spare {
            Some(spare) => shell_word(&spare.name),
            None => NEW_DISK.into(),
        };
        self.fill("replace", &replace.handle_by_then, &new, replace.filling)
    }

    /// `verb` is `replace` or `attach`.
    fn fill(&self, verb: &str, device: &Handle, new: &str, filling: Filling) -> String {
        let start = |verb: &str| format!("{} {new}", self.on_device(verb, device));
        match filling {
            Filling::Healing => start(verb),
            Filling::Sequential => start(&format!("{verb} -s")),
            Filling::AfterRebuild => in_turn(&[self.on_pool("wait -t resilver"), start(verb)]),
        }
    }

    /// With no `devices`, it clears the whole pool.
    fn clear_and_scrub(&self, devices: &[Target]) -> String {
        let mut commands = Vec::new();
        if (1..=MOST_DEVICES_CLEARED_BY_NAME).contains(&devices.len()) {
            for device in devices {
                commands.push(self.on_device("clear", &device.handle));
            }
        } else {
            commands.push(self.on_pool("clear"));
        }

        commands.push(self.on_pool("scrub"));
        in_turn(&commands)
    }
}
