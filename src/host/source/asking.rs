//! Which drives a look may ask for SMART.

use super::smart_poll::Target;
use super::wiring::{attribute, under};
use crate::facts::device_name::short;
use crate::facts::drive::Bus;
use crate::facts::finding::smart_note::SmartNote;
use crate::read::raw::{Output, SmartOutput};
use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Asking {
    /// smartctl is still told to leave a sleeping drive alone, which not every USB bridge lets it do.
    All,
    ThoseThatCannotWake,
    Nobody,
}

impl Asking {
    /// Takes out of `targets` those that are not to be asked, and gives an output that says so for each.
    pub(super) fn sift(self, targets: &mut Vec<Target>, root: &Path) -> Vec<SmartOutput> {
        if self == Self::All {
            return Vec::new();
        }

        for target in targets.iter_mut() {
            // Left to find that out for itself, smartctl can spin the disk up.
            if is_sata_on_a_sas_adapter(target, root) {
                target.bus = Bus::Sata;
            }
        }

        targets
            .extract_if(.., |target| self == Self::Nobody || may_be_on_usb(target))
            .map(|spared| not_asked(&spared.place.label))
            .collect()
    }
}

fn is_sata_on_a_sas_adapter(target: &Target, root: &Path) -> bool {
    if target.bus != Bus::Other {
        return false;
    }
    let disk = under(root, "/sys/block").join(short(&target.place.device));
    attribute(&disk.join("device/vendor")).as_deref() == Some("ATA")
}

fn may_be_on_usb(target: &Target) -> bool {
    let is_named_for_its_bus = ["nvme", "ada"]
        .iter()
        .any(|bus| short(&target.place.device).starts_with(bus));
    target.bus == Bus::Usb || (target.bus == Bus::Unknown && !is_named_for_its_bus)
}

fn not_asked(label: &str) -> SmartOutput {
    SmartOutput {
        problem: Some(SmartNote::not_asked()),
        ..SmartOutput::new(Output::new(label, ""), label, None)
    }
}
