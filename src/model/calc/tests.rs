use super::*;
use crate::facts::drive::Media;
use crate::facts::units::Afr;
use crate::read::calc::{Inputs, record_size};
use crate::read::config::Config;
use crate::testing::{assert_near, first, raw, report, status};

const FIXED_RATE_AND_REPAIR: &str = "[model]\nafr = 0.02\nresilver_time = '20h'";

fn assuming(inputs: Inputs) -> Assumptions {
    Assumptions::new(&inputs, &Config::default())
}

fn row(layout: &str, inputs: Inputs) -> LayoutFigures {
    rows(layout, inputs).remove(0)
}

fn row_by_config(layout: &str, config: &str) -> LayoutFigures {
    let given = Assumptions::new(&Inputs::default(), &Config::parse(config).unwrap());
    LayoutFigures::new(&layout.parse().unwrap(), &given)
}

fn rows(layouts: &str, inputs: Inputs) -> Vec<LayoutFigures> {
    let layouts: Vec<Layout> = layouts
        .split(' ')
        .map(|text| text.parse().unwrap())
        .collect();
    compare(&layouts, assuming(inputs)).layouts
}

#[test]
fn the_chain_tends_to_the_textbook_when_repair_is_quick() {
    let inputs = Inputs {
        mttr: Some(Hours(0.01)),
        correlation: Some(1.0),
        ..Inputs::default()
    };
    for row in rows(
        "stripe:3 mirror:2x3 raidz3:12 raid01:8 raid60:2x6 duplicated:5 raidz2:6+mirror:2",
        inputs,
    ) {
        assert_near(row.mttdl_hours.0, row.textbook_mttdl_hours.0, 1e-5);
    }
}

#[test]
fn the_calculator_and_the_daemon_agree() {
    let status = status("", "raidz2-0|.a|.b|.c|.d|mirror-1|.e|.f");
    let report = report(&raw(&status), FIXED_RATE_AND_REPAIR);
    let figures = &first(&report).figures;

    let row = row_by_config("raidz2:4+mirror:2", FIXED_RATE_AND_REPAIR);
    assert_near(row.loss_in(1).0, figures.loss_probability.year.0, 1e-9);
    assert_near(row.mttdl_hours.0, figures.mttdl_hours.0, 1e-9);
}

#[test]
fn an_instant_repair_leaves_the_burst_and_the_textbook_figures_ignore_it() {
    let mirror = |mttr, media, correlation| {
        let inputs = Inputs {
            mtbf: Some(Afr(0.01)),
            mttr: Some(Hours(mttr)),
            media,
            correlation,
            ..Inputs::default()
        };
        row("mirror:2", inputs)
    };
    let gain = |correlation| {
        mirror(92.0, None, correlation).loss_in(1).0 / mirror(0.02, None, correlation).loss_in(1).0
    };
    assert!((1.5..3.0).contains(&gain(None)));
    assert!(gain(Some(2.0)) > 4000.0);

    let [disks, flash] = [Media::Hdd, Media::Ssd].map(|media| mirror(24.0, Some(media), None));
    assert!(flash.loss_in(1).0 > 10.0 * disks.loss_in(1).0);
    assert_eq!(
        flash.textbook_mttdl_hours,
        mirror(24.0, None, Some(1.0)).textbook_mttdl_hours
    );
    assert_eq!(
        flash.unrepaired_loss_probability,
        disks.unrepaired_loss_probability
    );
}

#[test]
fn in_mirrored_stripes_a_burst_counts_only_on_the_other_stripe() {
    let mttdl = |layout| {
        let inputs = Inputs {
            mtbf: Some(Afr(1e-5)),
            ..Inputs::default()
        };
        row(layout, inputs).mttdl_hours.0
    };
    assert_near(mttdl("raid01:8") * 4.0, mttdl("raid10:8"), 1e-4);
}

#[test]
fn repair_time_and_bad_sectors_follow_the_drives_size() {
    let inputs = || Inputs {
        drive_size: Some(3.6e12),
        rebuild_speed: Some(50e6),
        replace_time: Some(Hours(4.0)),
        ..Inputs::default()
    };
    assert_near(assuming(inputs()).mttr_hours.0, 24.0, 1e-12);
    let chances: Vec<_> = rows("raidz1:5 mirror:3 stripe:2", inputs())
        .iter()
        .map(|row| row.rebuild_unreadable_probability)
        .collect();
    assert_near(chances[0].unwrap().0, 1.0 - (-4.0 * 0.0288f64).exp(), 1e-9);
    assert_near(chances[1].unwrap().0, 1.0 - (-0.0288f64).exp(), 1e-9);
    assert_eq!(chances[2], None);
}

