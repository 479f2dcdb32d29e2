//! Completing an answer of which a part could not be read, so that the gap is not taken for health.

use crate::facts::drive::{Defects, SmartReading};

/// `current` with the counts of `last`, if it lacks them. The whole is then as old as those counts.
/// `lost_hours` are those that were added to the hours of `last`.
pub fn with_unread_counts(
    current: &SmartReading,
    last: &SmartReading,
    lost_hours: u64,
) -> Option<SmartReading> {
    if !has_lost_counts(current, last) {
        return None;
    }

    let last_hours = last
        .power_on_hours
        .map(|hours| hours.saturating_sub(lost_hours));
    Some(SmartReading {
        taken_at: last.taken_at,
        // A firmware deadline is reckoned from this and `taken_at`.
        counter_hours: last.counter_hours,
        power_on_hours: current.power_on_hours.or(last_hours),
        defects: current.defects.or(last.defects),
        wear: current.wear.or(last.wear),
        spare_used: current.spare_used.or(last.spare_used),
        critical_warning: current.critical_warning.or(last.critical_warning),
        failing_attributes: last.failing_attributes.clone(),
        helium_loss: last.helium_loss,
        ..current.clone()
    })
}

fn has_lost_counts(current: &SmartReading, last: &SmartReading) -> bool {
    if current.is_scsi {
        // Each count has a log of its own, and one that is unread matters only if it showed damage.
        return current.defects.or(last.defects.above_zero()) != current.defects;
    }

    let has_counts = |reading: &SmartReading| reading.defects != Defects::default();
    let has_table = current.has_attributes || current.has_garbled_count || has_counts(current);
    !has_table && has_counts(last)
}

/// `current` with the failed self-test or self-assessment of `last`, if it says nothing of them.
pub fn with_unread_verdicts(current: &SmartReading, last: &SmartReading) -> Option<SmartReading> {
    let lacks_self_tests = !current.has_self_tests && current.failed_self_test.is_none();
    let had_failed_self_test = lacks_self_tests && last.failed_self_test.is_some();
    let had_failed = current.passed.is_none() && last.passed == Some(false);
    if !had_failed_self_test && !had_failed {
        return None;
    }

    let mut whole = current.clone();
    if had_failed_self_test {
        whole.failed_self_test.clone_from(&last.failed_self_test);
    }
    if had_failed {
        whole.passed = last.passed;
        whole.health_message.clone_from(&last.health_message);
    }
    Some(whole)
}
