//! The status page: first what needs doing, then each healthy pool as one line and its picture.
//!
//! `templates/status.html` lays it out, and calls the functions here and what this file imports.
//! The template escapes all text, since names and models come from outside.

mod tiles;

use super::history::Panel;
use super::overview::{self, Level, RankedPool};
use super::{numbers, wording};
use crate::assess::history::History;
use crate::assess::pools::Leaf;
use crate::assess::report::{PoolReport, Report};
use crate::facts::device_name::short;
use crate::facts::units::Hours;
use crate::read::raw::Origin;
use askama::Template;

/// A fact of more bytes than this is a paragraph, and not a row of the table.
const LONG_FACT: usize = 70;

#[derive(Template)]
#[template(path = "status.html")]
pub struct StatusPage<'a> {
    report: &'a Report,
    /// The worst first.
    pools: Vec<RankedPool<'a>>,
    history: Option<&'a History>,
    refresh_seconds: u64,
}

impl<'a> StatusPage<'a> {
    pub fn new(report: &'a Report, interval: Hours) -> Self {
        // The browser reloads as often as the daemon reads the pools, within bounds.
        let refresh_seconds = (interval.seconds() as u64).clamp(5, 60);
        Self {
            report,
            pools: overview::worst_first(report),
            history: None,
            refresh_seconds,
        }
    }

    pub fn with_history(self, history: &'a History) -> Self {
        Self {
            history: Some(history),
            ..self
        }
    }

    fn is_demo(&self) -> bool {
        self.report.source == Origin::Demo
    }

    /// The whole machine in a word, for the browser's tab.
    fn title(&self) -> &'static str {
        let report = self.report;
        // This comes first, or a tab left open would say OK of pools that are no longer read.
        if !report.collectors.zpool.success || report.stale {
            return "STALE";
        }

        let of_pools = self.pools.iter().map(|ranked| ranked.level);
        let of_alerts = report.alerts.iter().map(|alert| Level::of(alert.severity));
        match of_pools.chain(of_alerts).min() {
            Some(Level::Critical) => "CRITICAL",
            Some(Level::Warning) => "WARNING",
            Some(Level::Ok) if report.unknown().next().is_none() => "OK",
            None if report.pools.is_empty() => "NO POOLS",
            _ => "UNKNOWN",
        }
    }

    fn is_all_well(&self) -> bool {
        self.title() == "OK"
    }

    fn troubled(&self) -> Vec<RankedPool<'a>> {
        let pools = self.pools.iter().copied();
        pools.filter(|ranked| ranked.level != Level::Ok).collect()
    }

    fn calm(&self) -> Vec<&'a PoolReport> {
        let calm = self.pools.iter().filter(|ranked| ranked.level == Level::Ok);
        calm.map(|ranked| ranked.pool).collect()
    }

    /// The pool's line in the list of those that need attention.
    fn first_step(&self, pool: &PoolReport) -> String {
        if pool.stale {
            "Its figures are stale.".to_owned()
        } else if let Some(step) = pool.advice.first() {
            wording::advice::summary(step)
        } else if let Some(alert) = overview::alerts_of(pool, self.report).next() {
            alert.summary.clone()
        } else {
            wording::verdict::of_pool(pool)
        }
    }

    fn history(&self, pool: &'a PoolReport) -> Option<Panel<'a>> {
        Panel::new(self.history?, pool, self.report.generated_at)
    }
}

/// A class for its colour, and a sign and a word for those who see none.
fn badge(level: &Level) -> (&'static str, &'static str) {
    match level {
        Level::Critical => ("critical", "✖ Critical"),
        Level::Warning => ("warning", "▲ Warning"),
        Level::Unknown => ("unknown", "? Unknown"),
        Level::Ok => ("ok", "✔ OK"),
    }
}

/// The verdict's opening name, and the rest of it.
fn split_name(pool: &PoolReport) -> (&str, String) {
    let verdict = wording::verdict::of_pool(pool);
    match verdict.strip_prefix(&pool.name) {
        Some(rest) => (&pool.name, rest.to_owned()),
        None => ("", verdict),
    }
}

/// The drives that are gone, and then the likeliest to fail, each with its vdev.
fn by_afr(pool: &PoolReport) -> Vec<(&str, &Leaf)> {
    let mut drives: Vec<_> = pool.drives().collect();
    drives.sort_by(|(_, one), (_, other)| urgency(other).total_cmp(&urgency(one)));
    drives
}

fn urgency(member: &Leaf) -> f64 {
    if member.node.state.is_present() {
        member.drive.rating.afr.0
    } else {
        f64::MAX
    }
}

#[cfg(test)]
mod tests {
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
}
