//! How large a pool, vdev or leaf is, and how full.

/// Sizes are in bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Space {
    pub size: Option<u64>,
    pub allocated: Option<u64>,
    /// From 0 to 1.
    pub fragmentation: Option<f64>,
    /// Whether the size was printed like `7.28T`.
    pub is_rounded: bool,
}
