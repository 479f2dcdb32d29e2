//! Tests of the real binary. Those that need other programs are ignored, and run by `.ci/run`.

mod access;
mod alertmanager;
mod browser;
mod capture;
mod cases;
mod channels;
mod commands;
mod docs;
mod doctor;
mod faults;
mod history;
mod mail;
mod notify;
mod places;
mod real_servers;
mod serve;
mod smart;
mod state;
mod support;
mod timer;
