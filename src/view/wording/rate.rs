//! A drive's failure rate in words.
//!
//! The rate is a base times some factors. Each has its reason spelled out, so that an owner can
//! check a figure against the drive's own SMART data before buying a new one.

use crate::facts::coefficients::{DriveClass, FactorName};
use crate::facts::drive::{DriveConcern, FailedSelfTest, FailingAttribute, SelfTestKind};
use crate::facts::units::{Afr, Hours};
use crate::model::drive_rate::{Basis, Factor, Growth, NoRecord, Rating, Reason, SelfAssessment};
use crate::view::numbers::{self, count, duration, rough, some_of};

/// In the order of SMART 5, 187, 188, 197 and 198.
const DEFECT_NOUNS: [&str; 5] = [
    "reallocated sector",
    "uncorrectable error",
    "command timeout",
    "pending sector",
    "offline-uncorrectable sector",
];

/// What the bits of NVMe's critical warning mean, from the lowest.
const CRITICAL_WARNINGS: [&str; 5] = [
    "few spare blocks left",
    "temperature out of range",
    "reliability degraded",
    "read-only",
    "power-loss protection failed",
];

const MOST_ATTRIBUTES_NAMED: usize = 3;

/// Why the factor has its value: `8 reallocated sectors, 1 pending sector`.
pub fn reason(factor: &Factor) -> String {
    describe(&factor.reason)
}

/// The reason for the factor that raises the rate most, or else for the base.
pub fn main_reason(rating: &Rating) -> String {
    rating.main_factor().map(reason).unwrap_or_default()
}

/// The reason, and whether the value was fitted to data or is a judgement.
pub fn reason_and_basis(factor: &Factor) -> String {
    let basis = match factor.basis {
        Basis::Fitted => " (fitted)",
        Basis::Judgement => " (judgement)",
        Basis::Config => "",
    };
    reason(factor) + basis
}

/// The base rate, or what it is multiplied by.
pub fn factor_value(factor: &Factor) -> String {
    if factor.name == FactorName::Base {
        numbers::afr(Afr(factor.value))
    } else {
        format!("× {}", rough(factor.value))
    }
}

/// The 90% interval of the rate.
pub fn afr_range(rating: &Rating) -> String {
    format!(
        "{} to {}",
        numbers::afr(rating.afr_low),
        numbers::afr(rating.afr_high)
    )
}

fn describe(reason: &Reason) -> String {
    match *reason {
        Reason::SetInConfig => "set in the config".into(),
        Reason::ModelRecord {
            failures,
            drive_years,
            class,
        } => model_record(failures, drive_years, class),
        Reason::ClassRate { class, cause } => class_rate(class, cause),

        Reason::AgeUnknown => "its age is unknown".into(),
        Reason::Age {
            age,
            includes_usual_defects,
        } => powered_on(age, includes_usual_defects),

        Reason::NoSmartData => "no SMART data, so its health is unknown".into(),
        Reason::SmartTooOld => "its SMART data is too old to show that it is well".into(),
        Reason::CountsMissing => "it does not report all its defect counts".into(),
        Reason::NoDefects => "no defects".into(),
        Reason::Defects(counts) => counts_above_zero(&counts, &DEFECT_NOUNS).join(", "),
        Reason::Growth(growth) => defect_growth(growth),
        Reason::GrowthWhenLastRead(growth) => growth_when_last_read(growth),
        Reason::Acknowledged => "its acknowledged defects are rated as old".into(),

        Reason::Wear {
            endurance_used,
            spares_used,
        } => wear(endurance_used, spares_used),
        Reason::SelfAssessment(ref complaint) => self_assessment(complaint),
        Reason::FailingAttributes(ref attributes) => at_threshold(attributes),
        Reason::FailedSelfTest(ref test) => failed_self_test(test),
        Reason::HeliumLoss(loss) => format!(
            "its helium level is down from 100 to {}, and it fails at {}",
            loss.level, loss.threshold
        ),
        Reason::ZfsErrors {
            read,
            write,
            checksum,
            is_degraded,
        } => zfs_errors([read, write, checksum], is_degraded),
    }
}

fn model_record(failures: f64, drive_years: f64, class: DriveClass) -> String {
    let failures = count(failures, "failure");
    let exposure = if drive_years < 1.0 {
        "under a drive-year".to_owned()
    } else {
        count(drive_years, "drive-year")
    };
    let class = class_name(class);
    format!("this model had {failures} in {exposure}; shrunk toward {class}")
}

fn class_rate(class: DriveClass, cause: NoRecord) -> String {
    let why = match cause {
        NoRecord::ModelUnknown => "the model is unknown",
        NoRecord::NoFieldData => "there is no field data for this model",
        NoRecord::SwitchedOff => "rates by model are switched off",
    };
    format!("the rate of {}, as {why}", class_name(class))
}

