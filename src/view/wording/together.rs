//! The assumption that drives fail together, in words.

use crate::assess::report::PoolReport;
use crate::facts::correlation::{AssumedCorrelation, CorrelationSource};
use crate::view::numbers::rough;

pub fn sentence(assumed: &AssumedCorrelation) -> String {
    let AssumedCorrelation {
        source,
        best,
        low,
        high,
    } = assumed;
    let drive = match source {
        CorrelationSource::Disks => "disk",
        CorrelationSource::Flash => "SSD",
        CorrelationSource::Config => {
            return format!(
                "While a drive is down, the others are {} times as likely to fail (as set).",
                best.strain
            );
        }
    };
    let [burst, least, most] = [best, low, high].map(|correlation| rough(correlation.burst.days()));
    let strain = rough(best.strain);
    format!(
        "A failed {drive} exposes the others for {strain} times its repair, plus a burst worth {burst} days \
         (fitted: {least} to {most})."
    )
}

/// A sentence for each assumption that bears on the pool; `None` if no vdev has a second drive.
pub fn of_pool(pool: &PoolReport) -> Option<String> {
    let mut assumptions: Vec<&AssumedCorrelation> = Vec::new();
    for vdev in pool.vital_vdevs().filter(|vdev| vdev.parity > 0) {
        if !assumptions.contains(&&vdev.failing_together) {
            assumptions.push(&vdev.failing_together);
        }
    }
    let sentences: Vec<String> = assumptions.into_iter().map(sentence).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}
