//! One pool's figures.

use super::deadline::{Deadlines, with_deadlines};
use super::notes::note_oddities;
use super::repair::{Repairs, last_resilver_speed};
use super::slots::{self, Content};
use super::thresholds;
use super::vdev::{VdevParts, holders};
use super::{Assessor, ByHorizon, DriveReport, Figures, blame, faults, known_bad, verdict};
use crate::assess::inventory::{Identity, PoolInventory};
use crate::assess::memory::slot_key;
use crate::assess::plan::{self, Situation};
use crate::assess::report::PoolReport;
use crate::facts::correlation::Estimate;
use crate::facts::drive::Media;
use crate::facts::topology::{Class, Kind, Pool, State, Vdev, permits};
use crate::facts::units::{Hours, Probability};
use crate::model::loss::{VdevModel, combined_mttdl, loss_given_failures};
use crate::view::words;
use std::collections::HashSet;

/// How many of the next failures `loss_given_failures` covers.
const NEXT_FAILURES: usize = 3;
/// A thousand vdevs with one fault each would bury the rest of the report.
const MOST_NOTES: usize = 30;

/// A vdev that the pool needs, and that is alive.
pub struct Vital<'a> {
    /// Among all the pool's vdevs.
    pub place: usize,
    pub parts: &'a VdevParts<'a>,
    pub model: &'a VdevModel,
    /// By random failures alone.
    pub loss: ByHorizon,
}

impl Vital<'_> {
    pub fn loss_with_deadlines(&self) -> ByHorizon {
        with_deadlines(self.loss, self.parts, self.model)
    }
}

