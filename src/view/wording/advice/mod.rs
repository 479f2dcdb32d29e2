//! Each step of a plan as a few sentences (`summary`) and as something to paste (`command`).

mod command;
mod summary;

pub use command::command;
pub use summary::summary;
