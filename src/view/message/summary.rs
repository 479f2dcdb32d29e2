//! The words of the weekly summary: each pool, what still fires, the drives to watch, and the mutes.
//!
//! It is read on a phone, so it has a fixed room however large the machine. The worst come first,
//! and what does not fit is counted. It is also the sign of life, so it says what it cannot see.

use super::form::fit::{CHARACTERS, clip, length};
use super::{Message, Paragraph, plain_text};
use crate::assess::memory::Memory;
use crate::assess::pools::{Leaf, ScanKind, SmartStatus};
use crate::assess::report::{PoolReport, Report};
use crate::facts::alert::{Alert, AlertName, Severity, Silence};
use crate::facts::coefficients::FactorName;
use crate::facts::mute::Mute;
use crate::facts::topology::UnreadablePool;
use crate::notify::Change;
use crate::view::numbers::{afr, bytes, count, duration, odds};
use crate::view::overview::{self, Level};
use crate::view::wording::{mute, rate};
use std::collections::BTreeSet;

/// In characters. With its footer that is within Pushover's limit, the lowest, and about one screen.
const ROOM: usize = 900;
/// More than that room can hold.
const MOST_POOLS: usize = 8;
/// Of each list under the pools.
const MOST_ITEMS: usize = 4;
/// Outside text can be of any length, and must not push out the rest.
const LONGEST_NAME: usize = 40;
const LONGEST_ITEM: usize = 110;
const LONGEST_BANNER: usize = 200;
/// A sign of trouble that raises a drive's rate by less does not make it one to watch.
const WORRYING_FACTOR: f64 = 2.0;

/// `settling` names the pools whose all-clear the reader has yet to get.
pub fn message(report: &Report, memory: &Memory, settling: &[String]) -> Message {
    let contents = Contents {
        banners: banners(report),
        pools: pools(report, memory, settling),
        lists: [
            ("Standing", standing_alerts(report)),
            ("To watch", drives_to_watch(report)),
            ("Muted", report.mutes.iter().map(muted).collect()),
        ],
        unread_drives: unread_drives(report),
    };
    Message {
        change: Change::Summary,
        // No form shows it.
        severity: Severity::Warning,
        alert: AlertName::ZpoolRiskSummary,
        alerts: Vec::new(),
        pool: None,
        since: report.generated_at,
        summary: headline(report, &contents.pools),
        description: None,
        paragraphs: contents.as_much_as_fits(),
    }
}

