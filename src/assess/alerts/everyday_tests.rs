//! The everyday states that the default thresholds are set by, as `docs/runbook.md` lists them.

use crate::assess::report::Report;
use crate::facts::alert::{AlertName, Severity};
use crate::testing::*;
use crate::view::numbers::odds;

#[derive(Clone, Copy, Debug)]
enum Drives {
    DisksWithoutSmart,
    SoundDisks,
    Ssds,
}

struct State {
    name: &'static str,
    kind: &'static str,
    vdevs: usize,
    width: usize,
    /// The states of the first drives. `SICK` is an ONLINE drive that fails at 30% a year.
    first: &'static [&'static str],
    loudest: Option<Severity>,
}

const DEAD: &str = "FAULTED";
const FILLING: &str = "ONLINE (resilvering)";
const SICK: &str = "ONLINE";
const WARNS: Option<Severity> = Some(Severity::Warning);
const PAGES: Option<Severity> = Some(Severity::Critical);

const STATES: [State; 16] = [
    State {
        name: "one bare drive",
        kind: "",
        vdevs: 1,
        width: 1,
        first: &[],
        loudest: WARNS,
    },
    State {
        name: "2-way mirror",
        kind: "mirror",
        vdevs: 1,
        width: 2,
        first: &[],
        loudest: None,
    },
    State {
        name: "six 2-way mirrors",
        kind: "mirror",
        vdevs: 6,
        width: 2,
        first: &[],
        loudest: None,
    },
    State {
        name: "4-wide raidz1",
        kind: "raidz1",
        vdevs: 1,
        width: 4,
        first: &[],
        loudest: None,
    },
    State {
        name: "8-wide raidz1",
        kind: "raidz1",
        vdevs: 1,
        width: 8,
        first: &[],
        loudest: None,
    },
    State {
        name: "8-wide raidz2",
        kind: "raidz2",
        vdevs: 1,
        width: 8,
        first: &[],
        loudest: None,
    },
    State {
        name: "2-way mirror, both sick",
        kind: "mirror",
        vdevs: 1,
        width: 2,
        first: &[SICK, SICK],
        loudest: WARNS,
    },
    State {
        name: "3-way mirror, one dead",
        kind: "mirror",
        vdevs: 1,
        width: 3,
        first: &[DEAD],
        loudest: WARNS,
    },
    State {
        name: "8-wide raidz2, resilvering",
        kind: "raidz2",
        vdevs: 1,
        width: 8,
        first: &[FILLING],
        loudest: WARNS,
    },
    State {
        name: "8-wide raidz2, one dead",
        kind: "raidz2",
        vdevs: 1,
        width: 8,
        first: &[DEAD],
        loudest: WARNS,
    },
    State {
        name: "12-wide raidz2, one dead",
        kind: "raidz2",
        vdevs: 1,
        width: 12,
        first: &[DEAD],
        loudest: WARNS,
    },
    State {
        name: "6-wide raidz2, dead and sick",
        kind: "raidz2",
        vdevs: 1,
        width: 6,
        first: &[DEAD, SICK],
        loudest: WARNS,
    },
    State {
        name: "11-wide raidz3, two dead",
        kind: "raidz3",
        vdevs: 1,
        width: 11,
        first: &[DEAD, DEAD],
        loudest: WARNS,
    },
    State {
        name: "2-way mirror, one dead",
        kind: "mirror",
        vdevs: 1,
        width: 2,
        first: &[DEAD],
        loudest: PAGES,
    },
    State {
        name: "4-wide raidz1, resilvering",
        kind: "raidz1",
        vdevs: 1,
        width: 4,
        first: &[FILLING],
        loudest: PAGES,
    },
    State {
        name: "8-wide raidz2, two dead",
        kind: "raidz2",
        vdevs: 1,
        width: 8,
        first: &[DEAD, DEAD],
        loudest: PAGES,
    },
];

