//! A drive's state, age and rate, in a few words each.

use crate::assess::pools::{Content, Drive, DriveReport, SmartStatus};
use crate::facts::factor_name::FactorName;
use crate::facts::units::{Afr, Hours};
use crate::model::drive_rate::{Basis, Factor};
use crate::view::numbers::{self, duration, rough};
use crate::view::wording::{known_bad, rate};

/// A factor that raises a rate by less is not worth a remark.
const REMARKABLE_FACTOR: f64 = 1.2;

/// The leaf's state word, unless what it holds says more.
pub fn leaf_state(member: &DriveReport) -> &str {
    match member.leaf.content {
        Some(Content::Resilvering) => "resilvering",
        Some(Content::AwaitingResilver) => "awaiting resilver",
        _ => member.leaf.state.word(),
    }
}

pub fn age(drive: &Drive) -> String {
    match drive.power_on_hours {
        None => "unknown".to_owned(),
        Some(0) => "new".to_owned(),
        Some(hours) => duration(Hours(hours as f64)),
    }
}

pub fn afr_range(drive: &Drive) -> String {
    format!(
        "{} to {}",
        numbers::afr(drive.rating.afr_low),
        numbers::afr(drive.rating.afr_high)
    )
}

/// What sets the drive apart from a sound one, if anything does.
pub fn remarks(drive: &Drive) -> Vec<String> {
    let mut remarks = Vec::new();
    for factor in &drive.rating.factors {
        let is_of_every_drive = matches!(factor.name, FactorName::Base | FactorName::Age);
        if !is_of_every_drive && factor.value > REMARKABLE_FACTOR {
            remarks.push(rate::reason(factor));
        }
    }

    if drive.smr {
        remarks.push("SMR".to_owned());
    }
    remarks.extend(firmware_remark(drive));
    remarks.extend(smart_remark(drive));
    remarks
}

fn firmware_remark(drive: &Drive) -> Option<String> {
    let fault = drive.firmware_fault.as_ref()?;
    fault.is_affected.then(|| match known_bad::due_date(fault) {
        Some(date) => format!("its firmware stops it on {date}"),
        None => "bad firmware".to_owned(),
    })
}

fn smart_remark(drive: &Drive) -> Option<String> {
    if drive.smart == SmartStatus::None {
        return Some("no SMART".to_owned());
    }
    let age = drive.smart_age.filter(|&age| age > Hours::DAY)?;
    Some(format!("SMART is {} old", duration(age)))
}

/// The base rate, or what it is multiplied by.
pub fn factor_value(factor: &Factor) -> String {
    if factor.name == FactorName::Base {
        numbers::afr(Afr(factor.value))
    } else {
        format!("× {}", rough(factor.value))
    }
}

/// With what it rests on.
pub fn factor_reason(factor: &Factor) -> String {
    let basis = match factor.basis {
        Basis::Fitted => " (fitted)",
        Basis::Judgement => " (judgement)",
        Basis::Config => "",
    };
    rate::reason(factor) + basis
}
