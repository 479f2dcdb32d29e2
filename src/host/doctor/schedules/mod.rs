//! Finding what starts scrubs and self-tests.
//!
//! `cron` and `smartd` read those programs' files. `scrubs` and `self_tests` look through them, and
//! through systemd's timers and FreeBSD's periodic, for a [`Schedule`].

mod cron;
mod schedule;
mod scrubs;
mod self_tests;
mod smartd;

pub use cron::Cron;
pub use schedule::{ON_THE_NAS, Schedule, service_is_stopped};
pub use scrubs::of_scrubs;
pub use self_tests::{drives_tested, of_self_tests};
pub use smartd::Smartd;
