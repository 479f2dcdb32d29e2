//! What the words of all alerts are made of.

use crate::assess::plan::Advice;
use crate::assess::report::PoolReport;
use crate::view::wording::advice;
use crate::view::wording::verdict::weak_points;

/// In a list of drives or vdevs, the rest are only counted.
pub const MOST_NAMED: usize = 4;
/// An alert is read on a phone. The rest of the plan is in the report.
const MOST_STEPS: usize = 3;

pub struct Words {
    pub summary: String,
    /// What to know and do, sentence by sentence.
    pub remedy: Vec<String>,
}

impl Words {
    pub fn new(summary: String, remedy: String) -> Self {
        Self {
            summary,
            remedy: vec![remedy],
        }
    }

    /// For an alert with no remedy of its own: the start of the pool's plan, and where its risk lies.
    pub fn with_plan(summary: String, pool: &PoolReport) -> Self {
        let mut remedy = first_steps(pool);
        remedy.extend(weak_points(pool));
        Self { summary, remedy }
    }

    /// With `explanation`, and then the start of the pool's plan.
    pub fn explained(summary: String, explanation: String, pool: &PoolReport) -> Self {
        let mut remedy = vec![explanation];
        remedy.extend(first_steps(pool));
        Self { summary, remedy }
    }
}

pub fn first_steps(pool: &PoolReport) -> Vec<String> {
    pool.advice.iter().take(MOST_STEPS).map(step).collect()
}

/// One step of a plan, with its commands in brackets.
pub fn step(advice: &Advice) -> String {
    let step = format!("{} ({})", advice::summary(advice), advice::command(advice));
    match advice.locate_command() {
        Some(command) => format!("{step} Light its slot ({command})."),
        None => step,
    }
}
