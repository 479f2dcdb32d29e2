use super::*;
use crate::testing::assert_near;

fn rows(layouts: &str, inputs: Inputs) -> Vec<Row> {
    let layouts: Vec<Layout> = layouts
        .split(' ')
        .map(|text| text.parse().unwrap())
        .collect();
    compare(&layouts, inputs.assumptions(&Config::default())).layouts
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
    use crate::testing::*;
    let config = "[model]\nafr = 0.02\nresilver_time = '20h'";
    let report = report(
        &raw(&status("", "raidz2-0|.a|.b|.c|.d|mirror-1|.e|.f")),
        config,
    );
    let given = Inputs::default().assumptions(&Config::parse(config).unwrap());
    let row = compare(&["raidz2:4+mirror:2".parse().unwrap()], given)
        .layouts
        .remove(0);
    assert_near(
        row.loss_in(1).0,
        first(&report).figures.loss_probability.year.0,
        1e-9,
    );
    assert_near(
        row.mttdl_hours.0,
        first(&report).figures.mttdl_hours.0,
        1e-9,
    );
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
        rows("mirror:2", inputs).remove(0)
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
        rows(
            layout,
            Inputs {
                mtbf: Some(Afr(1e-5)),
                ..Inputs::default()
            },
        )[0]
        .mttdl_hours
        .0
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
    assert_near(
        inputs().assumptions(&Config::default()).mttr_hours.0,
        24.0,
        1e-12,
    );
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
        for row in rows(
            "raidz2:2x6 raid01:4",
            Inputs {
                drive_loss: Some(chance),
                ..Inputs::default()
            },
        ) {
            assert_eq!(row.unrepaired_loss_probability, chance);
        }
    }
}

#[test]
fn of_twelve_drives_layouts_only_the_unbeaten_are_marked() {
    let all = compare(
        &Layout::all_of(12),
        Inputs::default().assumptions(&Config::default()),
    )
    .layouts;
    assert!(all.len() > 10 && all.iter().all(|row| row.drives == 12));
    let unbeaten: Vec<&str> = all
        .iter()
        .filter(|row| row.unbeaten)
        .map(|row| row.layout.as_str())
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
        Layout::all_of(23)
            .iter()
            .any(|layout| layout.name == "raidz2:2x11")
    );
}

#[test]
fn bad_layouts_are_refused_with_the_cause() {
    for (text, cause) in [
        ("raidz2", "KIND:WIDTH"),
        ("raidz4:8", "not a kind"),
        ("mirror:0x2", "count"),
        ("raid50:6", "two or more sets"),
        ("mirror:9999x2", "limit"),
        ("mirror:2+", "KIND:WIDTH"),
        ("draid2:4d:2s", "number of children"),
        (
            "draid2:9d:12c:2s",
            "leave 8 of its children for data, and it needs 9",
        ),
        ("draid3:4c:1s", "leave 0"),
        ("draid2:0d:12c", "needs 1"),
        ("draid2:4d:4d:12c", "repeats"),
        ("draid2:4d:12c:24w", "failure domains"),
        ("draid2:4d:256c", "255 children"),
        ("draid2:4d:0x12c", "count"),
        ("draid2:4q:12c", "not a number with"),
        ("draid4:4d:12c", "not a kind"),
        ("spare:2", "only spares"),
        ("mirror:2+spare:-1", "number of spares"),
    ] {
        assert!(
            text.parse::<Layout>().unwrap_err().contains(cause),
            "{text}"
        );
    }
}

#[test]
fn draid_is_read_as_zpool_reads_it() {
    let parts = |text: &str| text.parse::<Layout>().unwrap().parts;
    for (text, same) in [
        ("draid2:4d:12c:2s-0", "draid2:4d:12c:2s"),
        ("DRAID2:2S:12C:4D", "draid2:4d:12c:2s"),
        ("draid:24c", "draid1:8d:24c:0s"),
        ("draid2:1s:7c", "draid2:4d:7c:1s"),
        ("draid2:12", "draid2:10d:12c"),
        ("draid2:4d:2x12", "draid2:4d:2x12c"),
    ] {
        assert_eq!(parts(text), parts(same), "{text}");
    }

    let row = rows("draid2:3d:2x12c:2s+spare", Inputs::default()).remove(0);
    assert_eq!(
        (
            row.drives,
            row.data_drives,
            row.parity_drives,
            row.spare_drives
        ),
        (25, 12.0, 8.0, 5)
    );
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
            rows(layout, inputs)[0].usable_after_padding_bytes.unwrap(),
            expected,
            1e-12,
        );
    }

    assert_eq!(
        rows("raid6:8", Inputs::default())[0].usable_after_padding_bytes,
        None
    );
    assert!(
        ["100K", "32M", "256", "K", "99999999999999999M"]
            .iter()
            .all(|text| record_size(text).is_err())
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
        let told = rows(
            "raidz2:12",
            Inputs {
                mttr: Some(Hours(hours)),
                ..inputs()
            },
        )
        .remove(0);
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
    use crate::testing::*;
    let config = "[model]\nafr = 0.02\nresilver_time = '20h'";
    let report = report(
        &raw(&status("", "raidz2-0|.a|.b|.c|.d|spares:|e AVAIL")),
        config,
    );
    let given = Inputs::default().assumptions(&Config::parse(config).unwrap());
    let row = compare(&["raidz2:4+spare:1".parse().unwrap()], given)
        .layouts
        .remove(0);
    assert_near(
        row.loss_in(1).0,
        first(&report).figures.loss_probability.year.0,
        1e-9,
    );
}
