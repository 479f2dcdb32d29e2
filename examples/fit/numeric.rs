//! The little numerical work that the fit needs. None of it is random.

const MOST_ROUNDS: usize = 150;
/// A step this small changes no digit that is written out.
const SMALLEST_STEP: f64 = 1e-4;

/// The positive values with the highest `score`. It climbs their logarithms, one at a time: a step
/// that helps is taken and lengthened, and one that does not is turned round and shortened.
pub fn maximise<const N: usize>(start: [f64; N], score: impl Fn([f64; N]) -> f64) -> [f64; N] {
    let mut values = start;
    let mut best = score(values);
    let mut steps = [0.2f64; N];
    for _ in 0..MOST_ROUNDS {
        if steps.iter().all(|step| step.abs() < SMALLEST_STEP) {
            break;
        }
        for (axis, step) in steps.iter_mut().enumerate() {
            let mut trial = values;
            trial[axis] *= step.exp();
            let trial_score = score(trial);
            if trial_score > best {
                values = trial;
                best = trial_score;
                *step *= 1.5;
            } else {
                *step *= -0.6;
            }
        }
    }
    values
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(f64::ln)).exp()
}

/// The standard deviation of the values' logarithms.
pub fn log_spread(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.into_iter().map(f64::ln).collect();
    let centre = mean(logs.iter().copied());
    let squares: f64 = logs.iter().map(|log| (log - centre).powi(2)).sum();
    (squares / (logs.len() - 1) as f64).sqrt()
}
