//! What is known against a drive's model or firmware.

use crate::assess::report::FirmwareDeadline;
use crate::read::known::FirmwareReport;

pub fn deadline(deadline: &FirmwareDeadline) -> String {
    deadline.worded.clone()
}

pub fn due_date(fault: &FirmwareReport) -> Option<String> {
    fault.date()
}
