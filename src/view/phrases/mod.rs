//! What the terminal and the page both say.

mod banners;
mod drive;
mod figures;
mod level;
mod vdev;

pub use banners::*;
pub use drive::*;
pub use figures::*;
pub use level::*;
pub use vdev::*;
