//! ZFS's state words.

/// An unknown word is shown to people, and can be any text at all.
const MAX_WORD_CHARS: usize = 32;

/// The state of a pool, vdev or leaf.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum State {
    Online,
    Degraded,
    Faulted,
    Offline,
    Removed,
    Unavail,
    Suspended,
    /// A spare that is free.
    Avail,
    /// A spare at work.
    InUse,
    Unknown(String),
}

impl State {
    /// The states that a pool can be in.
    pub const OF_POOLS: [Self; 7] = [
        Self::Online,
        Self::Degraded,
        Self::Faulted,
        Self::Offline,
        Self::Removed,
        Self::Unavail,
        Self::Suspended,
    ];

    pub fn from_word(word: &str) -> Self {
        Self::from_known_word(word)
            .unwrap_or_else(|| Self::Unknown(word.chars().take(MAX_WORD_CHARS).collect()))
    }

    pub fn from_known_word(word: &str) -> Option<Self> {
        match word {
            // JSON output can have the kernel's words in place of the table's.
            "ONLINE" | "HEALTHY" => Some(Self::Online),
            "UNAVAIL" | "CANT_OPEN" => Some(Self::Unavail),
            "OFFLINE" | "CLOSED" => Some(Self::Offline),
            "DEGRADED" => Some(Self::Degraded),
            "FAULTED" => Some(Self::Faulted),
            "REMOVED" => Some(Self::Removed),
            "SUSPENDED" => Some(Self::Suspended),
            "AVAIL" => Some(Self::Avail),
            "INUSE" => Some(Self::InUse),
            _ => None,
        }
    }

    pub fn word(&self) -> &str {
        match self {
            Self::Online => "ONLINE",
            Self::Degraded => "DEGRADED",
            Self::Faulted => "FAULTED",
            Self::Offline => "OFFLINE",
            Self::Removed => "REMOVED",
            Self::Unavail => "UNAVAIL",
            Self::Suspended => "SUSPENDED",
            Self::Avail => "AVAIL",
            Self::InUse => "INUSE",
            Self::Unknown(word) => word,
        }
    }

    /// Whether ZFS can read from it.
    pub fn is_working(&self) -> bool {
        matches!(self, Self::Online | Self::Degraded)
    }

    /// Whether it is working in a vdev, or is a spare that could.
    pub fn is_present(&self) -> bool {
        self.is_working() || matches!(self, Self::Avail | Self::InUse)
    }

    pub fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown(_))
    }
}
