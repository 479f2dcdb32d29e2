//! How drives fail together: from how much likelier a second failure is, by the days since the first.

use crate::field::failures::{Failure, last_day};
use crate::field::rows;
use crate::field::windows::FOLDS;
use crate::numeric::{geometric_mean, maximise};
use anyhow::{Context, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;
use zpool_risk::harness::{AssumedCorrelation, Correlation, CorrelationSource, Hours};

/// In days since the first failure.
type Lags = RangeInclusive<i32>;

/// Those of the tables by lag, as far as a repair lasts.
pub const BANDS: [Lags; 5] = [0..=0, 1..=1, 2..=3, 4..=7, 8..=14];
/// By then a failure has no more bearing on its server.
const LONG_AFTER: Lags = 91..=365;
pub const OTHER_SERVERS_IN_VAULT: f64 = 19.0;

/// The days that a band covers. Day 0 is half a day, as on average the first failure came at noon.
pub fn days_in(lags: &Lags) -> f64 {
    let whole_days = f64::from((lags.end() - lags.start() + 1).max(0));
    if *lags.start() == 0 {
        whole_days - 0.5
    } else {
        whole_days
    }
}

/// The failures of 20 servers that were filled together, by date.
pub struct Vault<'a> {
    pub failures: Vec<&'a Failure>,
    /// A vault is in one fold only.
    pub fold: u32,
}

impl<'a> Vault<'a> {
    pub fn all_of(failures: &'a [Failure]) -> Vec<Self> {
        let mut by_vault: BTreeMap<(u32, u32), Vec<&Failure>> = BTreeMap::new();
        for failure in failures {
            if let Some(server) = failure.server {
                let vault = (server.cluster, server.vault);
                by_vault.entry(vault).or_default().push(failure);
            }
        }

        let mut vaults = Vec::new();
        for (mut failures, number) in by_vault.into_values().zip(0..) {
            failures.sort_by_key(|failure| failure.day);
            let fold = number % FOLDS;
            vaults.push(Self { failures, fold });
        }
        vaults
    }

    /// The failures after the one at `index`, less those of drives that were put in since.
    pub fn after(&self, index: usize) -> impl Iterator<Item = &'a Failure> {
        let first_day = self.failures[index].day;
        let was_there = move |later: &&Failure| {
            let hours_since = f64::from(later.day - first_day) * 24.0;
            later.hours.is_none_or(|hours| hours >= hours_since)
        };
        self.failures[index + 1..].iter().copied().filter(was_there)
    }
}

/// What came in one band of lags after all the first failures.
#[derive(Default)]
struct Followers {
    days_watched: f64,
    in_same_server: f64,
    in_other_servers: f64,
}

impl Followers {
    fn count(vaults: &[&Vault], lags: &Lags) -> Self {
        let mut followers = Self::default();
        for vault in vaults {
            for index in 0..vault.failures.len() {
                followers.add_those_after(vault, index, lags);
            }
        }
        followers
    }

    fn add_those_after(&mut self, vault: &Vault, index: usize, lags: &Lags) {
        let first = vault.failures[index];
        // The data can end before the band does.
        let last_lag = (last_day() - first.day).min(*lags.end());
        self.days_watched += days_in(&(*lags.start()..=last_lag));

        let is_in_band = |later: &&Failure| lags.contains(&(later.day - first.day));
        for later in vault.after(index).filter(is_in_band) {
            if later.server == first.server {
                self.in_same_server += 1.0;
            } else {
                self.in_other_servers += 1.0;
            }
        }
    }

    fn daily_rate(&self) -> f64 {
        self.in_same_server / self.days_watched
    }
}

/// Against the vault's other servers on the same days, the excess is too low: they share the
/// first one's bad days. Against the same server long after, it is too high: a technician pulls
/// several drives in one visit. The truth is taken to be midway.
pub fn of_disks(vaults: &[&Vault]) -> AssumedCorrelation {
    let usual_rate = Followers::count(vaults, &LONG_AFTER).daily_rate();
    let bands = BANDS.each_ref().map(|lags| Followers::count(vaults, lags));
    let low = bands
        .each_ref()
        .map(|band| band.in_same_server / band.in_other_servers * OTHER_SERVERS_IN_VAULT);
    let high = bands.each_ref().map(|band| band.daily_rate() / usual_rate);
    let best = std::array::from_fn(|band| geometric_mean([low[band], high[band]]));
    AssumedCorrelation {
        source: CorrelationSource::Disks,
        best: fit_line(best),
        low: fit_line(low),
        high: fit_line(high),
    }
}

/// One band of lags of Alibaba's SSD tickets.
#[derive(Deserialize)]
pub struct FlashBand {
    variant: String,
    lag_days: String,
    pub index_days: f64,
    pub same_node: f64,
    vs_long_lag: f64,
    vs_long_hi: f64,
    rack_vs_long_lag: f64,
}

pub struct FlashLags {
    /// One for each of [`BANDS`].
    pub bands: [FlashBand; 5],
    /// The failures a day of a server's other drives, long after the first.
    pub usual_rate: f64,
}

impl FlashLags {
    pub fn read(directory: &Path) -> Result<Self> {
        let mut bands: Vec<FlashBand> = rows(directory, "second-failure-by-lag-ssds.csv")?;
        bands.retain(|band| band.variant == "no_mass_days");
        let long_after = bands
            .iter()
            .find(|band| band.lag_days == "91-365")
            .context("no SSD row for 91-365 days")?;
        let usual_rate = long_after.same_node / long_after.index_days;

        bands.retain(|band| ["0", "1", "2-3", "4-7", "8-14"].contains(&band.lag_days.as_str()));
        let bands = bands.try_into().ok();
        Ok(Self {
            bands: bands.context("expected five SSD rows up to 14 days")?,
            usual_rate,
        })
    }

    /// The low end leaves out all that the rest of the rack shares.
    pub fn correlation(&self) -> AssumedCorrelation {
        let fit = |ratio: fn(&FlashBand) -> f64| fit_line(self.bands.each_ref().map(ratio));
        AssumedCorrelation {
            source: CorrelationSource::Flash,
            best: fit(|band| band.vs_long_lag),
            low: fit(|band| band.vs_long_lag / band.rack_vs_long_lag),
            high: fit(|band| band.vs_long_hi),
        }
    }
}

/// The strain and burst that best give the exposure up to each band's end, from one day on.
/// `ratios` say how many times likelier a failure is in each of [`BANDS`].
///
/// The exposure is in days of ordinary running, and the fit is by least squares of logarithms.
fn fit_line(ratios: [f64; 5]) -> Correlation {
    let score = |[strain, burst_days]: [f64; 2]| {
        let mut exposure = 0.0;
        let mut misfit = 0.0;
        for (lags, ratio) in BANDS.iter().zip(ratios) {
            exposure += ratio * days_in(lags);
            if *lags.end() > 0 {
                let modelled = strain * f64::from(*lags.end()) + burst_days;
                misfit += (modelled / exposure).ln().powi(2);
            }
        }
        -misfit
    };
    let [strain, burst_days] = maximise([2.0, 10.0], score);
    // A failure never makes the other drives safer.
    Correlation {
        strain: strain.max(1.0),
        burst: Hours::from_days(burst_days),
    }
}
