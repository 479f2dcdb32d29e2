//! Which sets of k failed drives lose data, counted with polynomials.

use crate::facts::units::Probability;

/// e_0 to e_degree of `values`: e_k sums the products of all their k-subsets.
pub fn symmetric_polynomials(values: impl IntoIterator<Item = f64>, degree: usize) -> Vec<f64> {
    let mut sums = vec![0.0; degree + 1];
    sums[0] = 1.0;
    for value in values {
        (1..=degree)
            .rev()
            .for_each(|size| sums[size] += sums[size - 1] * value);
    }
    sums
}

/// For each k, the weight of the k-subsets of some drives that the data survives, and of the rest.
#[derive(Debug, Clone)]
pub struct Survival {
    pub survived: Vec<f64>,
    pub lost: Vec<f64>,
}

impl Survival {
    /// A group that survives any `tolerance` failures, given the weight of all its k-subsets.
    pub fn of_group(all: &[f64], tolerance: usize) -> Self {
        let side = |survived: bool| {
            let weights = all.iter().enumerate();
            weights
                .map(|(size, &weight)| {
                    if (size <= tolerance) == survived {
                        weight
                    } else {
                        0.0
                    }
                })
                .collect()
        };
        Self {
            survived: side(true),
            lost: side(false),
        }
    }

    /// The same for `width` equal drives, and sets of up to `most` of them.
    pub fn of_equal_drives(width: usize, tolerance: usize, most: usize) -> Self {
        Self::of_group(
            &symmetric_polynomials(std::iter::repeat_n(1.0, width), most),
            tolerance,
        )
    }

    /// Data striped over both: lost when either is.
    pub fn striped_with(&self, other: &Self) -> Self {
        let mut both = Self {
            survived: vec![0.0; self.lost.len()],
            lost: vec![0.0; self.lost.len()],
        };
        for size in 0..self.lost.len() {
            for (mine, theirs) in (0..=size).map(|mine| (mine, size - mine)) {
                both.survived[size] += self.survived[mine] * other.survived[theirs];
                both.lost[size] += self.lost[mine] * (other.survived[theirs] + other.lost[theirs])
                    + self.survived[mine] * other.lost[theirs];
            }
        }
        both
    }

    /// Data mirrored on both: lost only when both are.
    pub fn mirrored_with(&self, other: &Self) -> Self {
        let flip = |it: &Self| Self {
            survived: it.lost.clone(),
            lost: it.survived.clone(),
        };
        flip(&flip(self).striped_with(&flip(other)))
    }
}

/// The chance that 1, 2, … failures lose data striped over `groups`.
pub fn loss_given_failures(groups: impl IntoIterator<Item = Survival>) -> Vec<Probability> {
    let Some(all) = groups
        .into_iter()
        .reduce(|all, group| all.striped_with(&group))
    else {
        return Vec::new();
    };
    // With more failures than drives, nothing is left.
    let share = |(lost, survived): (&f64, &f64)| {
        if *survived > 0.0 {
            lost / (lost + survived)
        } else {
            1.0
        }
    };
    all.lost
        .iter()
        .zip(&all.survived)
        .skip(1)
        .map(share)
        .map(Probability)
        .collect()
}
