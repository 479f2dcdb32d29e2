//! A layout's chances of loss. It is lost with any of its groups, which fail independently, so
//! each figure is worked out for one group of each part, and their hazards or rates are added.

use super::Assumptions;
use crate::facts::correlation::Correlation;
use crate::facts::layout::{Layout, Part, Scheme};
use crate::facts::units::{Afr, Hours, Probability};
use crate::model::loss::{Chain, Survival, VdevModel, combined_mttdl, loss_given_failures};

/// The JSON and the CSV have the chance of loss for each number of destroyed drives up to this.
const MOST_DESTROYED: usize = 8;

/// By the daemon's chain.
pub fn loss_within(layout: &Layout, time: Hours, given: &Assumptions) -> Probability {
    loss_of_any_group(layout, |part| chain(layout, part, given).loss_within(time))
}

/// By the daemon's chain.
pub fn mttdl(layout: &Layout, given: &Assumptions) -> Hours {
    time_to_first_loss(layout, |part| {
        chain(layout, part, given).mean_time_to_loss()
    })
}

fn chain(layout: &Layout, part: &Part, given: &Assumptions) -> Chain {
    let mttr = repair_time(layout, part, given);
    let correlation = given.failing_together.best;
    let group = VdevModel::uniform(part.width, part.tolerance(), given.afr, mttr, correlation);

    let mut chain = group.chain_as_it_stands();
    if part.scheme == Scheme::MirroredStripes {
        // After one failure, only the other stripe's drives matter.
        let share = part.data_drives() / (part.width - 1) as f64;
        let one_failed = &mut chain.states[1];
        one_failed.failure_rate *= share;
        one_failed.burst_hazard *= share;
    }
    chain
}

/// Richard Elling's MTTDL\[1\]: the time to a first failure, over the chance that each further
/// one comes within a repair.
pub fn textbook_mttdl(layout: &Layout, given: &Assumptions) -> Hours {
    let mtbf = 1.0 / given.afr.per_hour();
    time_to_first_loss(layout, |part| {
        let mttr = repair_time(layout, part, given);
        let mut failures_for_each_loss = 1.0;
        for failed in 1..=part.tolerance() {
            let exposed_drives = match part.scheme {
                Scheme::MirroredStripes => part.data_drives(),
                _ => (part.width - failed) as f64,
            };
            failures_for_each_loss *= mtbf / (exposed_drives * mttr.0);
        }
        Hours(mtbf / part.width as f64 * failures_for_each_loss)
    })
}

/// R2C2's figure: each drive fails with chance `drive_loss`, and nothing is repaired.
pub fn unrepaired_loss(layout: &Layout, drive_loss: Probability) -> Probability {
    // The rate at which a drive has that chance in a year.
    let afr = Afr(drive_loss.hazard());
    loss_of_any_group(layout, |part| {
        if part.scheme == Scheme::MirroredStripes {
            let one_stripe = afr.failure_within(Hours::YEAR * part.data_drives());
            return Probability(one_stripe.0.powi(2));
        }
        // The repair time and the correlation play no part.
        let independent = Correlation::constant(1.0);
        let group = VdevModel::uniform(part.width, part.tolerance(), afr, Hours::DAY, independent);
        group.unrepaired_loss(Hours::YEAR)
    })
}

/// The share of the sets of 1, 2, … drives whose destruction loses data.
pub fn loss_given_destroyed(layout: &Layout) -> Vec<Probability> {
    let groups_of = |part: &Part| std::iter::repeat_n(survival(part), part.count);
    loss_given_failures(layout.parts.iter().flat_map(groups_of))
}

fn survival(part: &Part) -> Survival {
    if part.scheme == Scheme::MirroredStripes {
        let stripe = Survival::of_equal_drives(part.width / 2, 0, MOST_DESTROYED);
        return stripe.clone().mirrored_with(stripe);
    }
    Survival::of_equal_drives(part.width, part.tolerance(), MOST_DESTROYED)
}

/// That the rebuild which reads most meets an unreadable sector.
pub fn unreadable_in_rebuild(layout: &Layout, given: &Assumptions) -> Option<Probability> {
    let rebuilds = layout.parts.iter().filter_map(Part::drives_read_in_rebuild);
    let bits_read = rebuilds.max()? as f64 * given.drive_bytes * 8.0;
    Some(Probability::from_hazard(bits_read * given.ure.0))
}

pub fn slowest_repair(layout: &Layout, given: &Assumptions) -> Hours {
    let repairs = layout
        .parts
        .iter()
        .map(|part| repair_time(layout, part, given));
    repairs.fold(Hours::ZERO, Hours::max)
}

/// As in the daemon, a spare saves the wait for a person, and is taken to be renewed before the
/// next is needed.
fn repair_time(layout: &Layout, part: &Part, given: &Assumptions) -> Hours {
    if part.distributed_spares() > 0 {
        given.mttr_with_distributed_spare_hours
    } else if layout.hot_spares > 0 {
        given.mttr_with_hot_spare_hours
    } else {
        given.mttr_hours
    }
}

fn loss_of_any_group(layout: &Layout, of_one_group: impl Fn(&Part) -> Probability) -> Probability {
    Probability::from_hazard(layout.total(|part| of_one_group(part).hazard()))
}

/// It is kept finite, since JSON has no infinity.
fn time_to_first_loss(layout: &Layout, of_one_group: impl Fn(&Part) -> Hours) -> Hours {
    let of_part = |part: &Part| of_one_group(part) * (1.0 / part.count as f64);
    combined_mttdl(layout.parts.iter().map(of_part)).min(Hours(f64::MAX))
}
