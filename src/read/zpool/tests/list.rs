//! `zpool list`, added to a status.

use super::*;
use crate::read::raw::Output;
use crate::read::zpool::apply_list;
use crate::testing::*;
use crate::view::wording::notes;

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
