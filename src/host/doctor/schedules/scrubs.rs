//! Finding the timer or job that scrubs a pool.

use super::cron::Cron;
use super::schedule::{Schedule, settings};
use crate::host::command;
use crate::host::doctor::setup::Setup;
use crate::host::doctor::time_limit::TIME_FOR_FILES;
use crate::read::config::Config;

const TIMERS: &str = "/etc/systemd/system/timers.target.wants";
const PERIODIC_CONFIG: &str = "/etc/periodic.conf";
/// It scrubs each pool on which `DEBIANS_PROPERTY` is not `disable`.
const DEBIANS_SCRIPT: &str = "/zfs-linux/scrub";
const DEBIANS_PROPERTY: &str = "org.debian:periodic-scrub";

pub fn of_scrubs(setup: &Setup, cron: &Cron, pool: &str) -> Option<Schedule> {
    let host = &setup.host;
    let mut timers = host.list(TIMERS).into_iter();
    let timer = timers.find(|unit| is_scrub_timer(unit, pool));
    let periodic_config = host.read(PERIODIC_CONFIG).unwrap_or_default();
    let periodic = periodic_scrubs(&periodic_config, pool).then(|| PERIODIC_CONFIG.to_owned());

    match timer.or(periodic) {
        Some(source) => Some(Schedule {
            source,
            stopped_service: None,
        }),
        None => cron.find(|line| {
            let passes_it_over =
                || line.contains(DEBIANS_SCRIPT) && has_opted_out(pool, &setup.config);
            starts_scrub(line, pool) && !passes_it_over()
        }),
    }
}

/// Of Debian's script. `false` if the `zfs` beside `zpool` does not say so.
fn has_opted_out(pool: &str, config: &Config) -> bool {
    let Some(zpool) = command::find("zpool", config.zpool.path.as_deref()) else {
        return false;
    };
    let mut zfs = command::in_fixed_environment(&zpool.with_file_name("zfs"));
    zfs.args(["get", "-H", "-o", "value", DEBIANS_PROPERTY, pool]);

    // Half of the whole check's time, so that a pool that hangs costs only this answer.
    let answer = command::run("zfs get", &mut zfs, &[], TIME_FOR_FILES * 0.5);
    answer.is_ok_and(|done| done.stdout.trim() == "disable")
}

/// Such as `zfs-scrub-monthly@tank.timer`, or `zpool-scrub.timer` for every pool.
fn is_scrub_timer(unit: &str, pool: &str) -> bool {
    let Some(name) = unit.strip_suffix(".timer") else {
        return false;
    };
    let is_of_zfs = name.starts_with("zfs") || name.starts_with("zpool");
    let is_for_pool = name
        .split_once('@')
        .is_none_or(|(_, instance)| instance == pool);
    is_of_zfs && name.contains("scrub") && is_for_pool
}

fn periodic_scrubs(config: &str, pool: &str) -> bool {
    let plain = config.replace(['"', '\''], "");
    let value_of = |name: &str| {
        let values = settings(&plain).filter_map(|line| line.strip_prefix(name)?.strip_prefix('='));
        values.last().unwrap_or_default()
    };

    let is_enabled = value_of("daily_scrub_zfs_enable").eq_ignore_ascii_case("yes");
    let pools = value_of("daily_scrub_zfs_pools");
    is_enabled && (pools.is_empty() || pools.split_whitespace().any(|listed| listed == pool))
}

fn starts_scrub(line: &str, pool: &str) -> bool {
    let Some((_, arguments)) = line.split_once("zpool scrub") else {
        return line.contains(DEBIANS_SCRIPT);
    };
    let arguments = arguments
        .split([';', '&', '|', '>'])
        .next()
        .unwrap_or_default();
    let words: Vec<&str> = arguments
        .split_whitespace()
        .map(|word| word.trim_matches(['"', '\'']))
        .collect();

    let stops_it = words.iter().any(|word| ["-s", "-p"].contains(word));
    let is_for_any_pool =
        words.is_empty() || words.contains(&"-a") || arguments.contains(['$', '`', '{']);
    !stops_it && (is_for_any_pool || words.contains(&pool))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cron_line_counts_for_the_pools_that_it_scrubs() {
        for (line, expected) in [
            (
                "0 2 * * 0 root [ -x /usr/lib/zfs-linux/scrub ] && /usr/lib/zfs-linux/scrub",
                true,
            ),
            ("0 2 * * 0 root /usr/lib/zfs-linux/trim", false),
            ("@monthly /sbin/zpool scrub -w backup tank; echo done", true),
            ("@monthly zpool scrub tank2 > /tank", false),
            ("@daily zpool scrub -p tank", false),
            (
                "for pool in $(zpool list -Ho name); do zpool scrub \"$pool\"; done",
                true,
            ),
            ("@monthly zpool list -Ho name | xargs -n1 zpool scrub", true),
        ] {
            assert_eq!(starts_scrub(line, "tank"), expected, "{line}");
        }
    }

    #[test]
    fn periodic_scrubs_the_pools_that_it_lists_or_else_all() {
        for (list, expected) in [
            ("", true),
            ("daily_scrub_zfs_pools=\"\"", true),
            ("daily_scrub_zfs_pools=\"zroot tank\"", true),
            ("daily_scrub_zfs_pools='zroot Tank'", false),
            (
                "daily_scrub_zfs_pools=tank\ndaily_scrub_zfs_pools=zroot",
                false,
            ),
        ] {
            let config = format!("daily_scrub_zfs_enable=\"YES\"\n{list}");
            assert_eq!(periodic_scrubs(&config, "tank"), expected, "{list}");
            assert!(!periodic_scrubs(list, "tank"));
        }
    }
}
