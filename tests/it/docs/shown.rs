//! Holding the output that a page shows against what is printed, and bringing it up to date.

use regex::Regex;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::LazyLock;

/// On a line of its own, it stands for any lines.
const GAP: &str = "...";

static MOMENT: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}:[0-9:.]+Z?)?").unwrap());
/// A float's last digits differ between maths libraries.
static LONG_FLOAT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(\.0*[0-9]{8})[0-9]+").unwrap());

/// `shown` itself if it is true. Otherwise each part between its gaps becomes the printed lines
/// that are most like it.
pub fn renew(shown: &str, printed: &str) -> String {
    let shown_lines: Vec<&str> = shown.lines().collect();
    let parts: Vec<&[&str]> = shown_lines.split(|line| *line == GAP).collect();
    let printed: Vec<&str> = printed.lines().map(str::trim_end).collect();

    let mut renewed = Vec::new();
    let mut rest = &printed[..];
    for (index, &part) in parts.iter().enumerate() {
        let edges = Edges {
            opens: index == 0,
            closes: index == parts.len() - 1,
        };
        if !edges.opens {
            renewed.push(GAP);
        }
        if part.is_empty() && parts.len() > 1 {
            continue;
        }

        let exact = find(part, rest, edges);
        let range = exact.clone().unwrap_or_else(|| nearest(part, rest, edges));
        // Lines that are true keep their dates.
        renewed.extend(if exact.is_some() {
            part
        } else {
            &rest[range.clone()]
        });
        rest = &rest[range.end..];
    }
    renewed.iter().map(|line| format!("{line}\n")).collect()
}

/// Whether a part has no gap before it, and none after, and so is tied to that end of the output.
#[derive(Clone, Copy)]
struct Edges {
    opens: bool,
    closes: bool,
}

fn find(part: &[&str], printed: &[&str], edges: Edges) -> Option<Range<usize>> {
    let part: Vec<String> = part.iter().copied().map(steady).collect();
    let printed: Vec<String> = printed.iter().copied().map(steady).collect();
    (0..=printed.len().checked_sub(part.len())?)
        .map(|start| start..start + part.len())
        .filter(|range| !edges.opens || range.start == 0)
        .filter(|range| !edges.closes || range.end == printed.len())
        .find(|range| printed[range.clone()] == part)
}

/// From the line most like the part's first to the one most like its last.
fn nearest(part: &[&str], printed: &[&str], edges: Edges) -> Range<usize> {
    let start = match part.first() {
        Some(first) if !edges.opens => most_like(first, printed),
        _ => 0,
    };
    let end = match part.last() {
        Some(last) if !edges.closes => start + most_like(last, &printed[start..]) + 1,
        _ => printed.len(),
    };
    start..end.min(printed.len())
}

/// The index of the first line that has the most words in common with `wanted`.
fn most_like(wanted: &str, lines: &[&str]) -> usize {
    let wanted: BTreeSet<&str> = wanted.split_whitespace().collect();
    let words_in_common = |&index: &usize| {
        let words: BTreeSet<&str> = lines[index].split_whitespace().collect();
        words.intersection(&wanted).count()
    };
    (0..lines.len())
        .rev()
        .max_by_key(words_in_common)
        .unwrap_or(0)
}

/// The line without what changes from run to run.
fn steady(line: &str) -> String {
    let undated = MOMENT.replace_all(line.trim_end(), "DATE");
    LONG_FLOAT.replace_all(&undated, "$1").into_owned()
}

#[test]
fn output_that_is_true_is_kept_with_its_gaps_and_dates() {
    let printed = "head\nat 2031-05-06 07:08 it broke\nmore\ntail\n";
    for shown in [
        "...\nat 2026-12-20 09:00 it broke\n...\n",
        "head\n...\ntail\n",
        printed,
    ] {
        assert_eq!(renew(shown, printed), shown);
    }
}

#[test]
fn output_that_is_changed_missing_or_out_of_order_is_renewed() {
    let printed = "head\nrisk 1 in 9\nnew line\nthe end\ntail\n";
    assert_eq!(
        renew("...\nrisk 1 in 5\nthe end\n...\n", printed),
        "...\nrisk 1 in 9\nnew line\nthe end\n...\n"
    );
    assert_eq!(renew("head\n", printed), printed);
    assert_eq!(renew("", printed), printed);
    for shown in ["...\ntail\n...\nhead\n...\n", "tail\n...\n", "...\nhead\n"] {
        assert_ne!(renew(shown, printed), shown);
    }
}
