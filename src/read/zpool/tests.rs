//! Tests of whole outputs. The small parsers have theirs beside them.

use super::{Moment, apply_list, parse_status};
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Class, Kind, Pool, PoolReading, State};
use crate::read::raw::Output;
use crate::testing::*;
use crate::view::wording::notes;
use jiff::tz::TimeZone;
use serde_json::json;

const MIRROR: &str = "mirror-0|.a|.b";

fn read(text: &str) -> Result<Vec<PoolReading>, ParseError> {
    let moment = Moment {
        time: NOW,
        zone: TimeZone::UTC,
    };
    parse_status(text, &moment)
}

fn pool(text: &str) -> Pool {
    read(text).unwrap().remove(0).unwrap()
}

fn refusal(text: &str) -> String {
    match read(text) {
        Err(error) => error.to_string(),
        Ok(mut pools) => pools.remove(0).unwrap_err().error.to_string(),
    }
}

#[test]
fn untrustworthy_tables_are_refused_with_the_cause() {
    let whole = status("", "raidz2-0|.a|.b|.c|.d");
    for (text, cause) in [
        (
            status("", "1602164043278771|.586739952371249|.603263198272578"),
            "line 8: vdevs are named by GUID",
        ),
        (
            status("", "raidz2-0 DEGRADED|.a FAULTED"),
            "shows 1 of at least 3",
        ),
        (
            status("", "draid1:2d:4c:0s-0|.a|.b|.c"),
            "shows 3 of at least 4",
        ),
        (status("", "mirror-0|.a|.b|mirror-1"), "has no devices"),
        (format!("$ zpool status -ve\n{whole}"), "without -e"),
        (
            whole.replace("c  ONLINE  0 0 0", "c  ONL"),
            "line 11: the table is cut short",
        ),
        (
            whole.replace("    c  ONLINE  0 0 0", "..."),
            "line 11: the table is cut short",
        ),
        (whole.replace("    c ", "   c "), "out of line"),
        (format!("{whole}{whole}"), "listed twice"),
        ("all pools are healthy\n".into(), "without -x"),
        ("{\"pools\": {\"tank\": ".into(), "cut short"),
        (
            r#"{"pools": {"p": {"state": "ONLINE", "spares": {"s": {"vdev_type": "mirror"}}}}}"#
                .into(),
            "plain devices",
        ),
        ("\n".into(), "empty"),
    ] {
        let refusal = refusal(&text);
        assert!(refusal.contains(cause), "{cause:?} is not in {refusal:?}");
    }
}

#[test]
fn input_past_the_limits_is_refused() {
    let deep: Vec<String> = (0..20)
        .map(|depth| format!("{}spare-0", ".".repeat(depth)))
        .collect();
    let wide = format!("mirror-0{}", "|.a".repeat(5000));
    let long = format!("a{}", "|a".repeat(100_000));
    let deep_json = format!("{{\"pools\":{}", "[".repeat(100_000));

    assert!(refusal(&status("", &deep.join("|"))).contains("deeper than the limit"));
    assert!(refusal(&status("", &wide)).contains("wider than the limit"));
    assert!(refusal(&status("", &long)).contains("limit of 16000 rows"));
    assert!(refusal(&deep_json).contains("recursion limit"));
}

/// That many pools of `rows`.
fn pools_of(count: usize, rows: &str) -> String {
    let pool = status("", rows);
    (0..count)
        .map(|number| pool.replace("tank", &format!("tank{number}")))
        .collect()
}

fn read_all(text: &str) -> Result<Vec<crate::facts::topology::PoolReading>, String> {
    let moment = super::Moment {
        time: crate::testing::NOW,
        zone: jiff::tz::TimeZone::UTC,
    };
    super::parse_status(text, &moment).map_err(|error| error.cause)
}

#[test]
fn the_limits_hold_for_all_pools_together() {
    let scans = "  scan: odd\n".repeat(900) + "config:";
    let long_group = format!("{}{}", "g".repeat(4000), "|.a".repeat(100));
    for (text, limit) in [
        (pools_of(1501, "a"), "1500 pools"),
        (
            pools_of(17, &format!("mirror-0{}", "|.a".repeat(1000))),
            "16000 rows",
        ),
        (
            pools_of(11, &["a"; 1000].join("|")),
            "10000 top-level vdevs",
        ),
        (pools_of(30, "a").replace("config:", &scans), "16000 scans"),
        (pools_of(10, &long_group), "bytes of names"),
        (pools_of(100, &"<".repeat(4000)), "bytes of names"),
    ] {
        assert!(read_all(&text).unwrap_err().contains(limit), "{limit}");
    }
}

