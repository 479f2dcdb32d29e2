//! Where the live system's leaves lead: symbolic links, lsblk, and FreeBSD's labels.
//!
//! Finding out runs programs, so the answers are kept from one refresh to the next.

mod freebsd;

use super::smart_poll::{IoCounters, Target};
use super::wiring::{self, Stamp};
use crate::assess::inventory::{Disks, Located, locate, smart_target};
use crate::facts::device_name::{short, spelled};
use crate::facts::drive::{Bus, Media};
use crate::facts::place::Wiring;
use crate::facts::topology::Node;
use crate::host::command;
use crate::read::config::Config;
use crate::read::lsblk;
use crate::read::raw::{Output, Raw};
use crate::read::zpool::{self, Moment};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// They are also looked up at once whenever a disk or a leaf comes or goes, or a leaf changes state.
const LOOK_UP_EVERY: Duration = Duration::from_secs(600);
const LSBLK_COLUMNS: &str =
    "NAME,KNAME,TYPE,SIZE,ROTA,TRAN,MODEL,SERIAL,WWN,PARTUUID,PARTLABEL,FSTYPE,LABEL";
/// Where a name without a folder is, in the order in which `zpool` looks.
const FOLDERS: [&str; 10] = [
    "/dev/disk/by-vdev",
    "/dev/mapper",
    "/dev/disk/by-partlabel",
    "/dev/disk/by-partuuid",
    "/dev/disk/by-label",
    "/dev/disk/by-id",
    "/dev/disk/by-path",
    "/var/run/disk/by-id",
    "/var/run/disk/by-serial",
    "/dev",
];

#[derive(Default)]
pub struct Devices {
    /// What the answers below are about.
    looked_up_for: Lineup,
    looked_up_at: Option<Instant>,
    lsblk: Option<Output>,
    links: BTreeMap<String, String>,
    wiring: Arc<Wiring>,
    targets: Vec<Target>,
}

/// The leaves and the disks. While they stay the same, so do the answers about them.
#[derive(Default, PartialEq)]
struct Lineup {
    /// Each one's name and state.
    leaves: Vec<String>,
    disks: Stamp,
}

impl Lineup {
    fn now(leaves: &[&Node], config: &Config) -> Self {
        let name_and_state = |leaf: &&Node| format!("{} {}", leaf.name, leaf.state.word());
        Self {
            leaves: leaves.iter().map(name_and_state).collect(),
            disks: wiring::stamp(&config.zpool.system_root),
        }
    }
}

impl Devices {
    /// Adds lsblk's output, the links and the wiring to `raw`, and gives the drives to ask for SMART.
    pub fn describe(&mut self, raw: &mut Raw, config: &Config) -> Vec<Target> {
        self.follow_status(raw, config);

        raw.lsblk = self.lsblk.clone();
        raw.links = self.links.clone();
        raw.wiring = self.wiring.clone();
        self.targets.clone()
    }

    fn follow_status(&mut self, raw: &Raw, config: &Config) {
        let moment = Moment {
            time: raw.taken_at,
            zone: raw.zone.clone(),
        };
        let status = zpool::parse_status(&raw.status.text, &moment);

        // Damaged output says nothing of which drives have gone.
        let is_whole = status.as_ref().is_ok_and(|pools| {
            pools
                .iter()
                .all(|parsed| parsed.as_ref().is_ok_and(|pool| !pool.may_be_incomplete))
        });
        if !is_whole && self.looked_up_at.is_some() {
            return;
        }

        let pools = status.iter().flatten().flatten();
        let leaves: Vec<&Node> = pools.flat_map(|pool| pool.leaves()).collect();
        self.look_up_if_due(&leaves, config);
        self.targets = self.find_targets(&leaves, config);
    }