#[test]
fn a_certain_or_impossible_drive_loss_is_exact() {
    for chance in [Probability::NEVER, Probability::CERTAIN] {
        let inputs = Inputs {
            drive_loss: Some(chance),
            ..Inputs::default()
        };
        for row in rows("raidz2:2x6 raid01:4", inputs) {
            assert_eq!(row.unrepaired_loss_probability, chance);
        }
    }
}

#[test]
fn of_twelve_drives_layouts_only_the_unbeaten_are_marked() {
    let all = compare(&usual_layouts(12), assuming(Inputs::default())).layouts;
    assert!(all.len() > 10 && all.iter().all(|row| row.layout.drives() == 12));
    let unbeaten: Vec<&str> = all
        .iter()
        .filter(|row| row.unbeaten)
        .map(|row| row.layout.name.as_str())
        .collect();
    assert_eq!(
        unbeaten,
        [
            "mirror:3x4",
            "raidz1:12",
            "raidz2:12",
            "raidz3:2x6",
            "raidz3:12"
        ]
    );
    assert!(
        usual_layouts(23)
            .iter()
            .any(|layout| layout.name == "raidz2:2x11")
    );
}

#[test]
fn a_draids_drives_divide_into_data_parity_and_spares() {
    let row = row("draid2:3d:2x12c:2s+spare", Inputs::default());
    assert_eq!(row.layout.drives(), 25);
    assert_eq!(row.data_drives, 12.0);
    assert_eq!(row.parity_drives, 8.0);
    assert_eq!(row.layout.spare_drives(), 5);
    assert_eq!(row.usable_bytes, 96e12);
}

#[test]
fn padding_follows_zfss_allocations() {
    // The sectors that one block takes, worked by hand, and the drives that they are spread over.
    for (layout, record, ashift, sectors, drives) in [
        ("raidz2:6", "128K", 12, 48.0, 6.0),
        ("raidz2:8", "128K", 12, 45.0, 8.0),
        ("raidz2:12", "128K", 12, 42.0, 12.0),
        ("raidz2:12", "1M", 12, 309.0, 12.0),
        ("raidz1:4", "8K", 12, 4.0, 4.0),
        ("raidz3:11", "16k", 9, 44.0, 11.0),
        ("draid2:8d:24c:2s", "4K", 12, 10.0, 22.0),
        ("draid2:5d:12c:2s", "128K", 12, 49.0, 10.0),
        ("mirror:3+spare:1", "128K", 12, 96.0, 3.0),
        ("stripe:2", "512", 12, 1.0, 2.0),
    ] {
        let record_bytes = record_size(record).unwrap();
        let inputs = Inputs {
            recordsize: Some(record_bytes),
            ashift: Some(ashift),
            ..Inputs::default()
        };
        let expected = drives * 8e12 * record_bytes as f64 / (sectors * f64::from(1 << ashift));
        assert_near(
            row(layout, inputs).usable_after_padding_bytes.unwrap(),
            expected,
            1e-12,
        );
    }

    assert_eq!(
        row("raid6:8", Inputs::default()).usable_after_padding_bytes,
        None
    );
}

#[test]
fn a_spare_shortens_the_repair_and_changes_no_figure_that_has_none() {
    let inputs = || Inputs {
        drive_size: Some(7.2e12),
        ..Inputs::default()
    };
    let compared = rows("raidz2:12 raidz2:12+spare:1 draid2:4d:12c:2s", inputs());
    for (row, hours) in compared.iter().zip([92.0, 20.0, 5.0]) {
        assert_near(row.mttr_hours.0, hours, 1e-12);
        let with_mttr = Inputs {
            mttr: Some(Hours(hours)),
            ..inputs()
        };
        let told = rows("raidz2:12", with_mttr).remove(0);
        assert_near(row.loss_in(5).0, told.loss_in(5).0, 1e-9);
        assert_near(
            row.textbook_mttdl_hours.0,
            told.textbook_mttdl_hours.0,
            1e-9,
        );
        assert_eq!(
            row.unrepaired_loss_probability,
            compared[0].unrepaired_loss_probability
        );
        assert_eq!(row.loss_given_failures, compared[0].loss_given_failures);
    }
}

#[test]
fn the_calculator_and_the_daemon_agree_on_a_hot_spare() {
    let status = status("", "raidz2-0|.a|.b|.c|.d|spares:|e AVAIL");
    let report = report(&raw(&status), FIXED_RATE_AND_REPAIR);
    let figures = &first(&report).figures;

    let row = row_by_config("raidz2:4+spare:1", FIXED_RATE_AND_REPAIR);
    assert_near(row.loss_in(1).0, figures.loss_probability.year.0, 1e-9);
}