/// All that there is to say.
struct Contents {
    banners: Vec<String>,
    /// The worst first.
    pools: Vec<PoolLine>,
    /// Each with its label.
    lists: [(&'static str, Vec<String>); 3],
    unread_drives: Option<String>,
}

struct PoolLine {
    level: Level,
    text: String,
}

impl Contents {
    /// The lists are shortened before the pools are.
    fn as_much_as_fits(&self) -> Vec<Paragraph> {
        for pools in (1..=MOST_POOLS).rev() {
            for items in (1..=MOST_ITEMS).rev() {
                let paragraphs = self.paragraphs(pools, items);
                if length(&plain_text(&paragraphs), CHARACTERS) <= ROOM {
                    return paragraphs;
                }
            }
        }
        self.paragraphs(0, 1)
    }

    fn paragraphs(&self, most_pools: usize, most_items: usize) -> Vec<Paragraph> {
        let (shown, others) = self.pools.split_at(most_pools.min(self.pools.len()));

        let mut texts = self.banners.clone();
        texts.extend(shown.iter().map(|pool| pool.text.clone()));
        if !others.is_empty() {
            let pools = count(others.len() as f64, "pool");
            texts.push(format!("{pools} not shown: {}.", tally(others)));
        }
        for (label, items) in &self.lists {
            texts.extend(list(label, items, most_items));
        }
        texts.extend(self.unread_drives.clone());
        texts.into_iter().map(Paragraph::Prose).collect()
    }
}

/// `To watch: a; b; and 3 more.`
fn list(label: &str, items: &[String], most: usize) -> Option<String> {
    let clipped = |item: &String| {
        let clipped = clip(item, LONGEST_ITEM, CHARACTERS);
        match clipped.rsplit_once(", ") {
            Some((whole_clauses, _)) if clipped != *item => format!("{whole_clauses}, …"),
            _ => clipped,
        }
    };
    let mut shown: Vec<String> = items.iter().take(most).map(clipped).collect();
    if items.len() > most {
        shown.push(format!("and {} more", items.len() - most));
    }
    (!shown.is_empty()).then(|| format!("{label}: {}.", shown.join("; ")))
}

fn headline(report: &Report, pools: &[PoolLine]) -> String {
    let is_blind = !report.collectors.zpool.success && report.assessed().all(|pool| pool.stale);
    let has_other_alerts = !overview::alerts_of_no_assessed_pool(report).is_empty();
    let is_all_ok = pools.iter().all(|pool| pool.level == Level::Ok);

    let how_many = count(pools.len() as f64, "pool");
    match pools {
        _ if is_blind => "The pools cannot be read".to_owned(),
        [] => "There are no pools".to_owned(),
        _ if is_all_ok && has_other_alerts => format!("{how_many} OK, but an alert stands"),
        _ if is_all_ok => format!("{how_many} OK"),
        _ => format!("{how_many}: {}", tally(pools)),
    }
}

/// `1 critical, 2 OK`, of pools that are in the order of their levels.
fn tally(pools: &[PoolLine]) -> String {
    let groups = pools.chunk_by(|one, other| one.level == other.level);
    let counted = groups.map(|group| format!("{} {}", group.len(), level_word(group[0].level)));
    counted.collect::<Vec<_>>().join(", ")
}

fn level_word(level: Level) -> &'static str {
    match level {
        Level::Critical => "critical",
        Level::Warning => "warning",
        Level::Unknown => "unknown",
        Level::Ok => "OK",
    }
}

fn banners(report: &Report) -> Vec<String> {
    let banners = overview::banners_on_figures(report).into_iter();
    banners
        .map(|banner| clip(&banner.text, LONGEST_BANNER, CHARACTERS))
        .collect()
}

// The pools.

fn pools(report: &Report, memory: &Memory, settling: &[String]) -> Vec<PoolLine> {
    let mut ranked = overview::worst_first(report);
    let risk = |pool: &PoolReport| pool.figures.loss_probability.month.0;
    ranked.sort_by(|one, other| risk(other.pool).total_cmp(&risk(one.pool)));

    let mut lines = Vec::new();
    for overview::RankedPool { level, pool } in ranked {
        let mut line = PoolLine::new(level, &pool.name, &figures(pool));
        if level == Level::Ok && settling.contains(&pool.name) {
            let text = format!("its trouble is too recent to call over. {}", figures(pool));
            line = PoolLine::new(Level::Warning, &pool.name, &text);
        }
        lines.push(line);
    }
    lines.extend(report.unknown().map(PoolLine::of_unreadable));
    lines.extend(absent_pools(report, memory));

    lines.sort_by_key(|line| line.level);
    lines
}

/// Those that the daemon has seen before. Their alert may still be waiting, as just after a boot.
fn absent_pools(report: &Report, memory: &Memory) -> Vec<PoolLine> {
    let assessed = report.assessed().map(|pool| &pool.name);
    let listed: BTreeSet<&String> = assessed
        .chain(report.unknown().map(|it| &it.name))
        .collect();
    let (level, text) = if report.collectors.zpool.success {
        (Level::Critical, "ZFS no longer lists it.")
    } else {
        (Level::Unknown, "it cannot be read.")
    };

    let absent = memory.pools.keys().filter(|name| !listed.contains(name));
    absent
        .map(|name| PoolLine::new(level, name, text))
        .collect()
}

impl PoolLine {
    fn new(level: Level, name: &str, text: &str) -> Self {
        let name = clip(name, LONGEST_NAME, CHARACTERS);
        Self {
            level,
            text: format!("{name} ({}): {text}", level_word(level)),
        }
    }

