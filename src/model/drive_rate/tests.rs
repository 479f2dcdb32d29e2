use super::*;
use crate::facts::drive::{Defects, Media, SmartReading};
use crate::facts::units::{Afr, Hours};
use crate::testing::{assert_near, seeded_cases};
use crate::view::wording::rate::reason;
use proptest::prelude::*;

const MODEL: &str = "ST16000NM001G-2KK103";

fn rate_with(evidence: &Evidence, own: &RateTable, disabled: &[FactorName]) -> Rating {
    Rater::new(
        &Coefficients::shipped(),
        [&RateTable::shipped(), own],
        disabled,
    )
    .rate(evidence)
}

fn rate(evidence: &Evidence) -> Rating {
    rate_with(evidence, &RateTable::default(), &[])
}

fn smart(counts: [u64; 5]) -> SmartReading {
    SmartReading {
        passed: Some(true),
        defects: Defects::from_counts(counts.map(Some)),
        ..SmartReading::default()
    }
}

fn disk(smart: &SmartReading, years: f64) -> Evidence<'_> {
    Evidence {
        model: Some(MODEL),
        age: Some(Hours::YEAR * years),
        smart: Some(smart),
        ..Evidence::default()
    }
}

/// The AFR of a disk of `model` with these counts, at this age.
fn afr_of_model(model: &str, counts: [u64; 5], years: f64) -> f64 {
    let reading = smart(counts);
    let evidence = Evidence {
        model: Some(model),
        ..disk(&reading, years)
    };
    afr_of(&evidence)
}

fn afr_of(evidence: &Evidence) -> f64 {
    rate(evidence).afr.0
}

fn width(rating: &Rating) -> f64 {
    rating.afr_high.0 / rating.afr_low.0
}

#[test]
fn a_drive_of_which_nothing_is_known_gets_its_class_and_a_wide_interval() {
    let unknown = rate(&Evidence::default());
    let known = rate(&disk(&smart([0; 5]), 3.0));
    assert_near(unknown.afr.0, 0.0158, 0.01);
    assert_eq!(
        (unknown.afr_source, known.afr_source),
        (RateSource::Class, RateSource::Model)
    );
    assert!(width(&unknown) > width(&known));
}

#[test]
fn clean_modern_disks_run_at_a_few_tenths_of_a_percent_whatever_their_age() {
    for model in [
        MODEL,
        "TOSHIBA MG07ACA14TA",
        "WDC  WUH722222ALE6L4",
        "ST12000NM0008",
    ] {
        for years in [1.5, 3.0, 6.0] {
            let afr = afr_of_model(model, [0; 5], years);
            assert!((0.0018..0.0065).contains(&afr), "{model} at {years}: {afr}");
        }
    }
}

#[test]
fn an_unknown_model_is_judged_by_its_capacity_and_a_known_one_by_its_record() {
    let sized = |model, terabytes: f64, counts| {
        let capacity_bytes = Some((terabytes * 1e12) as u64);
        rate(&Evidence {
            model: Some(model),
            capacity_bytes,
            ..disk(&smart(counts), 3.0)
        })
    };
    for counts in [[0; 5], [0, 0, 0, 8, 8]] {
        let [small, middle, large] =
            [4.0, 7.99, 20.0].map(|terabytes| sized("ACME 1", terabytes, counts).afr.0);
        assert!(
            small > 1.5 * middle && middle > large,
            "{small} {middle} {large}"
        );
        assert_eq!(
            sized(MODEL, 0.5, counts).afr,
            sized(MODEL, 16.0, counts).afr
        );
    }
    let base = &sized("ACME 1", 12.0, [0; 5]).factors[0];
    assert!(reason(base).contains("hard disks of 8 to 15 TB"));
}

#[test]
fn neither_age_nor_timeouts_alone_make_a_disk_likely_to_fail() {
    for model in [
        MODEL,
        "WDC WD10EADS-00L5B1",
        "WDC WD30EFRX-68AX9N0",
        "ST2000DM008",
        "ST4000DM000",
    ] {
        assert!(afr_of_model(model, [0; 5], 14.0) < 0.1, "{model}");
    }

    let afr = |timeouts| afr_of_model("ST4000VN000", [0, 0, timeouts, 0, 0], 5.0);
    assert_eq!(afr(65_535), afr(1));
    assert!(afr(0) < afr(1) && afr(1) < 0.05);
}

#[test]
fn no_model_shrugs_off_pending_sectors() {
    for (model, record) in &RateTable::shipped().0 {
        if record.media == Some(Media::Hdd) {
            assert!(afr_of_model(model, [0, 0, 0, 8, 0], 1.5) > 0.15, "{model}");
        }
    }
}

