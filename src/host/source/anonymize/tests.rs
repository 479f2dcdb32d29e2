//! Nothing of the owner's gets through, whatever form it takes and wherever it is.

use super::*;
use crate::testing::{add_smart, raw, seeded_cases, status};
use proptest::prelude::*;

const SMART_TEXT: &str = "\
smartctl 7.4 2023-08-01 r5530 [x86_64-linux-6.1-quokka] (local build)
Device Model:     ST4000DM000-1F2168
Serial Number:    QUOKKA-1
Add. Product Id:  quokka
  9 Power_On_Hours -O--CK 1 1 0 - 50000
Serial Number:    QUOKKA-2
";

fn all_text(raw: &Raw) -> String {
    let mut clean = anonymize(raw, "nas");
    // A reading is parsed from the text, which is there too.
    clean
        .smart
        .iter_mut()
        .for_each(|smart| smart.parsed = Default::default());
    format!("{clean:?}").to_lowercase()
}

#[track_caller]
fn assert_hidden(raw: &Raw) {
    let text = all_text(raw);
    assert!(
        !text.contains("quokka") && !text.contains("168.77"),
        "{text}"
    );
}

fn with_smart(text: &str) -> Raw {
    let mut raw = raw(&status("", "sda"));
    let output = Output::new("smart", text);
    raw.smart.push(SmartOutput::new(output, "quokka", None));
    raw
}

#[test]
fn no_name_of_a_leaf_survives_even_in_a_status_that_is_cut_short() {
    for leaf in [
        "/dev/disk/by-id/dm-name-quokka--vg-lv",
        "dm-uuid-CRYPT-LUKS2-0123456789abcdef0123456789abcdef-quokka",
        "/dev/gpt/quokka.eli",
        "/dev/mapper/ata-quokka_crypt1",
        "/home/quokka/pool.img",
        "pci-quokka",
        "draid-quokka",
        "virtio-quokka1",
        "scsi-SLIO-ORG_quokka_1234567",
        "ata-ST4000DM000_QUOKKA1-part1",
        "ip-192.168.77.1:3260-iscsi-iqn.2005-10.org.quokka:a-lun-0",
        "123456789012345 UNAVAIL was /dev/disk/by-partlabel/quokka disk",
    ] {
        let whole = status("", &format!("mirror-0 | .{leaf} | .sdb"));
        let (cut, _) = whole.split_once("sdb").unwrap();
        assert_hidden(&raw(&whole));
        assert_hidden(&raw(cut));
    }
}

#[test]
fn names_in_the_entries_of_a_status_are_replaced() {
    let files = "Permanent errors have been detected in the following files:\n\n\
        \tpool:<0x1>\n\tpool:/quokka\n\t/pool/quokka\n\tscan: quokka\n";
    let pool = status("", "sda").replace("tank", "pool");
    assert_hidden(&raw(&pool.replace("No known data errors", files)));

    for entry in [
        "remove: Evacuation of my quokka in progress since Sat Dec 19 08:00:00 2026",
        "action: The pool must be exported from quokka (hostid=7f0101)",
        "comment: quokka\n\tand quokka",
    ] {
        assert_hidden(&raw(&pool.replace("config:", &format!("{entry}\nconfig:"))));
    }
    assert_hidden(&raw(
        "  pool: tank\nstatus: One or more\nquokka wrote:\nmy quokka",
    ));
}

#[test]
fn only_what_is_read_is_kept_of_smartctls_output() {
    assert_hidden(&with_smart(SMART_TEXT));
    assert_hidden(&with_smart(
        r#"{"smartctl": {"platform_info": "quokka", "messages": [{"string": "/dev/gpt/quokka: no"}]},
        "device": {"name": "/dev/mapper/quokka", "info_name": "quokka"}, "later_key": "quokka"}"#,
    ));
    assert!(all_text(&with_smart(SMART_TEXT)).contains("st4000dm000-1f2168"));
}

#[test]
fn only_what_is_read_is_kept_of_other_json() {
    let mut raw = raw(
        r#"{"pools": {"tank": {"state": "ONLINE", "comment": "quokka", "errlist": ["/quokka"],
        "vdevs": {"tank": {"vdevs": {"quokka": {"state": "ONLINE", "serial": "quokka"}}}}}}}"#,
    );
    let list = r#"{"pools": {"tank": {"properties": {"comment": {"value": "quokka"}}}}}"#;
    let lsblk =
        r#"{"blockdevices": [{"name": "dm-quokka", "label": "quokka", "mountpoint": "/quokka"}]}"#;
    raw.list = Some(Output::new("list", list));
    raw.lsblk = Some(Output::new("lsblk", lsblk));
    raw.broke_off = Some(StatusError::other("sudo: unable to resolve host quokka"));
    assert_hidden(&raw);
}

#[test]
fn a_serial_that_is_cut_short_is_still_part_of_the_whole() {
    let mut raw = raw(&status("", "scsi-SATA_ST12000NM0008_WCC7K0123"));
    add_smart(&mut raw, "sda", "WD-WCC7K0123", 1, 0);
    add_smart(&mut raw, "sdb", "WD-WCC7K0124", 1, 0);

    let [cut, whole, other] = &serials(&anonymize(&raw, "nas"))[..] else {
        panic!("a serial is lost");
    };
    assert!(whole.contains(cut) && !other.contains(cut) && !whole.contains("WCC"));
}

#[test]
fn what_tells_nothing_is_left_as_it_is() {
    let scan = "resilver in progress since Sat Dec 19 08:00:00 2026\n\
        \t1.20T / 4T scanned at 900M/s, 1023G issued at 1.1G/s, 50.00% done, 05:30:00 to go";
    let rows = "draid2:4d:12c:2s-0 | .spare-0 | ..sdab1 FAULTED too many errors \
        | ..draid2-0-0 ONLINE (resilvering) | ./dev/disk/by-path/pci-0000:00:1f.2-ata-1 \
        | logs: | nvme0n1p2";
    let text = status(scan, rows).replace("0 0 0", "0 123456 1016K");
    assert_eq!(&*anonymize(&raw(&text), "nas").status.text, text);
}

proptest! {
    #![proptest_config(seeded_cases(200))]

    #[test]
    fn a_prompt_is_dropped_wherever_the_output_is_cut(
        prompt in prop::sample::select(vec![
            "quokka@quokka ~ % zpool status",
            "[quokka@quokka quokka]$ ",
            "\nquokka% zpool status",
            "\n~/quokka on quokka\n❯ zpool status",
            "\nDec 19 08:00:00 quokka sudo: it failed",
        ]),
        cut in any::<prop::sample::Index>(),
    ) {
        let pool = status("scrub in progress\n\t5% done", "mirror-0 | .sda | .sdb");
        let cut_short = |text: &str| format!("{}{prompt}\n", &text[..cut.index(text.len())]);

        let mut raw = with_smart(&cut_short(&SMART_TEXT.replace("QUOKKA", "Z30")));
        raw.status = Output::new("status", cut_short(&pool) + &pool.replace("tank", "other"));
        raw.list = Some(Output::new("list", cut_short("tank 4T 1T 3T - ONLINE -\n")));
        assert_hidden(&raw);
    }
}
