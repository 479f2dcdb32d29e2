//! What the judgements of one pool share: raising an alert, and holding it near a threshold.

use super::Tracker;
use crate::assess::plan::Advice;
use crate::assess::report::PoolReport;
use crate::facts::alert::{Alert, AlertName, Severity};
use crate::read::config::Config;
use crate::view::wording;
use crate::view::words::duration;

/// An alert on a threshold ends only once its figure is under this share of it.
const RELEASE: f64 = 0.5;
const STEPS_IN_AN_ALERT: usize = 3;

/// What is wrong, before it is put into an alert.
pub struct Finding {
    pub name: AlertName,
    pub severity: Severity,
    pub value: f64,
    pub summary: String,
    /// What to know and do. With none, the alert gives the start of the pool's plan.
    pub remedy: Option<String>,
}

impl Finding {
    pub fn new(name: AlertName, severity: Severity, value: f64, summary: String) -> Self {
        Self {
            name,
            severity,
            value,
            summary,
            remedy: None,
        }
    }

    pub fn with_remedy(self, remedy: String) -> Self {
        Self {
            remedy: Some(remedy),
            ..self
        }
    }
}

pub struct PoolJudge<'a> {
    pub pool: &'a PoolReport,
    pub config: &'a Config,
    firing: &'a Tracker,
    alerts: Vec<Alert>,
}

pub fn with_command(advice: &Advice) -> String {
    let light = advice
        .locate_command()
        .map(|command| format!(" Light its slot ({command})."));
    format!(
        "{} ({}){}",
        wording::advice::summary(advice),
        wording::advice::command(advice),
        light.unwrap_or_default()
    )
}

impl<'a> PoolJudge<'a> {
    pub fn new(pool: &'a PoolReport, config: &'a Config, firing: &'a Tracker) -> Self {
        Self {
            pool,
            config,
            firing,
            alerts: Vec::new(),
        }
    }

    pub fn into_alerts(self) -> Vec<Alert> {
        self.alerts
    }

    pub fn raise(&mut self, finding: Finding) {
        let pool = self.pool;
        let age = pool
            .stale
            .then(|| format!("These figures are {} old.", duration(pool.age)));
        let lost = wording::drives::lost_drives(pool).map(|lost| format!("Lost: {lost}."));
        let remedy = match finding.remedy {
            Some(remedy) => [Some(remedy), None],
            None => [self.first_steps(), wording::verdict::weak_points(pool)],
        };
        let sentences: Vec<String> = [Some(wording::verdict::of_pool(pool)), age, lost]
            .into_iter()
            .chain(remedy)
            .flatten()
            .collect();

        self.alerts.push(Alert {
            name: finding.name,
            pool: Some(pool.name.clone()),
            severity: finding.severity,
            summary: finding.summary,
            description: sentences.join(" "),
            value: finding.value,
        });
    }

    /// The start of the pool's plan, if it has one.
    pub fn first_steps(&self) -> Option<String> {
        let steps: Vec<String> = self
            .pool
            .advice
            .iter()
            .take(STEPS_IN_AN_ALERT)
            .map(with_command)
            .collect();
        (!steps.is_empty()).then(|| steps.join(" "))
    }

    /// `explanation`, followed by the start of the pool's plan.
    pub fn explained(&self, explanation: String) -> String {
        [explanation]
            .into_iter()
            .chain(self.first_steps())
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn has_raised(&self, names: &[AlertName]) -> bool {
        self.alerts.iter().any(|alert| names.contains(&alert.name))
    }

    pub fn is_firing(&self, name: AlertName) -> bool {
        self.firing.severity(name, Some(&self.pool.name)).is_some()
    }

    pub fn crosses(&self, name: AlertName, severity: Severity, value: f64, threshold: f64) -> bool {
        let is_held = self.firing.severity(name, Some(&self.pool.name)) >= Some(severity);
        value >= threshold * if is_held { RELEASE } else { 1.0 }
    }
}
