//! Tests of the real binary, one subject to a file. `support` has the made-up NAS that they run on.
//!
//! Those that need other programs are ignored, and run by `.ci/run`.

mod support;

// Reading pools, and the figures.
mod cases;
mod never_quieter;
mod places;
mod smart;

// The commands that run once.
mod capture;
mod doctor;
mod report;
mod timer;
mod tools;

// The daemon.
mod access;
mod browser;
mod durability;
mod faults;
mod history;
mod identity;
mod kernel_watch;
mod listener;
mod metrics;
mod reload;
mod serve;
mod state;

// Alerts on their way out.
mod alertmanager;
mod channels;
mod heartbeat;
mod mail;
mod mute;
mod notify;
mod prometheus;
mod summary;
mod transport;

// The manual.
mod docs;
mod worked_example;

// The shape of the source.
mod layers;
