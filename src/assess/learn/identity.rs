//! Which remembered pool each pool in a reading is.
//!
//! All that is kept of a pool is filed under a label, which is its name for as long as it has one.
//! Before a reading is judged, [`renames`] sets its GUIDs against those remembered, and says which
//! labels must change. So nothing else needs to know of GUIDs, and where ZFS gives none, a pool goes
//! by its name.

use crate::assess::inventory::{Inventory, PoolInventory};
use crate::assess::memory::{Memory, PoolIdentity};
use crate::facts::device_name::short;
use crate::facts::topology::{Guid, Pool, Renames};
use std::collections::{BTreeSet, HashMap, HashSet};

/// What ZFS allocates for itself in an empty pool comes and goes, and stays below this.
const NEXT_TO_NOTHING_BYTES: u64 = 16 << 20;

/// A renamed pool takes its past along. One whose name another has taken is set aside as
/// `tank (old)`, which no pool can be called, and is missed under that label.
pub fn renames(memory: &Memory, inventory: &Inventory) -> Renames {
    let identities = memory.identities.iter();
    let label_of: HashMap<Guid, &String> = identities.map(|(label, it)| (it.guid, label)).collect();

    let mut renames = Renames::default();
    let mut newcomers = Vec::new();
    for (pool, guid) in with_guids(inventory) {
        let namesake = memory.identities.get(&pool.name);
        if namesake.is_some_and(|known| known.guid == guid) {
            continue;
        }

        if let Some(&label) = label_of.get(&guid) {
            renames.0.insert(label.clone(), pool.name.clone());
            newcomers.push(&pool.name);
        } else if namesake.is_some_and(|known| !has_only_a_new_guid(pool, known, memory)) {
            newcomers.push(&pool.name);
        }
    }

    let is_known =
        |label: &str| memory.pools.contains_key(label) || memory.identities.contains_key(label);
    for name in newcomers {
        if is_known(name) && !renames.0.contains_key(name) {
            let numbered = (2..).map(|number| format!("{name} (old {number})"));
            let mut labels = [format!("{name} (old)")].into_iter().chain(numbered);
            let free = labels.find(|label| !is_known(label));
            renames.0.extend(free.map(|label| (name.clone(), label)));
        }
    }
    renames
}

/// ZFS imports no two pools with one GUID. Two that are given the same go by their names.
fn with_guids(inventory: &Inventory) -> Vec<(&Pool, Guid)> {
    let fresh = super::fresh_pools(inventory);
    let mut pools: Vec<(&Pool, Guid)> = fresh
        .filter_map(|(pool, _)| Some((pool, pool.guid?)))
        .collect();

    let mut seen = HashSet::new();
    let guids = pools.iter().map(|&(_, guid)| guid);
    let repeated: HashSet<Guid> = guids.filter(|&guid| !seen.insert(guid)).collect();
    pools.retain(|(_, guid)| !repeated.contains(guid));
    pools
}

/// Whether `zpool reguid` is why the GUID differs. A pool that was destroyed and made anew can have
/// the same drives too, but it has no past scan and no data.
fn has_only_a_new_guid(pool: &Pool, known: &PoolIdentity, memory: &Memory) -> bool {
    if known.leaves != leaves_of(pool) {
        return false;
    }

    let record = memory.pools.get(&pool.name);
    let last_scrub = record.and_then(|record| record.last_scrub);
    if last_scrub.is_some() && pool.scans.iter().any(|scan| scan.time == last_scrub) {
        return true;
    }

    let has_lost_its_scan = known.has_scanned && pool.scans.is_empty();
    let has_lost_its_data = match (known.allocated_bytes, pool.space.allocated) {
        (Some(before), Some(now)) => before > NEXT_TO_NOTHING_BYTES && now < before / 2,
        _ => false,
    };
    !known.is_away && !has_lost_its_scan && !has_lost_its_data
}

fn leaves_of(pool: &Pool) -> BTreeSet<String> {
    let names = pool.leaves_in_vdevs().map(|leaf| short(leaf.last_name()));
    names.map(str::to_owned).collect()
}

/// Notes what each pool is known by. Returns whether a GUID is new.
pub(super) fn observe(memory: &mut Memory, inventory: &Inventory) -> bool {
    let mut is_news = false;
    for (pool, guid) in with_guids(inventory) {
        let earlier = memory.identities.remove(&pool.name);
        is_news |= earlier.as_ref().is_none_or(|known| known.guid != guid);

        let identity = PoolIdentity {
            guid,
            name: pool.name.clone(),
            former_name: earlier.and_then(|known| {
                let is_renamed = known.name != pool.name;
                is_renamed.then_some(known.name).or(known.former_name)
            }),
            last_seen: memory.clock,
            is_away: false,
            leaves: leaves_of(pool),
            has_scanned: !pool.scans.is_empty(),
            allocated_bytes: pool.space.allocated,
        };
        memory.identities.insert(pool.name.clone(), identity);
    }

    if inventory.zpool.success {
        let present: HashSet<&str> = inventory.pools.iter().map(PoolInventory::name).collect();
        for (label, identity) in &mut memory.identities {
            identity.is_away = !present.contains(label.as_str());
        }
    }
    is_news
}

/// Whether a pool that is new consists of drives that the mirrors of another have just lost.
pub(super) fn is_split_off(pool: &Pool, memory: &Memory, inventory: &Inventory) -> bool {
    let mut others = inventory.readable().map(|(other, _)| other);
    others.any(|other| {
        pool.leaves_in_vdevs().all(|leaf| {
            let mut mirrors = memory.mirrors_of(&other.name).iter();
            let mut working = other.leaves_in_vdevs().filter(|it| it.state.is_working());
            mirrors.any(|mirror| mirror.has_or_had(leaf)) && working.all(|it| it.name != leaf.name)
        })
    })
}
