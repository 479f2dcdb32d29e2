//! The status page: first what needs doing, then each healthy pool as one line and its picture.
//! The template escapes all text.

use super::history::Panel;
use super::phrases::{self, Level};
use crate::assess::history::History;
use crate::assess::pools::{DriveReport, SmartStatus, VdevReport};
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::Alert;
use crate::facts::device_name::short;
use crate::facts::place::Place;
use crate::facts::topology::State;
use crate::facts::units::Hours;
use crate::view::wording;
use crate::view::words;
use askama::Template;

/// The upper ends of the AFR bands by which drives are shaded.
const SHADES: [f64; 3] = [0.02, 0.1, 0.5];
/// A pool with more drives than this gets smaller tiles.
const MANY_DRIVES: usize = 10;
/// A fact of more bytes than this is a paragraph, and not a row of the table.
const LONG_FACT: usize = 70;

#[derive(Template)]
#[template(path = "status.html")]
pub struct StatusPage<'a> {
    report: &'a Report,
    /// The worst first.
    pools: Vec<(Level, &'a PoolReport)>,
    history: Option<&'a History>,
    refresh_seconds: u64,
}

impl<'a> StatusPage<'a> {
    pub fn new(report: &'a Report, interval: Hours) -> Self {
        let refresh_seconds = (interval.seconds() as u64).clamp(5, 60);
        Self {
            report,
            pools: phrases::worst_first(report),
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

    fn title(&self) -> &'static str {
        let of_pools = self.pools.iter().map(|&(level, _)| level);
        let of_alerts = self
            .report
            .alerts
            .iter()
            .map(|alert| Level::of(alert.severity));
        match of_pools.chain(of_alerts).min() {
            _ if !self.report.collectors.zpool.success || self.report.stale => "STALE",
            Some(Level::Critical) => "CRITICAL",
            Some(Level::Warning) => "WARNING",
            Some(Level::Ok) if self.report.unknown().next().is_none() => "OK",
            None if self.report.pools.is_empty() => "NO POOLS",
            _ => "UNKNOWN",
        }
    }

    fn is_all_well(&self) -> bool {
        self.title() == "OK"
    }

    fn troubled(&self) -> Vec<(Level, &'a PoolReport)> {
        self.pools
            .iter()
            .copied()
            .filter(|&(level, _)| level != Level::Ok)
            .collect()
    }

    fn calm(&self) -> Vec<&'a PoolReport> {
        self.pools
            .iter()
            .filter(|&&(level, _)| level == Level::Ok)
            .map(|&(_, pool)| pool)
            .collect()
    }

    fn alerts_of(&self, pool: &PoolReport) -> Vec<&'a Alert> {
        self.report
            .alerts
            .iter()
            .filter(|alert| alert.pool.as_ref() == Some(&pool.name))
            .collect()
    }

    fn alerts_of_no_assessed_pool(&self) -> Vec<&'a Alert> {
        let has_a_card = |alert: &Alert| {
            self.pools
                .iter()
                .any(|(_, pool)| alert.pool.as_ref() == Some(&pool.name))
        };
        self.report
            .alerts
            .iter()
            .filter(|alert| !has_a_card(alert))
            .collect()
    }

    fn first_step(&self, pool: &'a PoolReport) -> String {
        match (pool.advice.first(), self.alerts_of(pool).first()) {
            _ if pool.stale => "Its figures are stale.".into(),
            (Some(step), _) => wording::advice::summary(step),
            (None, Some(&alert)) => alert.summary.clone(),
            (None, None) => wording::verdict::of_pool(pool),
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

/// A pool that was built without redundancy is told so in words, and not framed in red for ever.
fn is_exposed(pool: &PoolReport, vdev: &VdevReport) -> bool {
    let is_last_copy = vdev.fault_tolerance <= 0
        && (vdev.missing > 0 || pool.vital_vdevs().any(|other| other.parity > 0));
    vdev.class.is_vital() && (is_last_copy || pool.unavailable)
}

fn shade(member: &DriveReport) -> String {
    let band = SHADES
        .iter()
        .filter(|&&top| member.drive.rating.afr.0 > top)
        .count();
    if member.leaf.state.is_present() {
        format!("band{band}")
    } else {
        "gone".to_owned()
    }
}

/// The end of the drive's tag, which is the part that differs from its neighbours'.
fn tile_name(member: &DriveReport) -> String {
    let tag = member.tag();
    match tag.char_indices().rev().nth(7) {
        Some((start, _)) if start > 2 => format!("…{}", &tag[start..]),
        _ => tag.to_owned(),
    }
}

/// A brief place as its slot or port, and the rest: `slot 3`, and `of front shelf`.
fn split_place(place: &Place) -> (&str, &str) {
    let brief = wording::place::brief(place);
    let joint = brief
        .find(" of ")
        .or(brief.find(" on "))
        .filter(|_| place.label.is_none());
    joint.map_or((brief, ""), |joint| (&brief[..joint], &brief[joint + 1..]))
}

/// The enclosure or controller that all of a group's placed drives share, to be said once. It may be empty.
fn shared_place(drives: &[DriveReport]) -> String {
    let mut places = drives
        .iter()
        .filter_map(|member| member.drive.place.as_deref())
        .map(split_place);
    match places.next() {
        Some((socket, rest)) if !rest.is_empty() && places.all(|(_, other)| other == rest) => {
            format!("{}s {rest}", socket.split(' ').next().unwrap_or_default())
        }
        _ => String::new(),
    }
}

fn tile_place(member: &DriveReport, shared: &str) -> Option<String> {
    let place = member.drive.place.as_deref()?;
    let text = if shared.is_empty() {
        wording::place::brief(place)
    } else {
        split_place(place).0
    };
    Some(format!("{}{text}", wording::place::caveat(place)))
}

/// What a tile says besides the rate. A sound drive has nothing.
fn flags(member: &DriveReport) -> Vec<&str> {
    let (drive, leaf) = (&member.drive, &member.leaf);
    let state = phrases::leaf_state(member);
    if !leaf.state.is_present() {
        return vec![state];
    }

    let flags = [
        (
            state != State::Online.word() && leaf.state != State::Avail,
            state,
        ),
        (leaf.error_cause.is_some(), "errors"),
        (drive.smr, "SMR"),
        (
            drive
                .firmware_fault
                .as_ref()
                .is_some_and(|fault| fault.is_affected),
            "bad firmware",
        ),
        (drive.smart == SmartStatus::None, "no SMART"),
        (drive.smart == SmartStatus::Stale, "old SMART"),
    ];
    flags
        .into_iter()
        .filter_map(|(applies, flag)| applies.then_some(flag))
        .collect()
}

fn by_afr(pool: &PoolReport) -> Vec<(&str, &DriveReport)> {
    let rank = |member: &DriveReport| {
        if member.leaf.state.is_present() {
            member.drive.rating.afr.0
        } else {
            f64::MAX
        }
    };
    let mut drives: Vec<_> = pool.drives().collect();
    drives.sort_by(|(_, one), (_, other)| rank(other).total_cmp(&rank(one)));
    drives
}

#[cfg(test)]
mod tests {
    use super::*;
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
        let crate::assess::report::PoolEntry::Assessed(pool) = &mut stale.pools[0] else {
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
