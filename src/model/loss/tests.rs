use super::*;
use crate::facts::correlation::{AssumedCorrelation, Correlation, FieldCorrelation};
use crate::facts::drive::Media;
use crate::facts::units::{Afr, Probability};
use crate::testing::{assert_near, seeded_cases};
use proptest::prelude::*;

/// Each of `returns` is a missing slot's hours until it is back, and its new drive's AFR.
fn vdev(afrs: &[f64], spare_slots: usize, returns: &[(f64, f64)], mttr: f64) -> VdevModel {
    let member = |&afr: &f64| Member {
        rates: Outlook::steady(Afr(afr)),
        slots: 1,
    };
    let missing_slot = |&(after, afr): &(f64, f64)| Return {
        after: Hours(after),
        rates: Outlook::steady(Afr(afr)),
    };
    VdevModel {
        members: afrs.iter().map(member).collect(),
        spare_slots,
        returns: returns.iter().map(missing_slot).collect(),
        swap: None,
        mttr: Hours(mttr),
        correlation: Correlation::constant(2.0),
        burst_left: 0.0,
    }
}

/// The same with a burst, which is still to come in full if a slot is missing.
fn with_burst(model: VdevModel, burst_hours: f64) -> VdevModel {
    let burst_left = if model.returns.is_empty() { 0.0 } else { 1.0 };
    VdevModel {
        correlation: Correlation {
            strain: 1.5,
            burst: Hours(burst_hours),
        },
        burst_left,
        ..model
    }
}

/// One life of the drives themselves, with no chain and no polynomials: each has its own clock.
/// Gives the time of loss, if it comes within `horizon`.
fn simulate(model: &VdevModel, horizon: f64, random: &mut fastrand::Rng) -> Option<f64> {
    let mut running: Vec<f64> = model
        .members
        .iter()
        .map(|member| member.rates.today.per_hour())
        .collect();
    let mut failed = std::collections::VecDeque::new();
    let mut missing = model.returns.clone();
    missing.sort_by(|one, other| other.after.0.total_cmp(&one.after.0));
    let mut now = 0.0;
    let mut tolerance = model.spare_slots;
    let mut burst = model.correlation.burst.0 * model.burst_left;
    loop {
        let mut wait = |rate: f64| -(1.0 - random.f64()).ln() / rate;
        let strain = if failed.is_empty() && missing.is_empty() {
            1.0
        } else {
            model.correlation.strain
        };
        // A burst uses up so many hours of each drive's life at once.
        let lives = running.iter().map(|&rate| wait(rate)).enumerate();
        let (drive, life) = lives
            .min_by(|(_, one), (_, other)| one.total_cmp(other))
            .unwrap();
        let fails_at = now + (life - std::mem::take(&mut burst)).max(0.0) / strain;
        let repaired_at = if failed.is_empty() {
            f64::MAX
        } else {
            now + wait(1.0 / model.mttr.0)
        };
        let returns_at = missing.last().map_or(f64::MAX, |slot| slot.after.0);

        now = fails_at.min(repaired_at).min(returns_at);
        if now > horizon {
            return None;
        } else if now == returns_at {
            running.push(missing.pop().unwrap().rates.today.per_hour());
            tolerance += 1;
        } else if now == repaired_at {
            running.extend(failed.pop_front());
        } else if failed.len() == tolerance {
            return Some(now);
        } else {
            failed.push_back(running.swap_remove(drive));
            burst = model.correlation.burst.0;
        }
    }
}

#[test]
fn the_chain_agrees_with_a_simulation_of_the_drives() {
    const LIVES: usize = 40_000;
    let mut random = fastrand::Rng::with_seed(2026);
    for (model, horizon) in [
        (vdev(&[1.0, 1.0], 1, &[], 200.0), 8760.0),
        (vdev(&[0.3, 0.5, 0.8, 3.0, 0.4, 0.6], 2, &[], 300.0), 8760.0),
        (
            vdev(&[0.5, 0.5, 3.0, 1.0, 1.0], 1, &[(500.0, 0.5)], 200.0),
            2000.0,
        ),
        (
            vdev(
                &[1.0, 2.0, 1.0, 0.5],
                0,
                &[(50.0, 1.0), (400.0, 0.3)],
                150.0,
            ),
            3000.0,
        ),
        (with_burst(vdev(&[1.0, 1.0], 1, &[], 1.0), 500.0), 8760.0),
        (
            with_burst(vdev(&[0.3, 0.5, 0.8, 1.5, 0.4, 0.6], 2, &[], 100.0), 400.0),
            8760.0,
        ),
        (
            with_burst(vdev(&[1.0; 5], 1, &[(100.0, 1.0)], 200.0), 600.0),
            500.0,
        ),
    ] {
        let lost = (0..LIVES)
            .filter(|_| simulate(&model, horizon, &mut random).is_some())
            .count();
        assert!(lost > 2000, "too few losses to compare: {lost}");
        assert_near(
            model.loss_within(Hours(horizon)).0,
            lost as f64 / LIVES as f64,
            0.06,
        );
    }
}

