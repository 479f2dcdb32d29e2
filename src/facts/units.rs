//! Quantities with units, so that hours cannot meet years.

use serde::{Deserialize, Serialize};
use std::ops::{Add, Mul, Sub};
use std::time::Duration;

/// A year of 365 days, by which every rate and horizon is reckoned.
pub const HOURS_PER_YEAR: f64 = 8760.0;

/// A length of time.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Hours(pub f64);

impl Hours {
    pub const ZERO: Self = Self(0.0);
    pub const DAY: Self = Self(24.0);
    pub const MONTH: Self = Self::from_days(30.0);
    pub const YEAR: Self = Self(HOURS_PER_YEAR);

    pub const fn from_seconds(seconds: f64) -> Self {
        Self(seconds / 3600.0)
    }

    pub const fn from_days(days: f64) -> Self {
        Self(days * 24.0)
    }

    /// The time from `earlier` to `later`; zero if the clock ran backwards.
    pub fn between(earlier: jiff::Timestamp, later: jiff::Timestamp) -> Self {
        Self::from_seconds(later.duration_since(earlier).as_secs_f64().max(0.0))
    }

    pub fn seconds(self) -> f64 {
        self.0 * 3600.0
    }

    pub fn days(self) -> f64 {
        self.0 / 24.0
    }

    pub fn years(self) -> f64 {
        self.0 / HOURS_PER_YEAR
    }

    /// Zero for a time that a `Duration` cannot hold: one that is negative, too long or not a
    /// number.
    pub fn duration(self) -> Duration {
        Duration::try_from_secs_f64(self.seconds()).unwrap_or_default()
    }

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

impl From<Duration> for Hours {
    fn from(duration: Duration) -> Self {
        Self::from_seconds(duration.as_secs_f64())
    }
}

impl Add for Hours {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Hours {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<f64> for Hours {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

/// Failures per drive-year. It is a rate, and can exceed 1.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize)]
pub struct Afr(pub f64);

impl Afr {
    pub fn per_hour(self) -> f64 {
        self.0 / HOURS_PER_YEAR
    }

    /// The chance that the drive fails within `time`.
    pub fn failure_within(self, time: Hours) -> Probability {
        Probability::from_hazard(self.0 * time.years())
    }
}

/// A chance from 0 to 1 that keeps its relative precision however small it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Probability(pub f64);

impl Probability {
    pub const NEVER: Self = Self(0.0);
    pub const CERTAIN: Self = Self(1.0);

    /// 1 − e^(−hazard).
    pub fn from_hazard(hazard: f64) -> Self {
        // `abs`, because an empty sum is -0.0 and would print as such.
        Self((-hazard).exp_m1().abs())
    }

    /// −ln(1 − p). The hazards of independent events add.
    pub fn hazard(self) -> f64 {
        -(-self.0.min(1.0)).ln_1p()
    }

    /// The chance of at least one of some independent events.
    ///
    /// It adds hazards. The usual 1 − (1 − p)(1 − q) would round chances under about 1e-16 to zero.
    pub fn any(events: impl IntoIterator<Item = Self>) -> Self {
        Self::from_hazard(events.into_iter().map(Self::hazard).sum())
    }
}
