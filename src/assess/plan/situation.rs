//! All that a plan is made from.

use crate::assess::pools::{AssessedPool, DriveReport, ScanKind, VdevParts};
use crate::facts::topology::{Node, Pool};
use crate::facts::units::Afr;
use crate::read::config::Config;

pub struct Situation<'a> {
    pub pool: &'a Pool,
    pub vdevs: Vec<&'a VdevParts<'a>>,
    cache: &'a [DriveReport],
    spares: &'a [DriveReport],
    pub running_scan: ScanKind,
    pub is_scrub_overdue: bool,
    /// Errors that ZFS counted on a vdev and could pin on none of its devices.
    pub unplaced_errors: u64,
    /// The rate from which a working drive is to be replaced.
    sick_from: Afr,
}

/// A leaf, and the drive that it is on.
#[derive(Clone, Copy)]
pub struct Device<'a> {
    pub node: &'a Node,
    pub report: &'a DriveReport,
}

impl<'a> Situation<'a> {
    pub fn of(assessed: &'a AssessedPool, config: &Config) -> Self {
        let scrub_limit = config.scrub_overdue(&assessed.pool.name);
        Self {
            pool: assessed.pool,
            vdevs: assessed.vdevs.iter().map(|vdev| &vdev.parts).collect(),
            cache: &assessed.cache,
            spares: &assessed.spares,
            running_scan: assessed.scan.kind,
            is_scrub_overdue: assessed.scan.is_overdue(scrub_limit),
            unplaced_errors: assessed.unplaced_errors,
            sick_from: config.alerts.likely_to_fail(),
        }
    }

    /// The devices of the vdevs and of the cache: all but the list of spares.
    pub fn devices_in_use(&self) -> impl Iterator<Item = Device<'a>> {
        let in_vdevs = self.vdevs.iter().flat_map(|parts| &parts.drives);
        devices(self.pool.leaves(), in_vdevs.chain(self.cache))
    }

    pub fn cache(&self) -> impl Iterator<Item = Device<'a>> {
        devices(self.pool.cache.iter(), self.cache.iter())
    }

    pub fn spares(&self) -> impl Iterator<Item = Device<'a>> {
        devices(self.pool.spares.iter(), self.spares.iter())
    }

    pub fn spare(&self, index: usize) -> Device<'a> {
        Device {
            node: &self.pool.spares[index],
            report: &self.spares[index],
        }
    }

    /// Whether it works, and is likely enough to fail that it should be replaced.
    pub fn is_sick(&self, device: Device) -> bool {
        device.node.state.is_present() && device.report.afr() >= self.sick_from
    }
}

fn devices<'a>(
    nodes: impl Iterator<Item = &'a Node>,
    reports: impl Iterator<Item = &'a DriveReport>,
) -> impl Iterator<Item = Device<'a>> {
    nodes
        .zip(reports)
        .map(|(node, report)| Device { node, report })
}

impl<'a> Device<'a> {
    /// `node` is a leaf in the slot of this number.
    pub fn in_slot(parts: &'a VdevParts, slot: usize, node: &'a Node) -> Self {
        Self {
            node,
            report: &parts.drives[parts.index_of(slot, node)],
        }
    }

    pub fn afr(self) -> f64 {
        self.report.afr().0
    }

    pub fn is_distributed_spare(self) -> bool {
        self.node.distributed_spare_of().is_some()
    }
}
