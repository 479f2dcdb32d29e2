//! Bytes into facts. Nothing here opens a file or runs a command.
//!
//! `text` decodes what people save and paste. [`raw::Raw`] holds the tools' output, which `zpool`,
//! `lsblk` and `smart` parse. `config` reads the owner's settings, `rate_table` reads failure rates
//! by way of `spreadsheet`, and `known` the shipped lists of bad drives. `calc` reads what the
//! calculator is told.

pub mod calc;
pub mod config;
pub mod known;
pub mod lsblk;
pub mod rate_table;
pub mod raw;
pub mod smart;
pub mod spreadsheet;
pub mod text;
pub mod zpool;