    fn of_unreadable(pool: &UnreadablePool) -> Self {
        let level = if pool.is_unavailable() {
            Level::Critical
        } else {
            Level::Unknown
        };
        let text = match &pool.state {
            Some(state) => format!("{:.LONGEST_NAME$}, and no more can be read.", state.word()),
            None => "it cannot be read.".to_owned(),
        };
        Self::new(level, &pool.name, &text)
    }
}

/// `ONLINE. Chance of loss in 30 days: 1 in 2,400. 62% full, 12.0 TiB free. Scrubbed 5 days ago, …`
fn figures(pool: &PoolReport) -> String {
    let mut state = format!("{:.LONGEST_NAME$}", pool.state.word());
    if pool.missing > 0 {
        state += &format!(", {} missing", count(pool.missing as f64, "drive"));
    }
    if pool.scan.kind == ScanKind::Resilver {
        state += ", resilvering";
    }
    if pool.stale {
        state = format!("as of {} ago, {state}", duration(pool.age));
    }

    if pool.unavailable {
        return format!("{state}. Its data is out of reach.");
    }
    let chance = odds(pool.figures.loss_probability.month);
    let [space, scrub] = [space(pool), last_scrub(pool)];
    format!("{state}. Chance of loss in 30 days: {chance}. {space}. {scrub}.")
}

fn space(pool: &PoolReport) -> String {
    let sizes = pool.size_bytes.zip(pool.allocated_bytes);
    let Some((fullness, (size, allocated))) = pool.fullness().zip(sizes) else {
        return "Space unknown".to_owned();
    };
    let free = bytes(size.saturating_sub(allocated));
    format!("{:.0}% full, {free} free", fullness * 100.0)
}

fn last_scrub(pool: &PoolReport) -> String {
    let scan = &pool.scan;
    let mut text = match scan.last_scrub.and(scan.unscrubbed) {
        Some(ago) => format!("Scrubbed {} ago, {}", duration(ago), scrub_result(pool)),
        None => "No finished scrub is known".to_owned(),
    };
    if scan.kind == ScanKind::Scrub {
        text += "; one is running";
    }
    text
}

fn scrub_result(pool: &PoolReport) -> String {
    let mut text = match pool.scan.last_scrub_repaired {
        Some(0) => "repaired nothing".to_owned(),
        Some(repaired) => format!("repaired {}", bytes(repaired)),
        None => "repairs unknown".to_owned(),
    };
    if let Some(errors @ 1..) = pool.scan.last_scrub_errors {
        text += &format!(", left {}", count(errors as f64, "error"));
    }
    text
}

// The lists under them.

/// The gravest first. An outage raises several alerts, and the first speaks for them.
fn standing_alerts(report: &Report) -> Vec<String> {
    let mut alerts: Vec<&Alert> = report.alerts.iter().collect();
    alerts.retain(|alert| matches!(alert.silence, None | Some(Silence::Muted)));
    alerts.sort_by_key(|alert| (std::cmp::Reverse(alert.severity), alert.name));

    let mut with_outage = BTreeSet::new();
    alerts.retain(|alert| !alert.name.is_outage() || with_outage.insert(alert.pool.clone()));

    let worded = |alert: &Alert| format!("{}{}", alert.summary, mute::mark(alert));
    alerts.into_iter().map(worded).collect()
}

fn muted(mute: &Mute) -> String {
    let until = mute.until.strftime("%Y-%m-%d %H:%M UTC");
    let subject = mute::subject(mute);
    match &mute.reason {
        Some(reason) => format!("{subject} until {until} ({reason})"),
        None => format!("{subject} until {until}"),
    }
}

fn working_drives(report: &Report) -> impl Iterator<Item = (&PoolReport, &Leaf)> {
    let reachable = report.assessed().filter(|pool| !pool.unavailable);
    reachable
        .flat_map(|pool| pool.drives().map(move |(_, leaf)| (pool, leaf)))
        .filter(|(_, leaf)| leaf.node.state.is_present() && !leaf.is_distributed_spare())
}

/// The likeliest to fail first. A drive that holds several leaves comes once.
fn drives_to_watch(report: &Report) -> Vec<String> {
    let mut drives: Vec<_> = working_drives(report)
        .filter_map(|(pool, leaf)| Some((pool, leaf, worry(leaf)?)))
        .collect();
    drives.sort_by(|(_, one, _), (_, other, _)| other.afr().0.total_cmp(&one.afr().0));

    let mut named = BTreeSet::new();
    drives.retain(|(_, leaf, _)| named.insert(leaf.tag()));

    let worded = |(pool, leaf, worry): (&PoolReport, &Leaf, String)| {
        let mark = if leaf.drive.rating.is_acknowledged() {
            ", acknowledged"
        } else {
            ""
        };
        let (tag, rate) = (leaf.tag(), afr(leaf.afr()));
        format!("{tag} in {} (AFR {rate}{mark}): {worry}", pool.name)
    };
    drives.into_iter().map(worded).collect()
}

/// What sets a drive apart from a sound one of its model and age.
fn worry(leaf: &Leaf) -> Option<String> {
    let rating = &leaf.drive.rating;
    let signs = rating.factors.iter().filter(|factor| match factor.name {
        // Growth says how much the defects weigh, and not what they are.
        FactorName::Base | FactorName::Age | FactorName::Growth => false,
        FactorName::Defects if rating.is_acknowledged() => true,
        _ => factor.value >= WORRYING_FACTOR,
    });

    if let Some(gravest) = signs.max_by(|one, other| one.value.total_cmp(&other.value)) {
        Some(rate::reason(gravest))
    } else if leaf.error_cause.is_some() {
        Some("ZFS has counted errors".to_owned())
    } else {
        let fault = leaf.near_firmware_fault();
        fault.map(|_| "its firmware will stop it".to_owned())
    }
}

/// Without this, no drive to watch would pass for every drive being well.
fn unread_drives(report: &Report) -> Option<String> {
    let is_unread = |(_, leaf): &(&PoolReport, &Leaf)| leaf.drive.smart != SmartStatus::Fresh;
    let unread = working_drives(report).filter(is_unread).count();
    let drives = count(unread as f64, "drive");
    (unread > 0).then(|| format!("The health of {drives} is unknown, for want of recent SMART."))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assess::inventory::Inventory;
    use crate::assess::memory::PoolRecord;
    use crate::assess::report::assess;
    use crate::facts::units::Hours;
    use crate::read::config::Config;
    use crate::read::raw::{Failure, Origin, Output};
    use crate::testing::{NOW, add_smart, raw, report, status};

    const MIRROR: &str = "mirror-0|.sda|.sdb";

    fn words(report: &Report, memory: &Memory, settling: &[String]) -> (String, String) {
        let message = message(report, memory, settling);
        (message.summary, plain_text(&message.paragraphs))
    }

    fn remembering(pool: &str) -> Memory {
        Memory {
            pools: [(pool.into(), PoolRecord::default())].into(),
            ..Memory::default()
        }
    }

    #[track_caller]
    fn assert_has_all(text: &str, parts: &[&str]) {
        for part in parts {
            assert!(text.contains(part), "{part:?} is not in:\n{text}");
        }
    }

    #[test]
    fn it_tells_the_scrub_the_space_and_the_drives_to_watch() {
        let scrub = "scrub repaired 8K in 01:00:00 with 2 errors on Thu Dec 10 00:00:00 2026";
        let mut raw = raw(&status(scrub, MIRROR));
        raw.list = Some(Output::new("list", "tank\t4T\t1T\t3T\n"));
        add_smart(&mut raw, "sda", "SICK", 30_000, 16);
        add_smart(&mut raw, "sdb", "SOUND", 30_000, 0);

        let (_, text) = words(&report(&raw, ""), &Memory::default(), &[]);
        let expected = [
            "25% full, 3.0 TiB free",
            "Scrubbed 10 days ago, repaired 8.0 KiB, left 2 errors",
            "Standing: tank has 1 drive likely to fail",
            "To watch: SICK in tank",
            "16 pending sectors",
        ];
        assert_has_all(&text, &expected);
        assert!(
            !text.contains("SOUND") && !text.contains("unknown"),
            "{text}"
        );
    }

    #[test]
    fn what_is_not_known_is_said_and_is_not_zero() {
        let report = report(&raw(&status("", MIRROR)), "");
        let (headline, text) = words(&report, &remembering("backup"), &[]);
        assert_eq!(headline, "2 pools: 1 critical, 1 OK");
        let expected = [
            "backup (critical): ZFS no longer lists it",
            "Space unknown. No finished scrub is known",
            "The health of 2 drives is unknown",
        ];
        assert_has_all(&text, &expected);
    }

    #[test]
    fn pools_that_cannot_be_read_are_never_ok() {
        let (config, memory) = (Config::default(), remembering("tank"));
        let blind = |mut inventory: Inventory| {
            inventory.grow_older(Hours(3.0));
            inventory.fail(Failure::new("it hangs"));
            let (headline, text) = words(&assess(&inventory, &config, &memory, NOW), &memory, &[]);
            assert_eq!(headline, "The pools cannot be read");
            text
        };

        let read = Inventory::read(&raw(&status("", MIRROR)), &config, &memory, NOW).unwrap();
        let expected = ["STALE", "it hangs", "tank (unknown): as of 3 hours ago"];
        assert_has_all(&blind(read), &expected);
        let expected = ["BLIND", "tank (unknown): it cannot be read"];
        assert_has_all(&blind(Inventory::empty(Origin::Live)), &expected);
    }

    #[test]
    fn mutes_are_listed_and_however_many_crowd_out_no_pool() {
        let mut report = report(&raw(&status("", MIRROR)), "");
        let mute = |number: u32| Mute {
            pool: "tank".into(),
            drive: Some(format!("S{number}")),
            since: NOW,
            until: NOW,
            reason: Some("on order".into()),
        };
        report.mutes = (0..50).map(mute).collect();

        let (_, text) = words(&report, &Memory::default(), &[]);
        assert!(text.starts_with("tank (OK)"), "{text}");
        assert_has_all(
            &text,
            &["Muted: S0 in tank until", "(on order); and 46 more."],
        );
    }

    #[test]
    fn a_pool_is_not_ok_before_its_all_clear() {
        let report = report(&raw(&status("", MIRROR)), "");
        let headline = |settling| words(&report, &Memory::default(), settling).0;
        assert_eq!(headline(&[]), "1 pool OK");
        assert_eq!(headline(&["tank".to_owned()]), "1 pool: 1 warning");
    }

    #[test]
    fn a_hundred_pools_fit_one_screen_with_the_worst_first_and_the_rest_counted() {
        for padding in [0, 200] {
            let pool = |number: usize| {
                let state = if number >= 70 { "FAULTED" } else { "ONLINE" };
                let rows = format!("mirror-0|.a{number}|.b{number} {state}");
                status("", &rows).replace("tank", &format!("p{number}{}", "x".repeat(padding)))
            };
            let mut raw = raw(&(0..100).map(pool).collect::<String>());
            for number in 70..100 {
                add_smart(
                    &mut raw,
                    &format!("a{number}"),
                    &format!("S{number}"),
                    9,
                    16,
                );
            }

            let (headline, text) = words(&report(&raw, ""), &Memory::default(), &[]);
            assert_eq!(headline, "100 pools: 30 critical, 70 OK");
            assert!(
                text.starts_with("p70") && text.chars().count() <= ROOM,
                "{text}"
            );
            assert_has_all(&text, &["critical, 70 OK.", "Standing: ", "To watch: "]);
        }
    }
}
