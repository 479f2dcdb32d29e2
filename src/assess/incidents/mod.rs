//! Gathering a pool's alerts into one incident, and deciding what of it is news.

pub mod situation;
pub mod story;
