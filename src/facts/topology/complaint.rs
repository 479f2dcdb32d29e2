//! What ZFS itself holds against a pool: the `status:` entry that makes `zpool status -x` list it.

#[derive(Debug, Clone, PartialEq)]
pub struct Complaint {
    pub concern: Concern,
    /// ZFS's own words, followed by the action that it suggests.
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Concern {
    /// Faulted, missing, erring or resilvering devices, which the table shows in more detail.
    Devices,
    /// I/O is suspended, since too many devices have gone.
    Suspended,
    /// I/O is suspended, since the writes that keep other hosts out have failed.
    SuspendedByMultihost,
    /// The intent log cannot be read, and the pool waits for a decision.
    UnreadableLog,
    /// A sequential rebuild verifies no checksums, and no scrub has done so since.
    UnverifiedRebuild,
    /// Anything that the table cannot show, such as errata or a wrong host id.
    Other,
}

impl Concern {
    pub fn is_suspension(self) -> bool {
        matches!(self, Self::Suspended | Self::SuspendedByMultihost)
    }
}
