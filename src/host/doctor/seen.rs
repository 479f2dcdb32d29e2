//! The part of a report that the checks need. It is read from JSON, so that a running daemon's will do.

use crate::facts::device_name::short;
use crate::facts::drive::is_virtual_model;
use crate::facts::topology::State;
use crate::facts::units::Hours;
use serde::Deserialize;
use std::collections::HashSet;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Seen {
    #[serde(skip)]
    pub is_by_daemon: bool,
    pub source: String,
    pub collectors: Collectors,
    pub notes: Vec<String>,
    pub pools: Vec<Pool>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Collectors {
    pub zpool: Collector,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Collector {
    pub error: Option<String>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Pool {
    pub name: String,
    pub healthy: bool,
    /// Why it cannot be read.
    pub error: Option<String>,
    pub scan: Scan,
    vdevs: Vec<Vdev>,
    cache: Vec<Drive>,
    pub spares: Vec<Drive>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Scan {
    pub kind: Option<String>,
    pub last_scrub: Option<jiff::Timestamp>,
    pub unscrubbed_hours: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
struct Vdev {
    drives: Vec<Drive>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Drive {
    pub name: String,
    state: String,
    pub model: Option<String>,
    pub serial: Option<String>,
    pub smart: String,
    pub smart_age_hours: Option<Hours>,
    pub notes: Vec<String>,
    pub place: Option<Place>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Place {
    pub label: Option<String>,
    pub slot: Option<u32>,
    pub alias: Option<String>,
    pub port: Option<String>,
}

impl Seen {
    pub fn is_demo(&self) -> bool {
        self.source == "demo"
    }

    pub fn readable_pools(&self) -> impl Iterator<Item = &Pool> {
        self.pools.iter().filter(|pool| pool.error.is_none())
    }

    /// Each drive that is in the machine, once. A file or a distributed spare is no drive.
    pub fn drives(&self) -> Vec<&Drive> {
        let mut tags = HashSet::new();
        let leaves = self.pools.iter().flat_map(Pool::leaves);
        leaves
            .filter(|leaf| leaf.is_a_working_drive() && tags.insert(leaf.tag()))
            .collect()
    }
}

impl Pool {
    fn leaves(&self) -> impl Iterator<Item = &Drive> {
        self.vdevs
            .iter()
            .flat_map(|vdev| &vdev.drives)
            .chain(&self.cache)
            .chain(&self.spares)
    }
}

impl Drive {
    pub fn tag(&self) -> &str {
        self.serial.as_deref().unwrap_or(short(&self.name))
    }

    fn is_a_working_drive(&self) -> bool {
        let is_a_file = self.name.starts_with('/') && short(&self.name) == self.name;
        State::from_word(&self.state).is_present() && !is_a_file && !self.name.starts_with("draid")
    }

    pub fn is_virtual(&self) -> bool {
        let is_paravirtual = ["vd", "xvd", "virtio-", "vtbd"]
            .iter()
            .any(|start| short(&self.name).starts_with(start));
        self.model
            .as_deref()
            .map_or(is_paravirtual, is_virtual_model)
    }
}