#[test]
fn over_a_year_a_clean_disk_can_fall_sick_and_a_set_rate_stays() {
    let clean = rate(&disk(&smart([0; 5]), 3.0));
    assert!(
        (1.4..3.0).contains(&(clean.afr_next_year.0 / clean.afr.0)),
        "{clean:?}"
    );

    let sick = rate(&disk(&smart([100, 50, 0, 80, 80]), 3.0));
    assert!(
        (0.8..1.0).contains(&(sick.afr_next_year.0 / sick.afr.0)),
        "{sick:?}"
    );

    let unknown = rate(&Evidence::default());
    assert_near(unknown.afr_next_year.0, unknown.afr.0, 1e-12);

    let fixed = rate(&Evidence {
        fixed_afr: Some(Afr(0.02)),
        ..disk(&smart([0; 5]), 3.0)
    });
    assert_eq!(fixed.afr_next_year, Afr(0.02));
}

#[test]
fn doubt_about_the_model_hardly_widens_the_interval_of_a_sick_disk() {
    let sick = smart([0, 0, 0, 8, 8]);
    let [known, unknown] = ["ST4000DM000", "ACME 1"].map(|model| {
        rate(&Evidence {
            model: Some(model),
            ..disk(&sick, 3.0)
        })
    });
    assert_near(width(&unknown), width(&known), 0.05);
}

#[test]
fn flash_has_the_rate_of_alibabas_ssds() {
    let ssd = Evidence {
        media: Some(Media::Ssd),
        ..Evidence::default()
    };
    assert_near(afr_of(&ssd), 0.0218, 0.01);
}

#[test]
fn age_counts_in_full_only_where_defects_cannot_be_seen() {
    let clean = smart([0; 5]);
    let afr = |smart, years| {
        afr_of(&Evidence {
            smart,
            ..disk(&clean, years)
        })
    };
    let ageing = |smart| afr(smart, 8.0) / afr(smart, 2.0);
    assert!(ageing(None) > 3.0);
    assert!((1.0..1.7).contains(&ageing(Some(&clean))));
}

#[test]
fn a_worn_out_drive_is_clearly_worse_than_a_young_one() {
    let flash = |wear| {
        let worn = SmartReading {
            wear: Some(wear),
            ..smart([0; 5])
        };
        afr_of(&Evidence {
            media: Some(Media::Nvme),
            ..disk(&worn, 2.0)
        })
    };
    assert_near(flash(1.0), 4.0 * flash(0.0), 1e-9);
}

#[test]
fn fresh_growth_weighs_more_than_an_old_scar() {
    let scarred = smart([8, 0, 0, 2, 0]);
    let afr = |growth| {
        rate(&Evidence {
            growth,
            ..disk(&scarred, 3.0)
        })
        .afr
    };
    assert!(afr(Some(Growth::GrewAgo(Hours::DAY))) > afr(None));
    assert_eq!(afr(Some(Growth::SteadyFor(Hours::DAY))), afr(None));
    assert!(afr(Some(Growth::SteadyFor(Hours::YEAR))) < afr(None));
    let quarter = Hours::from_days(92.0);
    assert!(
        afr(Some(Growth::GrewAgo(quarter * 0.5))).0 > 3.0 * afr(Some(Growth::SteadyFor(quarter))).0
    );
}

#[test]
fn acknowledged_counts_are_rated_as_old_and_raise_no_alert_until_one_grows() {
    let acknowledged = Defects::from_counts([Some(200), None, None, Some(16), None]);
    let rated = |counts, acknowledged, growth| {
        rate(&Evidence {
            acknowledged,
            growth,
            ..disk(&smart(counts), 3.0)
        })
    };
    let plain = |counts, growth| rated(counts, Defects::default(), growth).afr.0;
    let steady = |days| Some(Growth::SteadyFor(Hours::from_days(days)));
    let known = [200, 0, 0, 16, 0];

    let accepted = rated(known, acknowledged, None);
    assert_near(accepted.afr.0, plain(known, steady(90.0)), 1e-9);
    assert!(accepted.afr.0 > 10.0 * plain([0; 5], None));
    assert_eq!(accepted.for_alerts().afr.0, plain([0; 5], None));

    let watched = rated(known, acknowledged, steady(400.0));
    assert_near(watched.afr.0, plain(known, steady(400.0)), 1e-9);

    let grown = rated([201, 0, 0, 16, 0], acknowledged, None);
    assert_eq!(grown.for_alerts().afr.0, plain([201, 0, 0, 16, 0], None));

    let fresh = Some(Growth::GrewAgo(Hours::ZERO));
    let with_another = rated([200, 5, 0, 16, 0], acknowledged, fresh);
    let of_the_other = with_another.for_alerts().afr.0;
    assert_eq!(of_the_other, plain([0, 5, 0, 0, 0], fresh));
    assert!(with_another.afr.0 > of_the_other && with_another.afr > accepted.afr);

    assert!(!rated([0; 5], acknowledged, None).is_acknowledged());
}

