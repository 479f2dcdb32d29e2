//! Where a drive is in the machine.
//!
//! `wiring` holds what the system says of each disk's bay. A [`Place`] is such a bay with the
//! owner's labels, under the one-line name that `name` gives it.

mod name;
mod wiring;

pub use name::Labels;
pub use wiring::{Bay, ENCLOSURES_FOLDER, PCIE, PCIE_SLOTS_FOLDER, Slot, Wiring, is_a_port};

/// Where a person finds a drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Place {
    pub bay: Bay,
    pub label: Option<String>,
    /// Whether the drive is out of sight, and this is where it was last.
    pub is_remembered: bool,
    /// For a person to run. Nothing here runs it.
    pub locate_command: Option<String>,
    text: String,
}

impl Place {
    /// `None` if nothing at all is known.
    pub fn new(bay: Bay, labels: Labels, is_remembered: bool, wiring: &Wiring) -> Option<Self> {
        let text = name::of_place(&bay, labels)?;
        let slot = bay.slot.as_ref();
        let locate_command = slot.and_then(|slot| wiring.locate_command(slot));

        Some(Self {
            bay,
            label: labels.place.map(str::to_owned),
            is_remembered,
            locate_command,
            text,
        })
    }

    /// Its name, which stays the same when the drive goes: `top left, port ata-3 on 00:17.0`.
    pub fn text(&self) -> &str {
        &self.text
    }
}