#[test]
fn ten_thousand_drives_with_long_names_are_read() {
    let leaf = "/dev/disk/by-id/nvme-Samsung_SSD_990_PRO_with_Heatsink_4TB_S7DSNJ0X000000A_1-part1";
    let mirrors = vec![format!("mirror-0|.{leaf}|.{leaf}"); 5].join("|");
    let pools = read_all(&pools_of(1000, &mirrors)).unwrap();
    let leaves = pools.iter().flatten().flat_map(|pool| pool.leaves());
    assert_eq!(leaves.count(), 10_000);
}

#[test]
fn a_huge_list_of_damaged_files_is_counted() {
    const FILES: usize = 510_000;
    let list = "Permanent errors have been detected in the following files:\n".to_owned()
        + &"pool:/a\npool:<0x1>\n".repeat(FILES / 2);
    let text = status("", "a")
        .replace("tank", "pool")
        .replace("No known data errors", &list);
    let json = format!(
        r#"{{"pools": {{"pool": {{"errlist": [{}"/a"], "error_count": "{FILES}", "state": "ONLINE",
        "vdevs": {{"pool": {{"vdevs": {{"a": {{"state": "ONLINE"}}}}}}}}}}}}}}"#,
        "\"/a\",".repeat(FILES - 1)
    );

    for status in [text, json] {
        let pools = read_all(&status).unwrap();
        assert_eq!(pools.len(), 1);
        assert_eq!(
            pools[0].as_ref().unwrap().permanent_errors,
            Some(FILES as u64)
        );
    }
}

#[test]
fn a_hundred_thousand_damaged_files_are_counted() {
    let files: String = (0..100_000)
        .map(|number| format!("        /tank/films/{number}.mkv\n"))
        .collect();
    let errors =
        format!("Permanent errors have been detected in the following files:\n\n{files}$ ");
    assert_eq!(
        pool(&status("", MIRROR).replace("No known data errors", &errors)).permanent_errors,
        Some(100_000)
    );
}

#[test]
fn an_unreadable_pool_does_not_hide_the_others() {
    let text = status("", "mirror-0") + &status("", MIRROR).replace("tank", "cold store");
    let pools = read(&text).unwrap();
    assert!(pools[0].is_err());
    assert_eq!(pools[1].as_ref().unwrap().name, "cold store");
}

#[test]
fn unknown_headers_and_columns_are_passed_over() {
    let text = status("", MIRROR)
        .replace("config:", "weather: fine\n\tand mild\nconfig:")
        .replace("STATE READ", "STATE MOOD READ")
        .replace("ONLINE 0 0 0", "ONLINE ok 0 0 0")
        .replace("ONLINE  0 0 0", "ONLINE ok 1 2 4.11K");
    let errors = pool(&text).vdevs[0].node.children[1].errors;
    assert_eq!(
        (errors.read, errors.write, errors.checksum),
        (Some(1), Some(2), Some(4209))
    );
}

#[test]
fn devices_named_like_classes_or_with_spaces_are_leaves() {
    let pool = pool(
        &status("", "mirror-0|.cache|.spare-1|.x|logs:|special").replace(" x ", " /My DISKS/x "),
    );
    let names: Vec<&str> = pool.leaves().map(|leaf| leaf.name.as_str()).collect();
    assert_eq!(names, ["cache", "spare-1", "/My DISKS/x", "special"]);
    assert_eq!(pool.vdevs[1].class, Class::Log);
}

#[test]
fn pasted_forms_give_the_same_pool() {
    let text = status(
        RESILVER,
        "raidz1-0|.replacing-0|..a UNAVAIL was /dev/x|..n ONLINE (resilvering)|.b|.c|logs:|l|spares:|s AVAIL",
    );
    let plain = pool(&text);
    for form in [
        text.replace('\t', "    "),
        text.replace('\t', " "),
        text.replace('\n', "\n\n"),
        text.replace('\n', "\n    "),
        text.replace(
            "\tlogs",
            "errors: List of errors unavailable: permission denied\n\tlogs",
        ),
        text.replace("  (resilvering)", "\n(resilvering)"),
        format!("root@nas:~# zpool status\n{text}root@nas:~# "),
    ] {
        assert_eq!(pool(&form), plain, "{form}");
    }

    let unindented: String = text.lines().flat_map(|line| [line.trim(), "\n"]).collect();
    let flat = pool(&unindented);
    assert_eq!(flat.vdevs, plain.vdevs);
    assert!(has_note(&flat.notes, "lost its indentation"));
}