#[test]
fn an_old_reading_still_shows_damage_but_not_its_absence() {
    let afr = |counts, smart_is_stale| {
        rate(&Evidence {
            smart_is_stale,
            ..disk(&smart(counts), 3.0)
        })
        .afr
    };
    assert!(afr([0; 5], true) > afr([0; 5], false));
    assert!(afr([0, 0, 0, 8, 0], true) >= afr([0, 0, 0, 8, 0], false));
}

#[test]
fn each_factor_has_its_basis_and_can_be_switched_off() {
    use FactorName::*;
    let sick = SmartReading {
        passed: Some(false),
        wear: Some(0.5),
        ..smart([8, 0, 0, 0, 0])
    };
    let evidence = Evidence {
        growth: Some(super::Growth::GrewAgo(Hours::DAY)),
        zfs_degraded: true,
        ..disk(&sick, 7.0)
    };
    let all = rate(&evidence);
    let bases: Vec<_> = all
        .factors
        .iter()
        .map(|factor| (factor.name, factor.basis == Basis::Fitted))
        .collect();
    assert_eq!(
        bases,
        [
            (Base, true),
            (Age, true),
            (Defects, true),
            (Growth, true),
            (Wear, false),
            (SelfAssessment, false),
            (ZfsErrors, false)
        ]
    );
    for (name, _) in bases {
        assert_ne!(
            rate_with(&evidence, &RateTable::default(), &[name]).afr,
            all.afr,
            "{name:?}"
        );
    }
}

#[test]
fn the_users_own_data_moves_the_base_as_far_as_its_weight() {
    let base = |table: &str| {
        let mut own = RateTable::default();
        own.read(format!("model,drive_days,failures\n{table}").as_bytes())
            .unwrap();
        let evidence = Evidence {
            model: Some("ACME 1"),
            ..Evidence::default()
        };
        rate_with(&evidence, &own, &[]).afr.0
    };
    assert_near(base("acme 1,3650000,1000"), 0.1, 0.03);
    assert!((0.0158..0.03).contains(&base("acme 1,365,1")));
    assert!(base("acme 1,36500000,0") > 0.0);
}

#[test]
fn daily_rows_of_any_era_add_up() {
    let mut table = RateTable::default();
    let old = "date,serial_number,model,capacity_bytes,failure,smart_9_raw\n2013-04-16,A,Hitachi X1,-1,0,8760\n";
    let new = "failure;smart_9_raw;model\r\n1.0;26280.0;HGST X1\r\n0;;HGST X1\r\n";
    assert_eq!(
        [old, new].map(|csv| table.read_daily(csv.as_bytes())),
        [Ok(1), Ok(2)]
    );

    let written = String::from_utf8(table.to_csv().unwrap()).unwrap();
    assert_eq!(written.lines().nth(1), Some("X1,3,1,2.00,"));

    let refused = table.read_daily("model,failure\nX,0\nX,7\n".as_bytes());
    assert_eq!(refused.unwrap_err().line, Some(3));
}

proptest! {
    #![proptest_config(seeded_cases(200))]

    #[test]
    fn more_age_or_more_defects_never_lower_the_rate(
        counts in prop::array::uniform5(prop_oneof![Just(0), 0..100_000u64]),
        which in 0..5usize,
        years in 1.0..20.0,
        older in 0.0..5.0,
    ) {
        let mut more = counts;
        more[which] += 1;
        let rating = rate(&disk(&smart(counts), years));
        prop_assert!(rate(&disk(&smart(more), years)).afr.0 >= rating.afr.0 * (1.0 - 1e-12));
        prop_assert!(rate(&disk(&smart(counts), years + older)).afr.0 >= rating.afr.0 * (1.0 - 1e-12));
        prop_assert!(rating.afr_low < rating.afr && rating.afr < rating.afr_high);
        prop_assert!(rating.afr_next_year.0 > 0.8 * rating.afr.0);
        assert_near(rating.factors.iter().map(|factor| factor.value).product(), rating.afr.0, 1e-9);
    }
}
