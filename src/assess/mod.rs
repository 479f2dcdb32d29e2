//! One judged snapshot of all pools, as data.

pub mod alerts;
pub mod history;
pub mod incidents;
pub mod inventory;
pub mod learn;
pub mod memory;
pub mod plan;
pub mod pools;
pub mod report;
