//! Which sets of k failed drives lose data, counted with polynomials.
//!
//! A set weighs the product of its drives' rates. The sets of k drives together then weigh e(k),
//! the k-th elementary symmetric polynomial of the rates, which is the coefficient of x^k in
//! (1 + rate₁·x)(1 + rate₂·x)…. Multiplying that out counts the sets without listing them. With
//! every rate 1, e(k) is their number.

use crate::facts::units::Probability;

/// Writes e(0), e(1), … of `rates` to `sums`, as far as it has room.
pub fn symmetric_polynomials(rates: impl IntoIterator<Item = f64>, sums: &mut [f64]) {
    sums.fill(0.0);
    sums[0] = 1.0;
    for rate in rates {
        add_drive(sums, rate);
    }
}

/// Multiplies by (1 + rate·x): a set either lacks the new drive, or is a smaller set with it added.
fn add_drive(sums: &mut [f64], rate: f64) {
    for size in (1..sums.len()).rev() {
        sums[size] += sums[size - 1] * rate;
    }
}

/// For each drive, the weight of the sets that hold it and `others` more: its rate times
/// e(others) of the rest. The rest are the drives before it and those after it.
pub fn weights_of_sets_with_each(rates: impl Iterator<Item = f64>, others: usize) -> Vec<f64> {
    // Each entry is a rate until its weight takes its place.
    let mut weights: Vec<f64> = rates.collect();
    let terms = others + 1;
    let mut running = vec![0.0; terms];

    // The polynomials of the drives after each one, from the last drive to the first.
    let mut after_each = Vec::with_capacity(weights.len() * terms);
    symmetric_polynomials([], &mut running);
    for &rate in weights.iter().rev() {
        after_each.extend_from_slice(&running);
        add_drive(&mut running, rate);
    }

    symmetric_polynomials([], &mut running);
    for (weight, after) in weights.iter_mut().zip(after_each.chunks(terms).rev()) {
        let rate = *weight;
        let splits = running.iter().zip(after.iter().rev());
        let of_the_rest: f64 = splits.map(|(before, after)| before * after).sum();
        *weight = rate * of_the_rest;
        add_drive(&mut running, rate);
    }
    weights
}

/// For each k, the weight of the sets of k drives whose failure the data survives, and of the rest.
#[derive(Debug, Clone)]
pub struct Survival {
    survived: Vec<f64>,
    lost: Vec<f64>,
}

impl Survival {
    /// A group that survives any `tolerance` failures, for sets of up to `most` drives.
    pub fn of_group(rates: impl IntoIterator<Item = f64>, tolerance: usize, most: usize) -> Self {
        let mut survived = vec![0.0; most + 1];
        symmetric_polynomials(rates, &mut survived);

        let mut lost = vec![0.0; most + 1];
        for size in tolerance + 1..=most {
            lost[size] = std::mem::take(&mut survived[size]);
        }
        Self { survived, lost }
    }

    /// The same for `width` equal drives.
    pub fn of_equal_drives(width: usize, tolerance: usize, most: usize) -> Self {
        Self::of_group(std::iter::repeat_n(1.0, width), tolerance, most)
    }

    /// Data striped over both: lost when either is.
    pub fn striped_with(mut self, other: &Self) -> Self {
        // The largest sets come first, since each size is made from the old smaller ones.
        for size in (0..self.lost.len()).rev() {
            let mut survived = 0.0;
            let mut lost = 0.0;
            for mine in 0..=size {
                let theirs = size - mine;
                let any_of_theirs = other.survived[theirs] + other.lost[theirs];
                survived += self.survived[mine] * other.survived[theirs];
                lost += self.lost[mine] * any_of_theirs + self.survived[mine] * other.lost[theirs];
            }
            self.survived[size] = survived;
            self.lost[size] = lost;
        }
        self
    }

    /// Data mirrored on both survives when either does: striping, with the outcomes exchanged.
    pub fn mirrored_with(self, other: Self) -> Self {
        self.opposite().striped_with(&other.opposite()).opposite()
    }

    fn opposite(self) -> Self {
        Self {
            survived: self.lost,
            lost: self.survived,
        }
    }

    fn loss_given(&self, failures: usize) -> Probability {
        let lost = self.lost[failures];
        let survived = self.survived[failures];
        if survived > 0.0 {
            Probability(lost / (lost + survived))
        } else {
            // Also with more failures than drives, when there are no such sets at all.
            Probability::CERTAIN
        }
    }
}

/// The chance that 1, 2, … failures lose data striped over `groups`.
pub fn loss_given_failures(groups: impl IntoIterator<Item = Survival>) -> Vec<Probability> {
    let striped = groups
        .into_iter()
        .reduce(|all, group| all.striped_with(&group));
    let Some(all) = striped else {
        return Vec::new();
    };
    (1..all.lost.len())
        .map(|failures| all.loss_given(failures))
        .collect()
}
