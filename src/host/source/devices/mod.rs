//! Where the live system's leaves lead: symbolic links, lsblk, and FreeBSD's labels.

mod freebsd;

use super::smart_poll::{IoCounters, Target};
use super::wiring::{self, Stamp};
use crate::assess::inventory::{Disks, locate, smart_target};
use crate::facts::device_name::short;
use crate::facts::drive::{Bus, Media};
use crate::facts::place::Wiring;
use crate::facts::topology::Node;
use crate::host::command;
use crate::read::config::Config;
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
    leaves: Vec<String>,
    stamp: Stamp,
    looked_up: Option<Instant>,
    lsblk: Option<Output>,
    links: BTreeMap<String, String>,
    wiring: Arc<Wiring>,
    targets: Vec<Target>,
}

impl Devices {
    /// Adds lsblk's output, the links and the wiring to `raw`, and gives the drives to ask for SMART.
    pub fn describe(&mut self, raw: &mut Raw, config: &Config) -> Vec<Target> {
        let moment = Moment {
            time: raw.taken_at,
            zone: raw.zone.clone(),
        };
        let pools = zpool::parse_status(&raw.status.text, &moment).ok();
        // Damaged output says nothing of which drives have gone.
        let is_whole = pools.as_ref().is_some_and(|pools| {
            pools
                .iter()
                .all(|pool| pool.as_ref().is_ok_and(|it| !it.may_be_incomplete))
        });
        if is_whole || self.looked_up.is_none() {
            let leaves: Vec<&Node> = pools
                .iter()
                .flatten()
                .flatten()
                .flat_map(|pool| pool.leaves())
                .collect();
            self.look_up(&leaves, config);
            self.targets = self.targets(&leaves, config);
        }
        (raw.lsblk, raw.links) = (self.lsblk.clone(), self.links.clone());
        raw.wiring = self.wiring.clone();
        self.targets.clone()
    }

    fn look_up(&mut self, leaves: &[&Node], config: &Config) {
        let signature: Vec<String> = leaves
            .iter()
            .map(|leaf| format!("{} {}", leaf.name, leaf.state.word()))
            .collect();
        let stamp = wiring::stamp(&config.zpool.system_root);
        let is_unchanged = signature == self.leaves && stamp == self.stamp;
        if is_unchanged
            && self
                .looked_up
                .is_some_and(|time| time.elapsed() < LOOK_UP_EVERY)
        {
            return;
        }
        // An answer about the same leaves and disks still holds if lsblk fails now.
        let earlier = self.lsblk.take().filter(|_| is_unchanged);
        self.stamp = stamp;
        (self.leaves, self.looked_up) = (signature, Some(Instant::now()));
        let output = |program: &str, arguments: &[&str]| {
            let mut command = command::in_fixed_environment(&command::find(program, None)?);
            let done =
                command::run(program, command.args(arguments), &[], config.zpool.timeout).ok()?;
            done.status.success().then_some(done.stdout)
        };
        self.lsblk = output("lsblk", &["-J", "-b", "-o", LSBLK_COLUMNS])
            .map(|text| Output::new("`lsblk`", text))
            .or(earlier);
        // With lsblk's answer, since both go by names that can pass to other disks.
        self.wiring = Arc::new(wiring::read(&config.zpool.system_root));
        let labels = output("glabel", &["status", "-s"]).unwrap_or_default();
        let link = |leaf: &&Node| {
            let device = freebsd::labelled(&labels, &leaf.name).or_else(|| resolve(&leaf.name));
            let nsid = |disk: &str| output("nvmecontrol", &["nsid", disk]);
            let namespace = freebsd::nvme_namespace(device.as_ref().unwrap_or(&leaf.name), nsid);
            Some((leaf.name.clone(), namespace.or(device)?))
        };
        self.links = leaves.iter().filter_map(link).collect();
    }

    fn targets(&self, leaves: &[&Node], config: &Config) -> Vec<Target> {
        let mut disks = Disks::new(self.links.clone());
        // The inventory reports it if this cannot be read.
        let _ = self
            .lsblk
            .as_ref()
            .map(|lsblk| disks.read_lsblk(&lsblk.text));
        let mut targets = BTreeMap::new();
        for leaf in leaves {
            let (located, _) = locate(leaf, &disks);
            let fingerprint = located
                .key()
                .cloned()
                .unwrap_or_else(|| format!("{} {}", leaf.name, leaf.state.is_present()));
            let Some(place) = smart_target(leaf, &located, config) else {
                continue;
            };

            let bus = disks.of_leaf(leaf).map(|disk| disk.bus).unwrap_or_default();
            let may_be_sas_disk = bus == Bus::Other && located.media == Some(Media::Hdd);
            let settings = located.settings(leaf, config);
            let target = Target {
                fingerprint,
                bus,
                is_configured: settings.is_some_and(|drive| {
                    drive.smart_device.is_some() || drive.smart_type.is_some()
                }),
                io_counters: located
                    .disk
                    .as_deref()
                    .filter(|_| may_be_sas_disk)
                    .map(IoCounters::of_disk),
                model: located.model,
                place,
            };
            targets.entry(target.place.label.clone()).or_insert(target);
        }
        targets.into_values().collect()
    }
}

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