#[test]
fn flat_json_is_put_back_into_a_tree() {
    let vdevs = json!({
        "a": { "name": "a", "parent": "mirror-0", "state": "ONLINE" },
        "b": { "name": "b", "parent": "mirror-0", "state": "CANT_OPEN" },
        "mirror-0": { "name": "mirror-0", "parent": "tank", "state": "DEGRADED" },
        "tank": { "name": "tank", "state": "DEGRADED" },
    });
    let pool =
        pool(&json!({ "pools": { "tank": { "state": "DEGRADED", "vdevs": vdevs } } }).to_string());
    assert_eq!(pool.vdevs[0].node.kind, Kind::Mirror);
    assert_eq!(pool.vdevs[0].node.children[1].state, State::Unavail);
}

#[test]
fn a_listing_of_zpool_import_is_said_to_be_one() {
    let listing = "   pool: tank\n     id: 1259135241785945\n  state: ONLINE\n config:\n\n\ttank ONLINE\n\t  sda ONLINE\n";
    assert!(refusal(listing).starts_with("line 2: this is from `zpool import`"));
    assert!(refusal("no pools available to import\n").contains("`zpool import`"));
}

#[test]
fn damaged_objects_without_a_path_are_counted() {
    let listed = "Permanent errors have been detected in the following files:\n\n  <metadata>:<0x3d>\n  tank/vm-1:<0x1>\n  /tank/a:b#\nroot@nas:~# ";
    assert_eq!(
        pool(&status("", MIRROR).replace("No known data errors", listed)).permanent_errors,
        Some(3)
    );
}

#[test]
fn work_that_was_never_requested_is_not_running() {
    let pool = pool(&status(
        "none requested\nexpand: none requested\nremove: none requested",
        MIRROR,
    ));
    assert!(pool.scans.is_empty() && pool.notes.is_empty());
}

fn listed(list: &str) -> Pool {
    let mut pools =
        read(&status("", "mirror|.a|.b|mirror|.c|.d").replace("tank", "tank 2")).unwrap();
    assert_eq!(apply_list(list, &mut pools), Ok(vec![]));
    pools.remove(0).unwrap()
}

#[test]
fn every_releases_list_gives_the_same_space() {
    for (list, fragmentation) in [
        (
            "NAME SIZE USED AVAIL CAP HEALTH ALTROOT\ntank 2 4T 1T 3T 25% ONLINE -",
            None,
        ),
        ("NAME HEALTH ALLOC SIZE\ntank 2 ONLINE 1,00T 4,00T", None),
        ("tank 2\t4T\t1T\t3T\t25%\t1.00x\tONLINE\t-", None),
        (
            "tank 2\t4T\t1T\t3T\t7%\t-\t25%\t1.00x\tONLINE\t-",
            Some(0.07),
        ),
        (
            "tank 2\t4T\t1T\t3T\t-\t7%\t25%\t1.00x\tONLINE\t-",
            Some(0.07),
        ),
        (
            "$ zpool list -Hp\ntank 2 4398046511104 1099511627776 3298534883328 - - 7 25 1.00 ONLINE -\n$",
            Some(0.07),
        ),
    ] {
        let space = listed(list).space;
        assert_eq!(
            (space.size, space.allocated, space.fragmentation),
            (Some(4 << 40), Some(1 << 40), fragmentation),
            "{list}"
        );
    }
    assert_eq!(
        listed("tank 2\t25\t7\t4T").space.allocated,
        None,
        "columns chosen with -o cannot be told apart"
    );
}

#[test]
fn unnumbered_vdevs_get_their_sizes_by_order() {
    let pool =
        listed("tank 2\t4T\t3T\t1T\n\tmirror\t2T\t1T\t1T\n\ta\t-\t-\t-\n\tmirror\t2T\t2T\t0\n");
    assert_eq!(
        [0, 1].map(|index| pool.vdevs[index].node.space.allocated),
        [Some(1 << 40), Some(2 << 40)]
    );
    assert!(!pool.may_be_incomplete);
}

#[test]
fn a_list_with_more_than_the_status_is_flagged() {
    let leaves: String = "abcde"
        .chars()
        .map(|leaf| format!("\t{leaf}\t-\t-\t-\n"))
        .collect();
    assert!(listed(&format!("tank 2\t4T\t3T\t1T\n{leaves}")).may_be_incomplete);
    let mut raw = raw(&status("", MIRROR));
    raw.list = Some(Output::new(
        "list",
        "tank\t4T\t1T\t3T\t25%\t1.00x\tONLINE\nother\t4T\t1T\t3T\t25%\t1.00x\tONLINE\n",
    ));
    assert!(has_note(
        &notes::of_report(&report(&raw, "")),
        "The pool other is not assessed"
    ));
}
