//! What the judgements of one pool share: raising an alert, and holding it near a threshold.

use super::condition::{Condition, Grounds, Trouble};
use super::tracker::Tracker;
use crate::assess::report::PoolReport;
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::read::config::Config;

/// An alert on a threshold ends only once its figure is under this share of it, so that a figure
/// that hovers there is told once.
const RELEASE: f64 = 0.5;

pub struct PoolJudge<'a> {
    pub pool: &'a PoolReport,
    pub config: &'a Config,
    firing: &'a Tracker,
}

impl<'a> PoolJudge<'a> {
    pub fn new(pool: &'a PoolReport, config: &'a Config, firing: &'a Tracker) -> Self {
        Self {
            pool,
            config,
            firing,
        }
    }

    pub fn raise(&self, severity: Severity, trouble: Trouble<'a>) -> Condition<'a> {
        Condition::new(severity, Grounds::Pool(self.pool, trouble))
    }

    /// The alert as it fired for this pool before this reading.
    pub fn earlier(&self, name: AlertName) -> Option<&'a Alert> {
        self.firing.get(name, Some(&self.pool.name))
    }

    pub fn is_firing(&self, name: AlertName) -> bool {
        self.earlier(name).is_some()
    }

    /// What a figure must reach for the alert to stand at `severity`: the `threshold`, or less if it
    /// stands there already.
    pub fn level(&self, name: AlertName, severity: Severity, threshold: f64) -> f64 {
        let is_held = self.firing.severity(name, Some(&self.pool.name)) >= Some(severity);
        if is_held {
            threshold * RELEASE
        } else {
            threshold
        }
    }
}
