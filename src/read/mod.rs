//! Bytes into facts.

pub mod config;
pub mod known;
pub mod rate_table;
pub mod raw;
pub mod smart;
pub mod spreadsheet;
pub mod text;
pub mod zpool;
