//! Why a factor of a drive's rate has its value.

use super::evidence::Growth;
use crate::facts::drive::{Concern, FailedSelfTest, FailingAttribute, HeliumLoss};
use crate::facts::units::Hours;

/// The figures behind a factor. Those of a healthy drive need no allocation.
#[derive(Debug, Clone, PartialEq)]
pub enum Reason {
    SetInConfig,
    /// The model's own record, shrunk toward the rate of `class`.
    ModelRecord {
        failures: f64,
        drive_years: f64,
        class: DriveClass,
    },
    /// The rate of `class`, for want of a record.
    ClassRate {
        class: DriveClass,
        cause: NoRecord,
    },

    AgeUnknown,
    Age {
        age: Hours,
        /// Whether the factor stands in for defect counts that cannot be seen.
        includes_usual_defects: bool,
    },

    NoSmartData,
    /// The reading shows no defects, but is too old to rule them out.
    SmartTooOld,
    /// The reading shows no defects, but lacks a count or has a garbled one.
    CountsMissing,
    NoDefects,
    OnlyAcknowledgedDefects,
    /// In the order of SMART 5, 187, 188, 197 and 198.
    Defects([u64; 5]),
    Growth(Growth),
    /// As of a reading that is stale.
    GrowthWhenLastRead(Growth),

    /// Both are shares, and at least one is above zero.
    Wear {
        endurance_used: f64,
        spares_used: f64,
    },
    SelfAssessment(Complaint),
    FailingAttributes(Vec<FailingAttribute>),
    FailedSelfTest(FailedSelfTest),
    HeliumLoss(HeliumLoss),
    ZfsErrors {
        read: u64,
        write: u64,
        checksum: u64,
        is_degraded: bool,
    },
}

/// The drives whose pooled rate a model's is shrunk toward.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DriveClass {
    AllDisks,
    SmallestDisks { under_tb: f64 },
    Disks { from_tb: f64, under_tb: f64 },
    LargestDisks { from_tb: f64 },
    Flash,
}

/// Why a drive is not rated by its model's record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoRecord {
    ModelUnknown,
    NoFieldData,
    SwitchedOff,
}

/// A failed self-assessment or a critical warning, with what the drive gave as its cause.
#[derive(Debug, Clone, PartialEq)]
pub struct Complaint {
    pub concern: Concern,
    /// NVMe's bits.
    pub critical_warning: Option<u8>,
    /// What a SCSI drive says in place of "OK".
    pub message: Option<String>,
    pub failing_attributes: Vec<FailingAttribute>,
}