    fn look_up_if_due(&mut self, leaves: &[&Node], config: &Config) {
        let lineup = Lineup::now(leaves, config);
        let is_unchanged = lineup == self.looked_up_for;
        let is_recent = self
            .looked_up_at
            .is_some_and(|time| time.elapsed() < LOOK_UP_EVERY);
        if is_unchanged && is_recent {
            return;
        }
        self.looked_up_for = lineup;
        self.looked_up_at = Some(Instant::now());

        // An answer about the same leaves and disks still holds if lsblk fails now.
        let earlier = self.lsblk.take().filter(|_| is_unchanged);
        let answer = output_of("lsblk", &["-J", "-b", "-o", LSBLK_COLUMNS], config);
        self.lsblk = answer.map(|text| Output::new("`lsblk`", text)).or(earlier);
        // With lsblk's answer, since both go by names that can pass to other disks.
        self.wiring = Arc::new(wiring::read(&config.zpool.system_root));
        self.links = find_links(leaves, config);
    }

    /// One for each drive, even if several leaves are on it.
    fn find_targets(&self, leaves: &[&Node], config: &Config) -> Vec<Target> {
        // The inventory reports it if this cannot be read.
        let devices = match &self.lsblk {
            Some(output) => lsblk::parse(&output.text).unwrap_or_default(),
            None => Vec::new(),
        };
        let disks = Disks::new(&devices, &self.links);

        let mut targets = BTreeMap::new();
        for leaf in leaves {
            if let Some(target) = target_of(leaf, &disks, config) {
                targets.entry(target.place.label.clone()).or_insert(target);
            }
        }
        targets.into_values().collect()
    }
}

fn target_of(leaf: &Node, disks: &Disks, config: &Config) -> Option<Target> {
    let Located { identity, bus, .. } = locate(leaf, disks);
    let place = smart_target(leaf, &identity, config)?;

    let fingerprint = match identity.key() {
        Some(key) => key.clone(),
        None => format!("{} {}", leaf.name, leaf.state.is_present()),
    };
    let is_configured = identity
        .settings(leaf, config)
        .is_some_and(|drive| drive.smart_device.is_some() || drive.smart_type.is_some());
    let may_be_sas_disk = bus == Bus::Other && identity.media == Some(Media::Hdd);
    let sas_disk = identity.disk.as_deref().filter(|_| may_be_sas_disk);

    Some(Target {
        place,
        fingerprint,
        bus,
        is_configured,
        io_counters: sas_disk.map(IoCounters::of_disk),
        model: identity.model,
    })
}

/// The device that each leaf's name leads to.
fn find_links(leaves: &[&Node], config: &Config) -> BTreeMap<String, String> {
    let labels = output_of("glabel", &["status", "-s"], config).unwrap_or_default();
    let nsid = |disk: &str| output_of("nvmecontrol", &["nsid", disk], config);

    let mut links = BTreeMap::new();
    for leaf in leaves {
        let device = freebsd::labelled(&labels, &leaf.name).or_else(|| resolve(&leaf.name));
        let namespace = freebsd::nvme_namespace(device.as_ref().unwrap_or(&leaf.name), nsid);
        if let Some(device) = namespace.or(device) {
            links.insert(leaf.name.clone(), device);
        }

        // Only this tells a USB drive that is back from the one in its dock's other bay.
        if let Some(path) = leaf.was.as_ref().filter(|path| spelled(path).is_usb) {
            links.extend(resolve(path).map(|device| (path.clone(), device)));
        }
    }
    links
}

/// `None` if the program is missing or fails.
fn output_of(program: &str, arguments: &[&str], config: &Config) -> Option<String> {
    let mut command = command::in_fixed_environment(&command::find(program, None)?);
    let done = command::run(program, command.args(arguments), &[], config.zpool.timeout).ok()?;
    done.status.success().then_some(done.stdout)
}

/// The device that a leaf's symbolic links end at.
fn resolve(leaf: &str) -> Option<String> {
    // A file's path may be on a pool that is suspended, where even a look would hang.
    if leaf.starts_with('/') && short(leaf) == leaf {
        return None;
    }
    let real = FOLDERS
        .iter()
        .find_map(|folder| Path::new(folder).join(leaf).canonicalize().ok())?;
    real.into_os_string()
        .into_string()
        .ok()
        .filter(|path| path.starts_with("/dev/"))
}
