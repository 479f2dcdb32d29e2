//! Alerts that began, changed their severity, or ended.

use super::events::{EventKind, Events};
use crate::facts::alert::{Alert, Severity};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenAlert {
    name: String,
    pool: Option<String>,
    severity: Severity,
    /// As it was first told.
    summary: String,
}

pub fn note(seen: &mut Vec<SeenAlert>, firing: &[Alert], now: Timestamp, events: &mut Events) {
    let mut earlier = std::mem::take(seen);

    for alert in firing {
        let name = alert.name.to_string();
        let place = earlier
            .iter()
            .position(|known| known.name == name && known.pool == alert.pool);
        let unchanged = place
            .map(|place| earlier.remove(place))
            .filter(|known| known.severity == alert.severity);

        seen.push(unchanged.unwrap_or_else(|| {
            let text = format!("Alert ({}): {}.", alert.severity.word(), alert.summary);
            events.add(now, EventKind::AlertFired, alert.pool.as_deref(), text);
            SeenAlert {
                name,
                pool: alert.pool.clone(),
                severity: alert.severity,
                summary: alert.summary.clone(),
            }
        }));
    }

    for ended in earlier {
        events.add(
            now,
            EventKind::AlertResolved,
            ended.pool.as_deref(),
            format!("Alert over: {}.", ended.summary),
        );
    }
}
