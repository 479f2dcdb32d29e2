//! The factors of a drive's failure rate, as the config and the JSON name them.

use serde::{Deserialize, Serialize};

/// A factor of the rate. Each can be switched off in the config.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FactorName {
    Base,
    Age,
    Defects,
    Growth,
    Wear,
    SelfAssessment,
    FailingAttribute,
    SelfTest,
    Helium,
    ZfsErrors,
}