impl State {
    fn report(&self, drives: Drives, config: &str) -> Report {
        let is_resilvering = self.first.contains(&FILLING);
        let scan = if is_resilvering { RESILVER } else { "" };
        let mut raw = raw(&status(scan, &self.rows()));

        let mut config = config.to_owned();
        for number in 0..self.vdevs * self.width {
            let name = format!("da{number}");
            config += &format!("\n[drives.{name}]\n");
            if self.first.get(number) == Some(&SICK) {
                config += "afr = 0.3\n";
            }
            match drives {
                Drives::Ssds => config += "media = 'ssd'\n",
                Drives::SoundDisks => {
                    add_smart(&mut raw, &name, &format!("SERIAL{name}"), 3 * 8760, 0);
                }
                Drives::DisksWithoutSmart => {}
            }
        }
        report(&raw, &config)
    }

    /// As `status` takes them.
    fn rows(&self) -> String {
        let mut rows = Vec::new();
        for number in 0..self.vdevs * self.width {
            let state = self.first.get(number).unwrap_or(&"ONLINE");
            if self.width == 1 {
                rows.push(format!("da{number} {state}"));
                continue;
            }
            if number % self.width == 0 {
                rows.push(format!("{}-{}", self.kind, number / self.width));
            }
            rows.push(format!(".da{number} {state}"));
        }
        rows.join("|")
    }
}

/// The odds that are held against a threshold, and the threshold that they cross.
fn cell(report: &Report) -> String {
    let pool = first(report);
    let loss = pool.figures.loss_probability;
    let is_degraded = pool.missing > 0;
    let odds = odds(if is_degraded { loss.month } else { loss.year });

    let on_threshold = [AlertName::ZpoolLossRisk, AlertName::ZpoolYearlyRiskHigh];
    let mut alerts = report.alerts.iter();
    match alerts.find(|alert| on_threshold.contains(&alert.name)) {
        Some(crossed) => format!("{odds} ({})", crossed.severity.word()),
        None => odds,
    }
}

const ALL_DRIVES: [Drives; 3] = [Drives::SoundDisks, Drives::DisksWithoutSmart, Drives::Ssds];

#[test]
fn everyday_states_warn_and_page_alike_whatever_the_drives_and_the_correlation() {
    for state in &STATES {
        for drives in ALL_DRIVES {
            for config in ["", "[model]\ncorrelation = 2"] {
                let report = state.report(drives, config);
                let loudest = report.alerts.iter().map(|alert| alert.severity).max();
                assert_eq!(
                    loudest,
                    state.loudest,
                    "{} of {drives:?} with {config:?}: {}",
                    state.name,
                    cell(&report)
                );
            }
        }
    }
}

#[test]
fn the_runbook_lists_the_everyday_states_as_they_are() {
    let mut table = String::new();
    for state in &STATES {
        let loudest = state.loudest.map_or("none", Severity::word);
        let cells = ALL_DRIVES.map(|drives| cell(&state.report(drives, "")));
        table += &format!("| {} | {loudest} | {} |\n", state.name, cells.join(" | "));
    }

    assert!(
        include_str!("../../../docs/runbook.md").contains(&table),
        "the table should be:\n{table}"
    );
}

#[test]
fn flash_beside_a_bare_or_degraded_disk_does_not_lend_it_its_thresholds() {
    let flash = "[drives.s]\nmedia = 'ssd'\n[drives.t]\nmedia = 'ssd'";
    let thresholds = |rows: &str| first(&report(&raw(&status("", rows)), flash)).thresholds;
    let of_disks = thresholds("mirror-0|.a|.b");
    assert!(thresholds("mirror-0|.s|.t").yearly_risk > of_disks.yearly_risk);
    assert_eq!(
        thresholds("mirror-0|.s|.t|a").yearly_risk,
        of_disks.yearly_risk
    );
    assert_eq!(
        thresholds("raidz2-0|.a FAULTED|.b|.c|.d|special:|mirror-1|.s|.t").critical,
        of_disks.critical
    );
}