impl Assessor<'_> {
    pub fn pool(&self, pool: &Pool, pool_inventory: &PoolInventory) -> PoolReport {
        let mut notes = pool.notes.clone();
        note_oddities(pool, &mut notes);
        let scan = self.scan(pool, pool_inventory.age);
        let mut drives = self.leaves(pool, &pool_inventory.drives);
        notes.extend(known_bad::pool_notes(drives.iter()));
        let spares = drives.split_off(drives.len() - pool.spares.len());
        let cache = drives.split_off(drives.len() - pool.cache.len());
        let parts = self.vdev_parts(
            pool,
            drives,
            &spares,
            &pool_inventory.drives,
            scan.stalled,
            &mut notes,
        );
        let with_loss = |model: VdevModel| (ByHorizon::of(&model), model);
        let assessed: Vec<Option<(ByHorizon, VdevModel)>> = parts
            .iter()
            .map(|it| it.model(Estimate::Best).map(with_loss))
            .collect();

        let vital = vital_vdevs(&parts, &assessed).filter(|_| pool.state.is_working());
        let situation = Situation {
            pool,
            vdevs: &parts,
            cache: &cache,
            spares: &spares,
            scan: &scan,
            sick_from: self.config.alerts.likely_to_fail(),
            is_scrub_overdue: scan.is_overdue(self.config.scrub_overdue(&pool.name)),
        };
        let (figures, plan) = match &vital {
            Some(vital) => (
                self.figures(vital),
                plan::for_working_pool(&situation, vital),
            ),
            None => (Figures::lost(), plan::for_lost_pool(&situation)),
        };
        let device_faults = faults::find(pool, &parts, &cache, &spares);
        let unavailable = vital.is_none();
        if unavailable {
            notes.push("Its data is out of reach now, and may come back with its drives.".into());
        }

        // Hazards, unlike probabilities, add up.
        let weight = |loss: &ByHorizon| loss.year.hazard().clamp(f64::MIN_POSITIVE, 1e3);
        let total: Option<f64> = vital.map(|vital| {
            vital
                .iter()
                .map(|it| weight(&it.loss_with_deadlines()))
                .sum()
        });
        let mut ids = HashSet::new();
        let report =
            |(index, (parts, assessed)): (usize, (VdevParts, Option<(ByHorizon, VdevModel)>))| {
                parts.note_shared_drives(&mut notes);
                let assessed =
                    assessed.map(|(loss, model)| (with_deadlines(loss, &parts, &model), model));
                let share = total
                    .zip(assessed.as_ref())
                    .filter(|_| parts.vdev.class.is_vital())
                    .map(|(total, (loss, _))| weight(loss) / total);
                let stem = if parts.vdev.node.kind == Kind::Leaf {
                    &parts.drives[0].leaf.id
                } else {
                    &parts.vdev.node.name
                };
                let mut id = stem.clone();
                while !ids.insert(id.clone()) {
                    id += &format!("#{index}");
                }
                parts.into_report(id, assessed.map(|(loss, model)| (model, loss)), share)
            };
        let vdevs: Vec<_> = parts
            .into_iter()
            .zip(assessed)
            .enumerate()
            .map(report)
            .collect();
        if notes.len() > MOST_NOTES {
            let more = notes.split_off(MOST_NOTES).len();
            notes.push(format!("And {}.", words::count(more as f64, "more note")));
        }

        let vital = || vdevs.iter().filter(|vdev| vdev.class.is_vital());
        let weakest = vital().rev().max_by(|a, b| {
            a.loss_probability
                .year
                .0
                .total_cmp(&b.loss_probability.year.0)
        });
        let mut report = PoolReport {
            name: pool.name.clone(),
            state: pool.state.clone(),
            worded_verdict: String::new(),
            stale: pool_inventory.is_stale,
            age: pool_inventory.age,
            may_be_incomplete: pool.may_be_incomplete,
            unavailable,
            healthy: false,
            zfs_status: pool
                .complaint
                .as_ref()
                .map(|complaint| complaint.text.clone()),
            concern: pool.concern(),
            device_faults,
            unplaced_errors: blame::unplaced_errors(pool),
            fault_tolerance: vital().map(|vdev| vdev.fault_tolerance).min().unwrap_or(0),
            missing: vital().map(|vdev| vdev.missing).sum(),
            spares_available: pool
                .spares
                .iter()
                .filter(|spare| spare.state == State::Avail)
                .count(),
            scan,
            notes,
            figures,
            thresholds: thresholds::of_pool(&pool.name, &vdevs, self.config),
            weakest_vdev: weakest.map(|vdev| vdev.name.clone()),
            advice: plan.advice,
            more_advice: plan.more_advice,
            permanent_errors: pool.permanent_errors,
            size_bytes: pool.space.size,
            allocated_bytes: pool.space.allocated,
            fragmentation: pool.space.fragmentation,
            vdevs,
            cache,
            spares,
        };
        report.healthy = verdict::is_healthy(&report);
        report.worded_verdict = verdict::sentence(&report);
        report
    }

    fn vdev_parts<'a>(
        &self,
        pool: &'a Pool,
        drives: Vec<DriveReport>,
        spares: &[DriveReport],
        mut identities: &[Identity],
        stalled: Option<Hours>,
        notes: &mut Vec<String>,
    ) -> Vec<VdevParts<'a>> {
        let record = self.memory.pools.get(&pool.name);
        let resolved = slots::resolve(pool, |leaf| drives[leaf].drive.rating.afr.0, notes);
        // Spares that have left a slot missing are not relied on for the next.
        let has_untended_slot = pool
            .vdevs
            .iter()
            .zip(&resolved)
            .any(|(vdev, slots)| vdev.class.is_vital() && slots.is_untended());
        let spares_step_in = permits::spares_step_in(pool) && !has_untended_slot;
        let repairs = Repairs {
            pool,
            model: &self.config.model,
            spares,
            measured_speed: last_resilver_speed(pool)
                .or(record.and_then(|record| record.resilver_speed)),
            counted_slots: pool
                .vdevs
                .iter()
                .filter(|vdev| vdev.class == Class::Data)
                .map(Vdev::counted_slots)
                .sum(),
            stalled: stalled.unwrap_or_default(),
        };
        let mut drives = drives.into_iter();
        let build = |(index, (vdev, slots)): (usize, (&'a Vdev, slots::VdevSlots))| {
            let drives: Vec<DriveReport> = drives.by_ref().take(slots.contents.len()).collect();
            let own;
            (own, identities) = identities.split_at(drives.len());
            // A vdev is as slow as its slowest known medium.
            let has = |media: &Media| drives.iter().any(|it| it.drive.media == Some(*media));
            let media = [Media::Hdd, Media::Ssd, Media::Nvme]
                .into_iter()
                .find(has)
                .unwrap_or(Media::Hdd);
            let repairs = repairs.of(vdev, media, &drives, &slots.contents);
            let back_in = |(number, slot): (usize, &slots::Slot)| {
                let since =
                    record.and_then(|record| record.missing_since.get(&slot_key(index, number)));
                let missing_for = since.map_or(Hours::ZERO, |&since| self.memory.clock - since);
                let waiting = slot
                    .leaves
                    .clone()
                    .find(|&leaf| slots.contents[leaf] == Content::AwaitingResilver);
                repairs.back_in(slot.content, missing_for, waiting.map(|leaf| &drives[leaf]))
            };
            VdevParts {
                vdev,
                holders: holders(&slots, &drives, own, &pool.spares),
                back_in: slots
                    .slots
                    .iter()
                    .enumerate()
                    .filter(|(_, slot)| slot.content != Content::Full)
                    .map(back_in)
                    .collect(),
                mttr: repairs.mttr(spares_step_in),
                new_drive: self.new_drive(media),
                correlation: self.config.correlation(media),
                slots,
                drives,
                repairs,
            }
        };
        pool.vdevs
            .iter()
            .zip(resolved)
            .enumerate()
            .map(build)
            .collect()
    }

    fn figures(&self, vital: &[Vital]) -> Figures {
        let models = || vital.iter().map(|it| it.model);
        let loss_at = |estimate: Estimate| {
            let loss = |vdev: &Vital| {
                let model = vdev.parts.model(estimate)?;
                Some(with_deadlines(ByHorizon::of(&model), vdev.parts, &model))
            };
            ByHorizon::any(&vital.iter().filter_map(loss).collect::<Vec<_>>())
        };
        let whole_in = models()
            .filter_map(VdevModel::whole_after)
            .reduce(Hours::max);
        let damage = vital.iter().map(|it| {
            it.parts
                .damage(it.model, self.config.model.unrecoverable_read_rate)
        });
        let next = loss_given_failures(models().map(|model| model.survival(NEXT_FAILURES)));
        let mut figures = Figures {
            loss_probability: ByHorizon::any(
                &vital
                    .iter()
                    .map(Vital::loss_with_deadlines)
                    .collect::<Vec<_>>(),
            ),
            loss_probability_low: loss_at(Estimate::Low),
            loss_probability_high: loss_at(Estimate::High),
            incident_loss_probability: whole_in.map_or(Probability::NEVER, |end| {
                Probability::any(models().map(|it| it.loss_within(end)))
            }),
            unrepaired_annual_loss_probability: Probability::any(
                models().map(|model| model.unrepaired_loss(Hours::YEAR)),
            ),
            damage_probability: damage.collect::<Option<Vec<_>>>().map(Probability::any),
            mttdl_hours: combined_mttdl(models().map(VdevModel::mttdl)),
            restored_mttdl_hours: combined_mttdl(models().map(VdevModel::restored_mttdl)),
            whole_in,
            loss_given_failures: (1..).zip(next).collect(),
        };
        for vdev in vital {
            if let Some(deadlines) = Deadlines::of(vdev.parts) {
                deadlines.bound(&mut figures, vdev.model);
            }
        }
        figures
    }
}

/// The vdevs that the pool needs, or `None` if it has lost one.
fn vital_vdevs<'a>(
    parts: &'a [VdevParts],
    assessed: &'a [Option<(ByHorizon, VdevModel)>],
) -> Option<Vec<Vital<'a>>> {
    let alive = |place: usize| {
        let (loss, model) = assessed[place].as_ref()?;
        Some(Vital {
            place,
            parts: &parts[place],
            model,
            loss: *loss,
        })
    };
    (0..parts.len())
        .filter(|&place| parts[place].vdev.class.is_vital())
        .map(alive)
        .collect()
}

impl Figures {
    fn lost() -> Self {
        let certain = ByHorizon::all(Probability::CERTAIN);
        Self {
            loss_probability: certain,
            loss_probability_low: certain,
            loss_probability_high: certain,
            incident_loss_probability: Probability::CERTAIN,
            unrepaired_annual_loss_probability: Probability::CERTAIN,
            damage_probability: Some(Probability::CERTAIN),
            mttdl_hours: Hours::ZERO,
            restored_mttdl_hours: Hours::ZERO,
            whole_in: None,
            loss_given_failures: (1..=NEXT_FAILURES)
                .map(|count| (count, Probability::CERTAIN))
                .collect(),
        }
    }
}
