//! Which drives a pool is missing, and which it is resilvering onto.

use crate::assess::plan::Action;
use crate::assess::pools::{Content, VdevReport};
use crate::assess::report::PoolReport;
use crate::view::numbers::{count, duration, some_of};

/// The rest are only counted, so that a headline fits on a phone.
const MOST_NAMED: usize = 3;

/// `tank is missing b and can survive 1 more failure`. `None` where the alert's own summary says it better.
pub fn headline(pool: &PoolReport) -> Option<String> {
    if pool.unavailable || pool.missing == 0 {
        return None;
    }

    let condition = match (empty_drives(pool), filling_drives(pool)) {
        (Some(empty), Some(_)) => format!("is missing {empty}, is resilvering,"),
        (Some(empty), None) => format!("is missing {empty}"),
        (None, Some(filling)) => format!("is resilvering {filling}"),
        (None, None) => format!("is missing {}", count(pool.missing as f64, "drive")),
    };
    let margin = match pool.fault_tolerance {
        ..=0 => "has no redundancy left".to_owned(),
        failures => format!("can survive {}", count(failures as f64, "more failure")),
    };
    Some(format!("{} {condition} and {margin}", pool.name))
}

/// `Resilvering onto n, with about 3 hours to go; pull no other drive.`
pub fn resilver(pool: &PoolReport) -> Option<String> {
    let mut sentence = format!("Resilvering onto {}", filling_drives(pool)?);
    if let Some(time_left) = pool.scan.time_left {
        sentence += &format!(", with about {} to go", duration(time_left));
    }

    // The advice to wait gives this warning itself.
    let next_action = pool.advice.first().map(|advice| advice.action());
    if next_action != Some(Action::Wait) {
        sentence += "; pull no other drive";
    }
    Some(sentence + ".")
}

fn empty_drives(pool: &PoolReport) -> Option<String> {
    drives_holding(pool, &[Content::Missing])
}

fn filling_drives(pool: &PoolReport) -> Option<String> {
    drives_holding(pool, &[Content::Resilvering, Content::AwaitingResilver])
}

/// The drives of the missing slots that hold one of `contents`, by what is on their labels.
fn drives_holding(pool: &PoolReport, contents: &[Content]) -> Option<String> {
    let slots = pool.vdevs.iter().flat_map(VdevReport::missing_slots);
    let tags: Vec<String> = slots
        .flat_map(|slot| &slot.leaves)
        .filter(|leaf| leaf.content.is_some_and(|it| contents.contains(&it)))
        .map(|leaf| leaf.tag().to_owned())
        .collect();
    (!tags.is_empty()).then(|| some_of(tags, MOST_NAMED))
}