fn class_name(class: DriveClass) -> String {
    match class {
        DriveClass::AllDisks => "all hard disks".into(),
        DriveClass::SmallestDisks { under_tb } => format!("hard disks under {under_tb} TB"),
        DriveClass::Disks { from_tb, under_tb } => {
            format!("hard disks of {from_tb} to {} TB", under_tb - 1.0)
        }
        DriveClass::LargestDisks { from_tb } => format!("hard disks of {from_tb} TB and more"),
        DriveClass::Flash => "all SATA SSDs".into(),
    }
}

fn powered_on(age: Hours, includes_usual_defects: bool) -> String {
    let remark = if includes_usual_defects {
        ", with the defects that are usual at that age"
    } else {
        ""
    };
    format!("powered on for {}{remark}", duration(age))
}

fn counts_above_zero(counts: &[u64], nouns: &[&str]) -> Vec<String> {
    let named = counts.iter().zip(nouns);
    named
        .filter(|&(&number, _)| number > 0)
        .map(|(&number, noun)| count(number as f64, noun))
        .collect()
}

fn defect_growth(growth: Growth) -> String {
    match growth {
        Growth::GrewAgo(time) => format!("its defects last grew {} ago", duration(time)),
        Growth::SteadyFor(time) => format!("its defects have not grown for {}", duration(time)),
    }
}

fn growth_when_last_read(growth: Growth) -> String {
    let change = match growth {
        Growth::GrewAgo(time) if time < Hours::DAY => "just grown".to_owned(),
        Growth::GrewAgo(time) | Growth::SteadyFor(time) => {
            format!("not grown for {}", duration(time))
        }
    };
    format!("when it was last read, its defects had {change}")
}

fn wear(endurance_used: f64, spares_used: f64) -> String {
    let mut signs = Vec::new();
    if endurance_used > 0.0 {
        let percent = endurance_used * 100.0;
        signs.push(format!("{percent:.0}% of its rated endurance is used"));
    }
    if spares_used > 0.0 {
        let percent = spares_used * 100.0;
        signs.push(format!("{percent:.0}% of its spare blocks are used"));
    }
    signs.join(", ")
}

fn self_assessment(complaint: &SelfAssessment) -> String {
    let claim = match (complaint.concern, complaint.critical_warning) {
        (DriveConcern::Heat, _) => "the drive warns of its temperature".into(),
        (DriveConcern::Endurance, _) => {
            "the drive says only that its rated endurance is used up".into()
        }
        (DriveConcern::Fault, Some(bits @ 1..)) => critical_warning(bits),
        (DriveConcern::Fault, _) => "the drive says that it is failing".into(),
    };

    if let Some(message) = &complaint.message {
        format!("{claim}: {message}")
    } else if complaint.failing_attributes.is_empty() {
        claim
    } else {
        format!("{claim}: {}", at_threshold(&complaint.failing_attributes))
    }
}

fn critical_warning(bits: u8) -> String {
    let mut meanings = Vec::new();
    for (bit, meaning) in CRITICAL_WARNINGS.into_iter().enumerate() {
        if bits & (1 << bit) != 0 {
            meanings.push(meaning);
        }
    }
    let colon = if meanings.is_empty() { "" } else { ": " };
    let meanings = meanings.join(", ");
    format!("the drive gives critical warning {bits:#04x}{colon}{meanings}")
}

fn at_threshold(attributes: &[FailingAttribute]) -> String {
    let name = |attribute: &FailingAttribute| format!("{} ({})", attribute.id, attribute.name);
    let names = some_of(attributes.iter().map(name).collect(), MOST_ATTRIBUTES_NAMED);
    match attributes {
        [_] => format!("SMART {names} is at its failure threshold"),
        _ => format!("SMART {names} are at their failure thresholds"),
    }
}

fn failed_self_test(test: &FailedSelfTest) -> String {
    let which = match test.kind {
        SelfTestKind::Short => "a short",
        SelfTestKind::Extended => "an extended",
        SelfTestKind::Conveyance => "a conveyance",
        SelfTestKind::Other => "a",
    };
    // The log counts whole hours, so "0 seconds ago" would claim too much.
    let when = match test.hours_ago {
        Some(hours) => format!(" {} ago", duration(Hours(hours.max(1) as f64))),
        None => String::new(),
    };
    let earlier = match test.failures {
        ..=1 => String::new(),
        failures => format!(", as did {} before it", failures - 1),
    };
    let status = &test.status;
    format!("{which} self-test failed{when} ({status}){earlier}, and no later one has cleared it")
}

fn zfs_errors(counts: [u64; 3], is_degraded: bool) -> String {
    let mut signs = counts_above_zero(&counts, &["read error", "write error", "checksum error"]);
    if is_degraded {
        signs.push("the state DEGRADED".into());
    }
    format!("ZFS shows {}", signs.join(", "))
}
