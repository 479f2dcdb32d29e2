//! The assumption that drives fail together, in words.

use crate::assessment::PoolReport;
use crate::risk::{AssumedCorrelation, CorrelationSource};
use crate::words::{duration, rough};

pub fn sentence(assumed: &AssumedCorrelation) -> String {
    let (drive, data) = match assumed.source {
        CorrelationSource::Disks => ("disk", "Backblaze's servers"),
        CorrelationSource::Flash => ("SSD", "Alibaba's servers"),
        CorrelationSource::Config => {
            return format!(
                "While a drive is down, the others are {} times as likely to fail, as set.",
                assumed.best.strain
            );
        }
    };
    format!(
        "Each {drive} that fails exposes the others for {} times its repair, plus a burst worth {} ({} to {}) \
         however quick that is, as in {data}.",
        rough(assumed.best.strain),
        duration(assumed.best.burst),
        duration(assumed.low.burst),
        duration(assumed.high.burst),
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