#[test]
fn the_mttdl_with_bursts_agrees_with_a_simulation() {
    const LIVES: usize = 10_000;
    let mut random = fastrand::Rng::with_seed(2026);
    let model = with_burst(vdev(&[2.0; 6], 3, &[], 150.0), 500.0);
    let total: f64 = (0..LIVES)
        .filter_map(|_| simulate(&model, f64::MAX, &mut random))
        .sum();
    assert_near(model.mttdl().0, total / LIVES as f64, 0.03);
}

#[test]
fn each_failure_exposes_the_others_for_strain_times_the_repair_plus_the_burst() {
    const AFR: f64 = 1e-5;
    for mttr in [0.01, 24.0, 360.0] {
        let exposure = Hours(1.5 * mttr + 120.0).years();
        let yearly_losses = |parity| {
            1.0 / with_burst(vdev(&[AFR; 6], parity, &[], mttr), 120.0)
                .mttdl()
                .years()
        };
        assert_near(yearly_losses(1), 30.0 * AFR.powi(2) * exposure, 1e-3);
        assert_near(
            yearly_losses(2),
            120.0 * AFR.powi(3) * exposure.powi(2),
            1e-3,
        );
    }
}

#[test]
fn the_next_years_rate_counts_over_a_year_and_todays_over_a_month() {
    let mut disk = vdev(&[0.004], 0, &[], 92.0);
    disk.members[0].rates.next_year = Afr(0.01);
    assert_near(
        disk.loss_within(Hours::MONTH).0,
        Afr(0.004).failure_within(Hours::MONTH).0,
        1e-9,
    );
    for over_a_year in [
        disk.loss_within(Hours::YEAR),
        disk.unrepaired_loss(Hours::YEAR),
    ] {
        assert_near(over_a_year.0, Afr(0.01).failure_within(Hours::YEAR).0, 1e-9);
    }
    assert_near(disk.mttdl().years(), 100.0, 1e-9);
}

#[test]
fn the_shipped_correlation_lies_within_its_range() {
    for (media, burst_days) in [
        (Media::Hdd, 4.0..7.0),
        (Media::Ssd, 60.0..200.0),
        (Media::Nvme, 60.0..200.0),
    ] {
        let AssumedCorrelation {
            low, best, high, ..
        } = FieldCorrelation::shipped().of(media);
        assert!(burst_days.contains(&best.burst.days()), "{best:?}");
        assert!(1.0 <= low.strain && low.strain <= best.strain && best.strain <= high.strain);
        assert!(low.burst < best.burst && best.burst < high.burst);
    }
}

#[test]
fn tiny_probabilities_keep_their_precision() {
    // Computed independently in 60-digit arithmetic.
    let mirror = vdev(&[0.002; 5], 4, &[], 1.0);
    assert_near(
        mirror.loss_within(Hours::DAY).0,
        2.3820996519615672e-29,
        1e-9,
    );
    assert_near(
        mirror.loss_within(Hours::YEAR).0,
        1.0428833524656664e-26,
        1e-9,
    );
    assert_near(mirror.mttdl().0, 8.395953369844255e29, 1e-9);
    assert_near(
        mirror.unrepaired_loss(Hours::YEAR).0,
        3.184042586784212e-14,
        1e-9,
    );
    assert_near(Probability::any([Probability(1e-30); 3]).0, 3e-30, 1e-12);
}

#[test]
fn two_slots_on_one_drive_fail_together() {
    let mut raidz2 = vdev(&[0.02; 5], 2, &[], 92.0);
    raidz2.members[3].slots = 2;
    assert_eq!(raidz2.tolerance(), 1);
    let mut mirror = vdev(&[0.02], 1, &[], 92.0);
    mirror.members[0].slots = 2;
    assert_eq!(mirror.tolerance(), 0);
    assert_near(
        mirror.loss_within(Hours::YEAR).0,
        1.0 - (-0.02f64).exp(),
        1e-9,
    );
    assert_near(
        mirror.unrepaired_loss(Hours::YEAR).0,
        1.0 - (-0.02f64).exp(),
        1e-9,
    );
}

#[test]
fn shares_count_each_drives_part_in_the_fatal_sets() {
    // The fatal pairs weigh 2, 3 and 6.
    let shares = vdev(&[1.0, 2.0, 3.0], 1, &[], 92.0).shares();
    for (share, weight) in shares.into_iter().zip([5.0, 8.0, 9.0]) {
        assert_near(share, weight / 22.0, 1e-12);
    }
}

