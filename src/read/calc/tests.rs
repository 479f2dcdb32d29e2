use super::record_size;
use crate::facts::layout::Layout;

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
        let refusal = text.parse::<Layout>().unwrap_err();
        assert!(refusal.contains(cause), "{text}");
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
}

#[test]
fn a_record_size_that_zfs_would_not_take_is_refused() {
    for text in ["100K", "32M", "256", "K", "99999999999999999M"] {
        assert!(record_size(text).is_err(), "{text}");
    }
}
