//! A least-recently-used cache that lets visual odometry compute each view's features only once. It maps camera poses
//! to *slots*, the numbered places in which the backend stores one view's features.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{
    pair_list::PairList,
    pose::{CacheKey, CameraPose},
    scene::Scene,
};

/// Pairs between two reports of progress, unless a backend needs more to keep it busy.
pub(crate) const PAIRS_PER_BATCH: usize = 2048;
/// Batches are numbered from 1, so this is earlier than all of them.
const NEVER: u64 = 0;

/// The slots of some pairs, and the slots that must be filled before those are solved.
#[derive(Default)]
pub(crate) struct Batch {
    pub slots: Vec<[u32; 2]>,
    pub new_poses: Vec<CameraPose>,
    pub new_slots: Vec<u32>,
}

/// Remembers where one cache put each view of one [`PairList`], so that a view's pose is computed and looked up once,
/// however many pairs have it. It must be dropped if the cache is cleared or forgets a pose.
pub(crate) struct ViewSlots(Vec<Use>);

impl ViewSlots {
    pub fn new(list: &PairList<'_>) -> Self {
        Self(vec![Use { slot: 0, batch: NEVER }; list.view_count()])
    }
}

/// A slot, and a batch that needed it.
#[derive(Clone, Copy)]
struct Use {
    slot: u32,
    batch: u64,
}

struct Slot {
    pose: CameraPose,
    /// The batch in which the slot was given to this pose.
    filled_in: u64,
    /// The batch that last needed it, or `NEVER` if it is free.
    used_in: u64,
}

/// Tracks which pose each slot holds. The slots that the current batch uses are never evicted.
pub(crate) struct SlotCache {
    capacity: usize,
    by_pose: HashMap<CacheKey, u32>,
    slots: Vec<Slot>,
    /// Slots whose features are out of date.
    free: Vec<u32>,
    /// The uses of slots, oldest first. Only a slot's last use counts, and the others are skipped when they are met.
    uses: VecDeque<Use>,
    batch: u64,
    in_batch: usize,
}

impl SlotCache {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            by_pose: HashMap::default(),
            slots: Vec::new(),
            free: Vec::new(),
            uses: VecDeque::new(),
            batch: NEVER + 1,
            in_batch: 0,
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Lets the slots claimed so far be reused.
    pub fn start_batch(&mut self) {
        self.batch += 1;
        self.in_batch = 0;
        if self.uses.len() > 2 * self.slots.len() {
            self.uses.retain(|old| self.slots[old.slot as usize].used_in == old.batch);
        }
    }

    /// Starts a batch with as many pairs of `run` as fit, and at least one. It ends once it has `max_new` slots to
    /// fill. The caller must fill those, or else clear the cache.
    pub fn claim_pairs(
        &mut self,
        scene: &Scene,
        list: &PairList<'_>,
        view_slots: &mut ViewSlots,
        run: &[u32],
        max_new: usize,
    ) -> Batch {
        let mut batch = Batch { slots: Vec::with_capacity(run.len()), ..Batch::default() };
        self.start_batch();
        for &pair in run {
            if self.capacity - self.in_batch < 2 || batch.new_poses.len() >= max_new {
                break;
            }

            let slots = list.views_of(pair).map(|view| {
                let last_use = &mut view_slots.0[view];
                if last_use.batch != self.batch {
                    let slot = self.reclaim(*last_use);
                    let slot = slot.unwrap_or_else(|| self.claim_for(&mut batch, &list.pose(scene, view)));
                    *last_use = Use { slot, batch: self.batch };
                }
                last_use.slot
            });
            batch.slots.push(slots);
        }
        batch
    }

    /// Claims a slot again, unless it has gone to another pose since.
    fn reclaim(&mut self, Use { slot, batch }: Use) -> Option<u32> {
        if batch == NEVER || self.slots[slot as usize].filled_in > batch {
            return None;
        }
        self.mark_used(slot);
        Some(slot)
    }

    fn claim_for(&mut self, batch: &mut Batch, pose: &CameraPose) -> u32 {
        let (slot, is_new) = self.claim(pose);
        if is_new {
            batch.new_poses.push(*pose);
            batch.new_slots.push(slot);
        }
        slot
    }

    /// Frees every slot.
    pub fn clear(&mut self) {
        *self = Self::new(self.capacity);
    }

    /// The pose's slot for this batch, and whether it must still be filled. The least recently used slot is evicted if
    /// need be.
    pub fn claim(&mut self, pose: &CameraPose) -> (u32, bool) {
        let key = pose.cache_key();
        let known = self.by_pose.get(&key).copied();
        let slot = known.unwrap_or_else(|| self.assign(key, pose));
        self.mark_used(slot);
        (slot, known.is_none())
    }

    pub fn holds(&self, pose: &CameraPose) -> bool {
        self.by_pose.contains_key(&pose.cache_key())
    }

    /// Frees the slots of the poses that are stale.
    pub fn forget(&mut self, mut is_stale: impl FnMut(&CameraPose) -> bool) {
        for (index, slot) in (0..).zip(&mut self.slots) {
            if slot.used_in != NEVER && is_stale(&slot.pose) {
                self.by_pose.remove(&slot.pose.cache_key());
                slot.used_in = NEVER;
                self.free.push(index);
            }
        }
    }

    fn mark_used(&mut self, slot: u32) {
        if std::mem::replace(&mut self.slots[slot as usize].used_in, self.batch) != self.batch {
            self.uses.push_back(Use { slot, batch: self.batch });
            self.in_batch += 1;
        }
    }

    fn assign(&mut self, key: CacheKey, pose: &CameraPose) -> u32 {
        let contents = Slot { pose: *pose, filled_in: self.batch, used_in: NEVER };
        let slot = match self.free.pop().or_else(|| self.evict_if_full()) {
            Some(slot) => {
                self.slots[slot as usize] = contents;
                slot
            }
            None => {
                self.slots.push(contents);
                self.slots.len() as u32 - 1
            }
        };
        self.by_pose.insert(key, slot);
        slot
    }

    fn evict_if_full(&mut self) -> Option<u32> {
        if self.slots.len() < self.capacity {
            return None;
        }
        let mut oldest_first = std::iter::from_fn(|| self.uses.pop_front());
        let oldest = oldest_first.find(|old| self.slots[old.slot as usize].used_in == old.batch)?.slot;
        self.by_pose.remove(&self.slots[oldest as usize].pose.cache_key());
        Some(oldest)
    }
}
