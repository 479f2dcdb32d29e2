//! Polling smartctl: when drives are asked, how, and what is made of their logs.

mod asking;
mod logs;
mod schedule;

use crate::support::*;
use serde_json::Value;

/// The series of a drive's age, which shows that it has been read.
fn age_of(serial: &str) -> String {
    format!("drive_age_seconds{{pool=\"tank\",vdev=\"raidz2-0\",drive=\"{serial}\"}}")
}

/// Adds `sections` to the report that is played back for `disk`, and removes those set to null.
fn amend(nas: &Nas, disk: &str, sections: Value) {
    let file = format!("smart/{disk}.json");
    let mut report = nas.read_json(&file);
    let fields = report.as_object_mut().unwrap();
    fields.extend(sections.as_object().unwrap().clone());
    fields.retain(|_, value| !value.is_null());
    nas.write(&file, format!("{report:#}\n"));
}

fn live_drives(nas: &Nas) -> Value {
    first_vdevs_drives(&nas.live_report()).clone()
}
