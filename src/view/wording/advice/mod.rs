//! Each step of a plan as a sentence and a command.

use crate::assess::plan::Advice;

pub fn summary(advice: &Advice) -> String {
    advice.worded_summary.clone()
}

pub fn command(advice: &Advice) -> String {
    advice.worded_command.clone()
}
