//! Gathering a pool's alerts into one incident, and deciding what of it is news.
//!
//! At each reading, a pool's [`situation`] is broken down into [`concern`]s. A reader's [`story`] of
//! that pool holds a mark (see `marks`) for each concern that they know of. Where the two differ
//! enough for a message, the story gives a [`turn`], which `view::message::compose` puts into words.

pub mod concern;
mod marks;
pub mod pace;
pub mod situation;
pub mod story;
pub mod turn;
