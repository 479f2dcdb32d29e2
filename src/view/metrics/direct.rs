//! Writing samples straight into the text, for the families that have one for each drive or vdev.
//!
//! These are nearly all of a scrape. The `prometheus` crate's encoder copies and escapes the labels
//! again for each sample, which is too slow for a large pool. The text is the same.

use super::encode::{Label, PREFIX, is_counter};
use std::fmt::Write;

/// Up to here, a whole `f64` and an integer are printed with the same digits.
const LARGEST_PLAIN_INTEGER: f64 = 1e15;

/// `help` is our own text, and needs no escaping.
pub fn header(out: &mut String, name: &str, help: &str) {
    let kind = if is_counter(name) { "counter" } else { "gauge" };
    out.extend(["# HELP ", PREFIX, name, " ", help, "\n"]);
    out.extend(["# TYPE ", PREFIX, name, " ", kind, "\n"]);
}

/// Adds to a list such as `pool="tank",drive="Z30A"`.
pub fn add_labels(list: &mut String, labels: &[Label]) {
    for (name, value) in labels {
        if !list.is_empty() {
            list.push(',');
        }
        list.push_str(name);
        list.push_str("=\"");
        add_escaped(list, value);
        list.push('"');
    }
}

fn add_escaped(list: &mut String, value: &str) {
    let is_special = |byte: u8| matches!(byte, b'\\' | b'"' | b'\n');
    if value.bytes().any(is_special) {
        let escaped = value
            .replace('\\', r"\\")
            .replace('"', "\\\"")
            .replace('\n', r"\n");
        list.push_str(&escaped);
    } else {
        list.push_str(value);
    }
}

/// `shared` is a list of at least one label that [`add_labels`] made, and the sample's `own` follow it.
pub fn sample(out: &mut String, name: &str, shared: &str, own: &[Label], value: f64) {
    for piece in [PREFIX, name, "{", shared] {
        out.push_str(piece);
    }
    add_labels(out, own);
    out.push_str("} ");

    // Most values are counts, and an integer is much quicker to print.
    let is_count =
        value.is_sign_positive() && value < LARGEST_PLAIN_INTEGER && value as u64 as f64 == value;
    // Writing to a `String` cannot fail.
    let _ = if is_count {
        writeln!(out, "{}", value as u64)
    } else {
        writeln!(out, "{value}")
    };
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::metrics::encode::Family;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded_cases(512))]

        #[test]
        fn the_text_is_that_of_the_prometheus_crate(
            name in "errors(_total)?",
            pool in "[a-z\\\\\"\n\r{}=, é]{0,8}",
            drive in ".{0,8}",
            value in prop_oneof![
                proptest::num::f64::ANY,
                any::<u32>().prop_map(f64::from),
                any::<u64>().prop_map(|count| count as f64),
            ],
        ) {
            let labels = [("pool", pool.as_str()), ("drive", drive.as_str())];
            let mut expected = String::new();
            let mut family = Family::new(&name, "Some help.");
            family.add(&labels, value);
            family.write(&mut expected);

            let mut list = String::new();
            add_labels(&mut list, &labels[..1]);
            let mut text = String::new();
            header(&mut text, &name, "Some help.");
            sample(&mut text, &name, &list, &labels[1..], value);

            prop_assert_eq!(text, expected);
        }
    }
}