#[test]
fn subsets_are_counted_exactly_for_a_mix_of_groups() {
    let groups =
        [(6, 2), (2, 1), (1, 0)].map(|(width, parity)| Survival::of_equal_drives(width, parity, 4));
    let chances = loss_given_failures(groups);
    for (got, expected) in chances.into_iter().zip([1.0 / 9.0, 0.25, 9.0 / 14.0, 1.0]) {
        assert_near(got.0, expected, 1e-12);
    }
}

prop_compose! {
    fn any_vdev()(
        afrs in prop::collection::vec(0.001..3.0, 5..14),
        parity in 0..4usize,
        mttr in 0.1..500.0,
        burst in prop_oneof![Just(0.0), 1.0..3000.0],
    ) -> VdevModel {
        with_burst(vdev(&afrs, parity, &[], mttr), burst)
    }
}

const ROUNDING: f64 = 1.0 - 1e-9;

proptest! {
    #![proptest_config(seeded_cases(300))]

    #[test]
    fn a_higher_afr_never_lowers_the_risk(
        model in any_vdev(),
        rise in 1.0..50.0,
        hours in 1.0..9000.0,
    ) {
        let mut worse = model.clone();
        worse.members[0].rates = Outlook::steady(Afr(model.members[0].rates.today.0 * rise));
        prop_assert!(worse.loss_within(Hours(hours)).0 >= model.loss_within(Hours(hours)).0 * ROUNDING);
        prop_assert!(worse.unrepaired_loss(Hours::YEAR).0 >= model.unrepaired_loss(Hours::YEAR).0 * ROUNDING);
        prop_assert!(worse.mttdl().0 * ROUNDING <= model.mttdl().0);
    }

    #[test]
    fn a_missing_slot_never_lowers_the_risk(
        mut model in any_vdev(),
        away in 0.1..500.0,
        hours in 1.0..9000.0,
        equal: bool,
    ) {
        model.spare_slots += 1;
        if equal {
            model.members = vec![model.members[0]; model.members.len()];
        }
        // The chain counts failures without knowing whose they are, which is exact for equal drives only.
        let allowance = if equal { ROUNDING } else { 0.95 };
        let mut worse = model.clone();
        let gone = worse.members.remove(0);
        worse.spare_slots -= 1;
        worse.returns.push(Return { after: Hours(away), rates: gone.rates });
        worse.burst_left = 1.0;
        prop_assert!(worse.loss_within(Hours(hours)).0 >= model.loss_within(Hours(hours)).0 * allowance);
        // Where a burst is all but sure to be fatal, one more drive is only one more way to start it.
        if model.chain_as_it_stands().states[0].burst_hazard < 0.1 {
            prop_assert!(worse.mttdl().0 * ROUNDING <= model.mttdl().0);
        }
    }

    #[test]
    fn a_quicker_repair_never_raises_the_risk(
        mut model in any_vdev(),
        away in prop::option::of(0.1..500.0),
        share in 0.01..1.0,
        hours in 1.0..9000.0,
    ) {
        model.returns.extend(away.map(|away| Return { after: Hours(away), rates: model.members[0].rates }));
        let quicker = VdevModel { mttr: model.mttr * share, ..model.clone() };
        prop_assert!(quicker.loss_within(Hours(hours)).0 * ROUNDING <= model.loss_within(Hours(hours)).0);
    }

    #[test]
    fn a_resilver_that_nears_its_end_never_raises_the_risk(
        mut model in any_vdev(),
        left in 0.01..500.0,
        share_left in 0.0..1.0,
        sooner in 0.0..=1.0,
        further in 0.0..=1.0,
        hours in 1.0..9000.0,
    ) {
        model.members = vec![model.members[0]; model.members.len()];
        let resilvering = |after: f64, burst_left: f64| {
            let returns = vec![Return { after: Hours(after), rates: model.members[0].rates }];
            VdevModel { returns, burst_left, ..model.clone() }.loss_within(Hours(hours)).0
        };
        prop_assert!(resilvering(left * sooner, share_left * further) * ROUNDING <= resilvering(left, share_left));
    }

    #[test]
    fn a_longer_horizon_never_lowers_the_risk(
        model in any_vdev(),
        hours in 0.01..9000.0,
        more in 0.0..80000.0,
    ) {
        let sooner = model.loss_within(Hours(hours)).0;
        let later = model.loss_within(Hours(hours + more)).0;
        prop_assert!(sooner > 0.0 && later <= 1.0 && later >= sooner * ROUNDING);
    }
}
