//! The self-test logs in the JSON, newest first.

use super::document::{Document, ScsiTest, SelfTestLogs, count};
use crate::facts::parse_error::ParseError;
use crate::read::smart::self_test::SelfTest;
use crate::read::text::parse_json;
use serde::Deserialize;
use serde_json::Value;

/// SCSI's log has room for this many.
const SCSI_LOG_LENGTH: usize = 20;

pub fn of_ata_or_nvme(document: &Document) -> Vec<SelfTest> {
    // The two ATA logs hold the same tests.
    let SelfTestLogs { standard, extended } = &document.ata_smart_self_test_log;
    let ata_log = if extended.table.is_empty() {
        standard
    } else {
        extended
    };

    let mut tests = Vec::new();
    for row in &ata_log.table {
        let status = &row.status.string;
        let percent_left = count(row.status.remaining_percent);
        let hour = count(row.lifetime_hours);
        tests.push(SelfTest::new(
            &row.r#type.string,
            status,
            percent_left,
            hour,
        ));
    }
    for row in document.nvme_self_test_log.table.iter().flatten() {
        let status = &row.self_test_result.string;
        let hour = count(row.power_on_hours);
        tests.push(SelfTest::new(
            &row.self_test_code.string,
            status,
            None,
            hour,
        ));
    }
    tests
}

/// Each has a key of its own, from `scsi_self_test_0` for the newest, so `text` is read again.
pub fn of_scsi(text: &str) -> Result<Vec<SelfTest>, ParseError> {
    let document: Value = parse_json(text)?;
    let mut tests = Vec::new();
    for number in 0..SCSI_LOG_LENGTH {
        if let Some(row) = document.get(format!("scsi_self_test_{number}"))
            && let Ok(row) = ScsiTest::deserialize(row)
        {
            let hour = count(row.power_on_time.hours);
            tests.push(SelfTest::new(
                &row.code.string,
                &row.result.string,
                None,
                hour,
            ));
        }
    }
    Ok(tests)
}
