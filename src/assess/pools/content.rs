//! What a leaf or a slot holds.

/// From best to worst. A slot holds the best that any of its leaves does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    Full,
    Resilvering,
    /// Its turn comes when the running resilver has ended.
    AwaitingResilver,
    /// Nothing is filling it.
    Missing,
}
