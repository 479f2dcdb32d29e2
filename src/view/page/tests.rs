use super::*;
use crate::assess::report::PoolEntry;
use crate::testing::*;

fn page(report: &Report) -> String {
    StatusPage::new(report, Hours::DAY).to_string()
}

fn mirror(second_drive: &str) -> Report {
    report(
        &raw(&status("", &format!("mirror-0|.sda|.sdb {second_drive}"))),
        "",
    )
}

#[test]
fn a_healthy_pool_is_one_line_and_its_picture() {
    let page = page(&mirror("ONLINE"));
    let (open, _) = page
        .split_once("<main>")
        .unwrap()
        .1
        .split_once("<details")
        .unwrap();

    assert!(
        open.contains("Nothing needs doing") && open.contains("<b>tank</b> is whole"),
        "{open}"
    );
    assert_eq!(
        (
            open.matches("class=\"tile ").count(),
            open.matches("no SMART</em>").count()
        ),
        (2, 2)
    );
    assert!(!open.contains("MTTDL") && !page.contains("<svg"));
}

#[test]
fn a_controller_is_named_once_only_if_all_the_drives_share_it() {
    let on = |other: &str| {
        let rows = format!("mirror-0|.pci-0000:00:17.0-ata-1|.pci-0000:{other}-ata-2");
        page(&report(&raw(&status("", &rows)), ""))
    };
    assert!(
        on("00:17.0").contains("ports on 00:17.0")
            && on("00:17.0").contains("<small>port ata-2</small>")
    );
    assert!(
        !on("03:00.0").contains("ports on")
            && on("03:00.0").contains("<small>port ata-2 on 03:00.0</small>")
    );
}

#[test]
fn a_degraded_pool_opens_on_its_plan() {
    let page = page(&mirror("FAULTED"));
    let places =
        ["zpool replace tank", "class=\"tile ", "MTTDL"].map(|part| page.find(part).unwrap());

    assert!(places.is_sorted() && !page.contains("Nothing needs doing"));
    assert!(page.contains("If one more drive fails, it is lost."));
}

#[test]
fn nothing_is_calm_that_is_stale_unknown_or_only_silenced() {
    let mut silenced = mirror("FAULTED");
    silenced.alerts.clear();
    let mut stale = mirror("ONLINE");
    let PoolEntry::Assessed(pool) = &mut stale.pools[0] else {
        panic!("it was read")
    };
    pool.stale = true;
    let unreadable = report(
        &raw("  pool: tank\n state: ONLINE\nconfig:\n\n\tnonsense\n"),
        "",
    );

    for (report, sign) in [
        (silenced, "<title>WARNING"),
        (stale, "Stale. As read"),
        (unreadable, "? Unknown"),
    ] {
        let page = page(&report);
        assert!(page.contains(sign), "{page}");
        assert!(
            !page.contains("Nothing needs doing")
                && !page.contains("pool calm")
                && !page.contains("<title>OK")
        );
    }
}
