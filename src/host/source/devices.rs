//! Where the live system's leaves lead: symbolic links, lsblk, and FreeBSD's labels.
//!
//! A leaf's name, such as `gptid/…` or a `by-vdev` alias, is often nothing that smartctl can open.
//! Finding the disk behind it runs programs, so the answers are kept from one refresh to the next,
//! and dropped as soon as a name could have passed to another disk.

use super::smartctl::{IoCounters, PollTarget};
use super::wiring::{self, LinkTimes};
use crate::assess::inventory::{Disks, locate, settings_of, smart_target};
use crate::facts::device_name::{is_freebsd_nvme_disk, kernel_disk, short, spelled};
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
/// Where a name without a directory is, in the order in which `zpool` looks.
const DIRECTORIES: [&str; 10] = [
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

/// A `gptid/…` can stand on a partition of a `diskid/…`. Nothing real goes deeper.
const MOST_LABELS_DEEP: usize = 3;

/// The latest answers.
#[derive(Default)]
pub struct Devices {
    /// What the answers below are about.
    cache_key: CacheKey,
    looked_up_at: Option<Instant>,
    lsblk: Option<Output>,
    links: BTreeMap<String, String>,
    wiring: Arc<Wiring>,
    targets: Vec<PollTarget>,
}

/// The leaves and the disks. While they stay the same, so do the answers about them.
#[derive(Default, PartialEq)]
struct CacheKey {
    /// Each one's name and state.
    leaves: Vec<String>,
    disks: LinkTimes,
}

impl CacheKey {
    fn now(leaves: &[&Node], config: &Config) -> Self {
        let name_and_state = |leaf: &&Node| format!("{} {}", leaf.name, leaf.state.word());
        Self {
            leaves: leaves.iter().map(name_and_state).collect(),
            disks: wiring::link_times(&config.zpool.system_root),
        }
    }
}

impl Devices {
    /// Adds lsblk's output, the links and the wiring to `raw`, and gives the drives to ask for SMART.
    pub fn describe(&mut self, raw: &mut Raw, config: &Config) -> Vec<PollTarget> {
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
        let key = CacheKey::now(leaves, config);
        let is_unchanged = key == self.cache_key;
        let is_recent = self
            .looked_up_at
            .is_some_and(|time| time.elapsed() < LOOK_UP_EVERY);
        if is_unchanged && is_recent {
            return;
        }
        self.cache_key = key;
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
    fn find_targets(&self, leaves: &[&Node], config: &Config) -> Vec<PollTarget> {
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

fn target_of(leaf: &Node, disks: &Disks, config: &Config) -> Option<PollTarget> {
    let leaf = &Node {
        identity: locate(leaf, disks),
        ..leaf.clone()
    };
    let identity = &leaf.identity;
    let place = smart_target(leaf, config)?;

    let fingerprint = match identity.key() {
        Some(key) => key.clone(),
        None => format!("{} {}", leaf.name, leaf.state.is_present()),
    };
    let is_configured = settings_of(leaf, config)
        .is_some_and(|drive| drive.smart_device.is_some() || drive.smart_type.is_some());
    let may_be_sas_disk = identity.bus == Bus::Other && identity.media == Some(Media::Hdd);
    let sas_disk = identity.disk.as_deref().filter(|_| may_be_sas_disk);

    Some(PollTarget {
        place,
        fingerprint,
        bus: identity.bus,
        is_configured,
        io_counters: sas_disk.map(IoCounters::of_disk),
        model: identity.model.clone(),
    })
}

/// The device that each leaf's name leads to.
fn find_links(leaves: &[&Node], config: &Config) -> BTreeMap<String, String> {
    let labels = output_of("glabel", &["status", "-s"], config).unwrap_or_default();
    let nsid = |disk: &str| output_of("nvmecontrol", &["nsid", disk], config);

    let mut links = BTreeMap::new();
    for leaf in leaves {
        let device = behind_label(&labels, &leaf.name).or_else(|| resolve(&leaf.name));
        let namespace = nvme_namespace(device.as_ref().unwrap_or(&leaf.name), nsid);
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
    let real = DIRECTORIES
        .iter()
        .find_map(|directory| Path::new(directory).join(leaf).canonicalize().ok())?;
    real.into_os_string()
        .into_string()
        .ok()
        .filter(|path| path.starts_with("/dev/"))
}

/// The device behind a FreeBSD label, from the rows of `glabel status -s`: `gptid/… N/A ada0p2`.
fn behind_label(labels: &str, leaf: &str) -> Option<String> {
    let mut device = label_target(labels, short(leaf).trim_end_matches(".eli"))?;
    for _ in 1..MOST_LABELS_DEEP {
        device = label_target(labels, &device).unwrap_or(device);
    }
    Some(format!("/dev/{device}"))
}

/// What the label `name` stands on.
fn label_target(labels: &str, name: &str) -> Option<String> {
    if let Some(device) = device_in_row(labels, name) {
        return Some(device.to_owned());
    }

    // Only a whole disk has a `diskid/…` row, and its partitions are named after that.
    if !name.starts_with("diskid/") {
        return None;
    }
    let (disk, partition) = name.split_at(name.rfind(['p', 's'])?);
    Some(format!("{}{partition}", device_in_row(labels, disk)?))
}

fn device_in_row<'a>(labels: &'a str, name: &str) -> Option<&'a str> {
    labels.lines().find_map(|row| {
        let [label, _status, device] = row.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        (label == name || label.strip_prefix("gptid/") == Some(name)).then_some(device)
    })
}

/// For a `device` on `nvdN` or `ndaN`, the namespace that it is. `nsid` runs `nvmecontrol nsid` on a disk.
fn nvme_namespace(device: &str, nsid: impl FnOnce(&str) -> Option<String>) -> Option<String> {
    let disk = kernel_disk(device).filter(|disk| is_freebsd_nvme_disk(disk))?;
    let answer = nsid(disk)?;
    let [controller, number] = answer.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let namespace = format!("/dev/{}ns{number}", short(controller));
    kernel_disk(&namespace).is_some().then_some(namespace)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_lead_to_their_partitions() {
        let labels = "gptid/aa-11  N/A  ada0p2\n   gpt/bay3  N/A  da3p1\n\
            diskid/DISK-Z30A  N/A  ada4\ngptid/bb-22  N/A  diskid/DISK-Z30Ap3\n";
        for (leaf, device) in [
            ("/dev/gptid/aa-11.eli", Some("/dev/ada0p2")),
            ("gpt/bay3", Some("/dev/da3p1")),
            ("gpt/bay4", None),
            ("/dev/diskid/DISK-Z30A", Some("/dev/ada4")),
            ("diskid/DISK-Z30Ap2.eli", Some("/dev/ada4p2")),
            ("gptid/bb-22", Some("/dev/ada4p3")),
            ("diskid/DISK-Z30Bp2", None),
        ] {
            assert_eq!(behind_label(labels, leaf).as_deref(), device, "{leaf}");
        }
    }

    #[test]
    fn an_nvme_disk_is_on_the_controller_that_nvmecontrol_names() {
        let nsid = |disk: &str| (disk == "nda1").then(|| "nvme0\t2\n".to_owned());
        assert_eq!(
            nvme_namespace("/dev/nda1p3", nsid).as_deref(),
            Some("/dev/nvme0ns2")
        );
        assert_eq!(nvme_namespace("/dev/nvd0", nsid), None);
        assert_eq!(
            nvme_namespace("/dev/nda1", |_| Some("usage: nvmecontrol".into())),
            None
        );
    }
}
