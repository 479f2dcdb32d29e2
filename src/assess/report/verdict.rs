//! What a pool's report comes to. Nothing here is worked out until it is asked for.
//!
//! The conclusions are drawn here, as data, so that a view has only to choose the words for them.

use super::pool::PoolReport;
use crate::assess::pools::{Content, DeviceFault, FirmwareReport, ScanKind, VdevReport};
use crate::facts::units::Hours;
use jiff::Timestamp;
use std::collections::BTreeSet;

pub enum Verdict<'a> {
    /// Its own state says that its data is out of reach.
    Down,
    /// Its state is a working one, but a vdev that it needs is lost.
    HasLostAVdev,
    Working {
        copies: Copies,
        trouble: Option<OtherTrouble<'a>>,
    },
}

/// How the slots of the vital vdevs stand.
pub enum Copies {
    /// None is missing, and nothing else is wrong.
    Whole,
    /// None is missing in a status that may be incomplete.
    LookWhole,
    /// None is missing, but the pool is not healthy.
    AllThere,
    /// So many are missing, and each is being filled or waits its turn.
    Resilvering(usize),
    Missing(usize),
}

/// The chief thing that is wrong with a pool that has all its copies.
pub enum OtherTrouble<'a> {
    Device(&'a DeviceFault),
    LogLacksADevice,
    ErringDrives(usize),
    Resilvering,
    /// ZFS finds fault with it for some other reason.
    Other,
}

/// The pool's drives that are near the hour at which their firmware stops them.
#[derive(Debug, Clone, PartialEq)]
pub struct FirmwareDeadline {
    pub drives: usize,
    /// Until the first that has yet to reach it, and when that is.
    pub hours_left: Option<Hours>,
    pub due_at: Option<Timestamp>,
    /// The drives that have yet to reach it. If there are none, those that are past it.
    pub tags: Vec<String>,
}

/// The drive that bears the largest part of a pool's yearly risk.
pub struct RiskiestDrive<'a> {
    pub tag: &'a str,
    pub share: f64,
}

impl PoolReport {
    pub fn verdict(&self) -> Verdict<'_> {
        if !self.unavailable {
            Verdict::Working {
                copies: self.copies(),
                trouble: self.trouble(),
            }
        } else if self.state.is_working() {
            Verdict::HasLostAVdev
        } else {
            Verdict::Down
        }
    }

    fn copies(&self) -> Copies {
        let mut gaps = self.vital_vdevs().flat_map(VdevReport::missing_slots);
        match self.missing {
            0 if self.may_be_incomplete => Copies::LookWhole,
            0 if self.healthy => Copies::Whole,
            0 => Copies::AllThere,
            slots if gaps.any(|gap| gap.content == Content::Missing) => Copies::Missing(slots),
            slots => Copies::Resilvering(slots),
        }
    }

    fn trouble(&self) -> Option<OtherTrouble<'_>> {
        if self.healthy || self.missing > 0 {
            return None;
        }

        let erring_drives = self.erring_drives().count();
        if let Some(fault) = self.device_faults.first() {
            Some(OtherTrouble::Device(fault))
        } else if self.vdevs.iter().any(|vdev| vdev.missing > 0) {
            Some(OtherTrouble::LogLacksADevice)
        } else if erring_drives > 0 {
            Some(OtherTrouble::ErringDrives(erring_drives))
        } else if self.scan.kind == ScanKind::Resilver {
            Some(OtherTrouble::Resilvering)
        } else if self.permanent_errors > Some(0) {
            // Those are told of in any case.
            None
        } else {
            Some(OtherTrouble::Other)
        }
    }

    pub fn firmware_deadline(&self) -> Option<FirmwareDeadline> {
        let mut near = BTreeSet::new();
        let mut dated = BTreeSet::new();
        let mut soonest: Option<&FirmwareReport> = None;

        for (_, drive) in self.drives() {
            let Some(fault) = drive.near_firmware_fault() else {
                continue;
            };
            near.insert(drive.tag());
            if fault.due_at.is_some() {
                dated.insert(drive.tag());
                if soonest.is_none_or(|soonest| fault.hours_left < soonest.hours_left) {
                    soonest = Some(fault);
                }
            }
        }
        if near.is_empty() {
            return None;
        }

        let drives = near.len();
        let tags = if dated.is_empty() { near } else { dated };
        Some(FirmwareDeadline {
            drives,
            hours_left: soonest.and_then(|fault| fault.hours_left),
            due_at: soonest.and_then(|fault| fault.due_at),
            tags: tags.into_iter().map(str::to_owned).collect(),
        })
    }

    pub fn riskiest_drive(&self) -> Option<RiskiestDrive<'_>> {
        let bearers = self.drives().filter_map(|(_, drive)| {
            let share = drive.risk_share?;
            Some(RiskiestDrive {
                tag: drive.tag(),
                share,
            })
        });
        bearers.max_by(|one, other| one.share.total_cmp(&other.share))
    }
}
