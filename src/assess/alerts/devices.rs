//! Alerts on single devices, and on whatever else makes `zpool status -x` list a pool.

use super::judge::{Finding, PoolJudge, with_command};
use crate::assess::pools::{DriveReport, ErrorCause, ScanKind};
use crate::facts::alert::AlertName::{self, *};
use crate::facts::alert::Severity::Warning;
use crate::facts::quoting::shell_word;
use crate::facts::topology::Concern;
use crate::view::wording;
use crate::view::wording::rate::main_reason;
use crate::view::words::{self, count, some_of};

/// Each of these says, in more detail, why ZFS calls a pool unhealthy.
const EXPLANATIONS: [AlertName; 5] = [
    ZpoolUnavailable,
    ZpoolSlotMissing,
    ZpoolDeviceFailed,
    ZpoolDeviceErrors,
    ZpoolPermanentErrors,
];

impl PoolJudge<'_> {
    pub fn judge_devices(&mut self) {
        let findings = [
            self.failed_devices(),
            self.device_errors(),
            self.drives_likely_to_fail(),
        ];
        findings
            .into_iter()
            .flatten()
            .for_each(|finding| self.raise(finding));
    }

    /// Keeps us from ever being quieter than `zpool status -x`. It must come after the other judgements.
    pub fn pass_on_what_else_zfs_says(&mut self) {
        let pool = self.pool;
        // ZFS gives only its gravest complaint, so one that was raised may now be hidden behind another.
        let stands_alone = pool.concern == Some(Concern::Other) || self.is_firing(ZpoolUnhealthy);
        if pool.healthy || (self.has_raised(&EXPLANATIONS) && !stands_alone) {
            return;
        }

        let summary = match pool.concern {
            Some(Concern::UnverifiedRebuild) => {
                format!("{} was rebuilt, and has not been verified", pool.name)
            }
            Some(Concern::Devices) | None if pool.scan.kind == ScanKind::Resilver => {
                format!("{} is resilvering", pool.name)
            }
            _ => format!("ZFS does not call {} healthy", pool.name),
        };
        let explanation = match &pool.zfs_status {
            Some(text) => format!("ZFS says: {text}"),
            None => format!("See `zpool status {}`.", shell_word(&pool.name)),
        };
        self.raise(
            Finding::new(ZpoolUnhealthy, Warning, 1.0, summary)
                .with_remedy(self.explained(explanation)),
        );
    }

    fn failed_devices(&self) -> Option<Finding> {
        let faults = &self.pool.device_faults;
        if faults.is_empty() {
            return None;
        }
        let described: Vec<String> = faults
            .iter()
            .take(3)
            .map(wording::verdict::device_fault)
            .collect();
        let more = if faults.len() > described.len() {
            "; and more"
        } else {
            ""
        };
        let summary = format!("In {}, {}{more}", self.pool.name, described.join("; "));
        Some(Finding::new(
            ZpoolDeviceFailed,
            Warning,
            faults.len() as f64,
            summary,
        ))
    }

    fn device_errors(&self) -> Option<Finding> {
        let pool = self.pool;
        let erring: Vec<&DriveReport> = pool.erring_drives().collect();
        if pool.unavailable || (erring.is_empty() && pool.unplaced_errors == 0) {
            return None;
        }

        let is_shared = |drive: &&DriveReport| drive.leaf.error_cause == Some(ErrorCause::Shared);
        let (shared, own): (Vec<&DriveReport>, Vec<&DriveReport>) =
            erring.iter().copied().partition(is_shared);
        let mut places: Vec<String> = own.iter().map(|drive| drive.tag().to_owned()).collect();
        let mut sentences: Vec<String> = own
            .iter()
            .take(4)
            .map(|drive| {
                format!(
                    "{} has {}.",
                    wording::drives::tag_and_place(drive),
                    counts(drive)
                )
            })
            .collect();
        if let Some(first) = shared.first() {
            places.push(format!("{} alike", count(shared.len() as f64, "drive")));
            sentences.push(format!(
                "{} each have about {}, which points to a cable, the controller or the memory, and not to the drives.",
                some_of(shared.iter().map(|drive| drive.tag().to_owned()).collect(), 4),
                counts(first)
            ));
        }
        if pool.unplaced_errors > 0 {
            places.push("a whole vdev".into());
            let errors = count(pool.unplaced_errors as f64, "error");
            sentences.push(format!(
                "ZFS could pin {errors} on no drive, which points to the controller or the memory."
            ));
        }

        let summary = format!("{} has errors on {}", pool.name, some_of(places, 4));
        let finding = Finding::new(
            ZpoolDeviceErrors,
            Warning,
            erring.len().max(1) as f64,
            summary,
        );
        Some(finding.with_remedy(self.explained(sentences.join(" "))))
    }

    fn drives_likely_to_fail(&self) -> Option<Finding> {
        let pool = self.pool;
        let threshold = self.config.alerts.likely_to_fail().0;
        let afr = |drive: &DriveReport| drive.drive.rating.afr.0;
        let present = pool
            .drives()
            .map(|(_, drive)| drive)
            .filter(|drive| drive.leaf.state.is_present());
        let sick: Vec<&DriveReport> = present
            .filter(|drive| self.crosses(ZpoolDriveLikelyToFail, Warning, afr(drive), threshold))
            .collect();
        let worst = sick
            .iter()
            .max_by(|one, other| afr(one).total_cmp(&afr(other)))?;

        let with_rate = |drive: &&DriveReport| {
            format!(
                "{} (AFR {})",
                drive.tag(),
                words::afr(drive.drive.rating.afr)
            )
        };
        let named = some_of(sick.iter().map(with_rate).collect(), 4);
        let summary = format!(
            "{} has {} likely to fail: {named}",
            pool.name,
            count(sick.len() as f64, "drive")
        );
        let over_threshold = sick.iter().filter(|drive| afr(drive) >= threshold).count();

        let own_step = pool
            .advice
            .iter()
            .find(|advice| advice.drive() == Some(worst.tag()));
        let step = own_step
            .map(with_command)
            .or_else(|| self.first_steps())
            .unwrap_or("Replace it.".into());
        let subject = if own_step.is_some() {
            worst.tag().to_owned()
        } else {
            wording::drives::tag_and_place(worst)
        };
        let remedy = format!("{subject}: {}. {step}", main_reason(&worst.drive.rating));
        Some(
            Finding::new(
                ZpoolDriveLikelyToFail,
                Warning,
                over_threshold.max(1) as f64,
                summary,
            )
            .with_remedy(remedy),
        )
    }
}

/// `3 read errors and 1 checksum error`.
fn counts(drive: &DriveReport) -> String {
    let kinds = drive.leaf.errors.by_kind().into_iter().zip([
        "read error",
        "write error",
        "checksum error",
    ]);
    let counted: Vec<String> = kinds
        .filter(|&(errors, _)| errors > 0)
        .map(|(errors, noun)| count(errors as f64, noun))
        .collect();
    if counted.is_empty() {
        "enough errors to be DEGRADED".into()
    } else {
        some_of(counted, 3)
    }
}
