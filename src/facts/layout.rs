//! A layout that does not exist yet, as the calculator compares it.
//!
//! It has no devices, only counts, and can be of kinds that ZFS lacks, such as RAID 0+1. That is
//! why it is not a `topology::Pool`.

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    /// As it was written, such as `raidz2:6+mirror:2`.
    pub name: String,
    /// Data is striped over all their groups. There is at least one.
    pub parts: Vec<Part>,
    pub hot_spares: usize,
}

/// `count` equal groups of `width` drives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Part {
    pub scheme: Scheme,
    pub count: usize,
    pub width: usize,
    pub format: Format,
}

/// Which failures a group survives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scheme {
    /// Any so many.
    Parity(usize),
    /// Each file is on some two drives: any two failures lose something.
    Duplicated,
    /// RAID 0+1: a mirror of two stripes.
    MirroredStripes,
}

/// How a group lays a block out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    /// ZFS's mirrors and single disks.
    Plain,
    Raidz,
    /// Rows of `data` sectors and their parity, over all but `spares` drives' worth of space.
    Draid {
        data: usize,
        spares: usize,
    },
    /// It is not ZFS.
    Foreign,
}

impl Layout {
    /// With the spares.
    pub fn drives(&self) -> usize {
        let in_groups: usize = self.parts.iter().map(|part| part.count * part.width).sum();
        in_groups + self.hot_spares
    }

    /// Hot spares, and the drives' worth of distributed ones.
    pub fn spare_drives(&self) -> usize {
        let distributed = |part: &Part| part.count * part.distributed_spares();
        self.hot_spares + self.parts.iter().map(distributed).sum::<usize>()
    }

    /// Adds up a figure over all its groups.
    pub fn total(&self, of_one_group: impl Fn(&Part) -> f64) -> f64 {
        let of_part = |part: &Part| part.count as f64 * of_one_group(part);
        self.parts.iter().map(of_part).sum()
    }
}

/// Each of these is about one group.
impl Part {
    /// How many failures it is sure to survive.
    pub fn tolerance(&self) -> usize {
        match self.scheme {
            Scheme::Parity(parity) => parity,
            Scheme::Duplicated | Scheme::MirroredStripes => 1,
        }
    }

    pub fn distributed_spares(&self) -> usize {
        match self.format {
            Format::Draid { spares, .. } => spares,
            _ => 0,
        }
    }

    /// Duplicating files over an odd number of drives leaves a half, and dRAID any fraction.
    pub fn data_drives(&self) -> f64 {
        match (self.scheme, self.format) {
            (Scheme::Parity(parity), Format::Draid { data, spares }) => {
                ((self.width - spares) * data) as f64 / (data + parity) as f64
            }
            (Scheme::Parity(parity), _) => (self.width - parity) as f64,
            (Scheme::Duplicated | Scheme::MirroredStripes, _) => self.width as f64 / 2.0,
        }
    }

    pub fn parity_drives(&self) -> f64 {
        (self.width - self.distributed_spares()) as f64 - self.data_drives()
    }

    /// The drives' worth that is read to rebuild one. `None` if nothing can be rebuilt.
    pub fn drives_read_in_rebuild(&self) -> Option<usize> {
        match (self.scheme, self.format) {
            (Scheme::Parity(0), _) => None,
            (Scheme::Duplicated, _) => Some(1),
            (_, Format::Draid { data, .. }) => Some(data),
            _ => Some(self.data_drives() as usize),
        }
    }
}
