//! What is known of the physical drive behind a leaf, and where smartctl finds it.

use super::disks::{Disk, Disks, is_where_its_name_says, names};
use crate::facts::device_name::{
    Spelled, controller, is_freebsd_nvme_disk, kernel_disk, short, spelled, whole_disk,
};
use crate::facts::drive::{Bus, Media, SmartReading};
use crate::facts::place::Place;
use crate::facts::topology::Node;
use crate::read::config::{self, Config};
use std::sync::Arc;

#[derive(Debug, Clone, Default)]
pub struct Identity {
    pub model: Option<String>,
    pub serial: Option<String>,
    pub wwn: Option<String>,
    pub media: Option<Media>,
    pub capacity: Option<u64>,
    /// Equal for two leaves only if they are certainly on one drive.
    pub physical: Option<String>,
    /// The kernel's name for the disk, as of now.
    pub disk: Option<String>,
    pub place: Option<Arc<Place>>,
    /// Whether the system shows the drive now, so that `place` is all there is to know of where it is.
    pub is_in_view: bool,
    pub smart: Option<Arc<SmartReading>>,
    /// Whether `smart` comes from the memory, for want of a current reading.
    pub reading_is_recalled: bool,
    /// What must be added to the reading's hours, since the counter has wrapped or been reset.
    pub lost_hours: u64,
    pub notes: Vec<String>,
}

impl Identity {
    /// What the memory files it under.
    pub fn key(&self) -> Option<&String> {
        self.serial.as_ref().or(self.wwn.as_ref())
    }

    pub fn power_on_hours(&self) -> Option<u64> {
        Some(
            self.smart
                .as_ref()?
                .power_on_hours?
                .saturating_add(self.lost_hours),
        )
    }

    pub fn of_reading(reading: Arc<SmartReading>) -> Self {
        let mut identity = Self::default();
        identity.take_reading(reading);
        identity
    }

    pub fn take_reading(&mut self, reading: Arc<SmartReading>) {
        self.model = reading.model.clone().or(self.model.take());
        self.serial = reading.serial.clone().or(self.serial.take());
        self.wwn = self.wwn.take().or(reading.wwn.clone());
        self.media = reading.media.or(self.media);
        self.capacity = reading.capacity.or(self.capacity);
        self.smart = Some(reading);
    }

    /// Every name by which the config or `--fail` may call the drive, the most specific first.
    pub fn aliases<'a>(&'a self, leaf: &'a Node) -> impl Iterator<Item = &'a str> {
        let current = names(leaf).filter(|name| leaf.was.is_none() || kernel_disk(name).is_none());
        let by_name = current.flat_map(|name| [name, short(name), whole_disk(name)]);
        self.serial
            .as_deref()
            .into_iter()
            .chain(by_name)
            .chain(self.wwn.as_deref())
            .chain(self.disk.as_deref())
    }

    pub fn settings<'a>(&self, leaf: &Node, config: &'a Config) -> Option<&'a config::Drive> {
        self.named_settings(leaf, config)
            .map(|(_, settings)| settings)
    }

    pub fn named_settings<'a>(
        &self,
        leaf: &Node,
        config: &'a Config,
    ) -> Option<(&'a String, &'a config::Drive)> {
        if config.drives.is_empty() {
            return None;
        }
        self.aliases(leaf)
            .find_map(|alias| config.drives.get_key_value(alias))
    }
}

/// Where smartctl finds a leaf's drive.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SmartTarget {
    /// What its output is filed under.
    pub label: String,
    pub device: String,
    pub device_type: Option<String>,
}

/// What the names and lsblk say of a leaf, before SMART, and whether it is on USB.
pub fn locate(leaf: &Node, disks: &Disks) -> (Identity, bool) {
    let spelling = names(leaf)
        .map(spelled)
        .find(|it| *it != Spelled::default())
        .unwrap_or_default();
    let disk = disks.of_leaf(leaf);
    let named = || {
        names(leaf)
            .find_map(kernel_disk)
            .filter(|_| is_where_its_name_says(leaf))
    };
    let name = disk
        .as_ref()
        .map(|disk| disk.name.as_str())
        .or_else(named)
        .map(str::to_owned);
    let physical = disk.as_ref().map(|disk| controller(&disk.name).to_owned());
    let Disk {
        model,
        serial,
        wwn,
        size,
        media,
        bus,
        ..
    } = disk.unwrap_or_default();
    let is_nvme = names(leaf)
        .any(|name| short(name).starts_with("nvme") || is_freebsd_nvme_disk(whole_disk(name)));
    let identity = Identity {
        // lsblk cuts a model to 16 characters where udev has not filled it in.
        model: spelling.model.or(model),
        serial: serial
            .or(spelling.serial)
            .filter(|serial| !disks.is_shared(serial)),
        wwn: wwn.or(spelling.wwn).filter(|wwn| !disks.is_shared(wwn)),
        media: media.or(is_nvme.then_some(Media::Nvme)),
        capacity: size.or(leaf.space.size),
        physical,
        disk: name,
        ..Identity::default()
    };
    (identity, bus == Bus::Usb || spelling.is_usb)
}

fn device_of_disk(disk: &str) -> Option<String> {
    match disk {
        // smartctl opens neither kind, but only the controller.
        _ if is_freebsd_nvme_disk(disk) => None,
        _ if disk.starts_with("nvme") && disk.contains("ns") => {
            Some(format!("/dev/{}", controller(disk)))
        }
        _ if disk.starts_with('c') => Some(format!("/dev/rdsk/{disk}s0")),
        _ => Some(format!("/dev/{disk}")),
    }
}

fn by_id(leaf: &Node) -> Option<String> {
    let disk = whole_disk(&leaf.name);
    // FreeBSD's `diskid/…` spells a serial too, but smartctl cannot open it.
    let is_by_id = spelled(&leaf.name) != Spelled::default() && !disk.contains('/');
    (is_by_id && is_where_its_name_says(leaf)).then(|| format!("/dev/disk/by-id/{disk}"))
}

pub fn smart_target(leaf: &Node, located: &Identity, config: &Config) -> Option<SmartTarget> {
    let settings = located.settings(leaf, config);
    let device_type = settings.and_then(|settings| settings.smart_type.clone());
    let by_disk = || device_of_disk(located.disk.as_deref()?);
    let device = settings
        .and_then(|settings| settings.smart_device.clone())
        .or_else(by_disk)
        .or_else(|| by_id(leaf))?;
    let label = match &device_type {
        Some(kind) => format!("{}-{kind}", short(&device)),
        None => short(&device).to_owned(),
    };
    let label = label.replace(
        |c: char| !c.is_ascii_alphanumeric() && !"-_.:".contains(c),
        "_",
    );
    Some(SmartTarget {
        label,
        device,
        device_type,
    })
}
