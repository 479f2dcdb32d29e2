//! A top-level vdev: its slots, and how many of them it can lose.

use super::node::{Draid, Kind, Node};

/// What the pool keeps on a vdev.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Data,
    Special,
    Dedup,
    Log,
}

impl Class {
    /// Whether the pool is lost with a vdev of this class.
    pub fn is_vital(self) -> bool {
        self != Self::Log
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Special => "special",
            Self::Dedup => "dedup",
            Self::Log => "log",
        }
    }
}

/// A top-level vdev.
#[derive(Debug, Clone, PartialEq)]
pub struct Vdev {
    pub class: Class,
    pub node: Node,
}

impl Vdev {
    /// Its direct children. A bare disk, even one being replaced, is its own only slot.
    pub fn slots(&self) -> &[Node] {
        match self.node.kind {
            Kind::Leaf | Kind::Replacing | Kind::Spare => std::slice::from_ref(&self.node),
            _ => &self.node.children,
        }
    }

    /// How many missing slots it survives.
    pub fn parity(&self) -> usize {
        match self.node.kind {
            Kind::Mirror => self.node.children.len().saturating_sub(1),
            Kind::Raidz { parity } | Kind::Draid(Draid { parity, .. }) => parity,
            Kind::Leaf | Kind::Replacing | Kind::Spare | Kind::Unknown => 0,
        }
    }

    /// How many slots' worth of space ZFS counts in its size and allocation.
    pub fn counted_slots(&self) -> usize {
        match self.node.kind {
            Kind::Raidz { .. } => self.slots().len(),
            Kind::Draid(draid) => self.slots().len().saturating_sub(draid.spares).max(1),
            _ => 1,
        }
    }

    /// The N of `raidz2-N`.
    pub fn number(&self) -> Option<usize> {
        let (_, number) = self.node.name.rsplit_once('-')?;
        number.parse().ok()
    }
}
