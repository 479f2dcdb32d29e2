//! Alerts that began, changed their severity, or ended.

use super::happening::Happening;
use super::log::Log;
use crate::facts::alert::{Alert, Severity};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenAlert {
    name: String,
    pool: Option<String>,
    severity: Severity,
    /// As it was first told.
    summary: String,
}

impl SeenAlert {
    fn of(alert: &Alert) -> Self {
        Self {
            name: alert.name.to_string(),
            pool: alert.pool.clone(),
            severity: alert.severity,
            summary: alert.summary.clone(),
        }
    }
}

pub fn note(seen: &mut Vec<SeenAlert>, firing: &[Alert], log: &mut Log) {
    let mut earlier = std::mem::take(seen);

    for alert in firing {
        let current = SeenAlert::of(alert);
        let known = earlier
            .iter()
            .position(|known| known.name == current.name && known.pool == current.pool)
            .map(|position| earlier.remove(position));

        match known {
            Some(known) if known.severity == current.severity => seen.push(known),
            _ => {
                let fired = Happening::AlertFired(alert);
                log.about(alert.pool.as_deref()).add(&fired);
                seen.push(current);
            }
        }
    }

    for ended in &earlier {
        let summary = &ended.summary;
        let resolved = Happening::AlertResolved { summary };
        log.about(ended.pool.as_deref()).add(&resolved);
    }
}
