//! A least-recently-used cache that lets visual odometry compute each view's features only once. It maps camera poses
//! to *slots*, the numbered places in which the backend stores one view's features.

use std::collections::{BTreeSet, HashMap};

use super::pose::{CacheKey, CameraPose};
use crate::error::Result;

/// Pairs between two reports of progress.
const PAIRS_PER_BATCH: usize = 2048;

/// Some pairs with their slots, and the slots that must be filled before they are solved.
#[derive(Default)]
pub(crate) struct Batch {
    pub pairs: Vec<([CameraPose; 2], [u32; 2])>,
    pub new_poses: Vec<CameraPose>,
    pub new_slots: Vec<u32>,
}

/// Tracks which pose each slot holds. The slots that the current batch uses are never evicted.
pub(crate) struct SlotCache {
    capacity: usize,
    by_pose: HashMap<CacheKey, u32>,
    /// For each slot in use: its pose, and the batch that last needed it.
    held: Vec<(CameraPose, u64)>,
    /// Slots whose features are out of date.
    free: Vec<u32>,
    by_age: BTreeSet<(u64, u32)>,
    batch: u64,
    in_batch: usize,
}

impl SlotCache {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            by_pose: HashMap::new(),
            held: Vec::new(),
            free: Vec::new(),
            by_age: BTreeSet::new(),
            batch: 1,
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
    }

    /// Starts a batch with as many of `pairs` as fit, and at least one.
    pub fn claim_pairs(
        &mut self,
        pairs: impl Iterator<Item = Result<[CameraPose; 2]>>,
        max_new: usize,
    ) -> Result<Batch> {
        // The pairs are checked first, so that a rejected one cannot leave slots claimed that nothing will fill.
        let pairs: Vec<[CameraPose; 2]> = pairs.take(PAIRS_PER_BATCH.min(16 * self.capacity)).collect::<Result<_>>()?;
        let mut batch = Batch::default();
        self.start_batch();
        for poses in pairs {
            if self.capacity - self.in_batch < 2 || batch.new_poses.len() >= max_new {
                break;
            }

            let slots = poses.map(|pose| {
                let (slot, is_new) = self.claim(&pose);
                if is_new {
                    batch.new_poses.push(pose);
                    batch.new_slots.push(slot);
                }
                slot
            });
            batch.pairs.push((poses, slots));
        }
        Ok(batch)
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
        let slot = known.unwrap_or_else(|| self.free_slot(pose));
        let (_, last_used) = std::mem::replace(&mut self.held[slot as usize], (*pose, self.batch));
        if last_used != self.batch {
            self.by_age.remove(&(last_used, slot));
            self.by_age.insert((self.batch, slot));
            self.by_pose.insert(key, slot);
            self.in_batch += 1;
        }
        (slot, known.is_none())
    }

    pub fn holds(&self, pose: &CameraPose) -> bool {
        self.by_pose.contains_key(&pose.cache_key())
    }

    /// Frees the slots of the poses that are stale.
    pub fn forget(&mut self, mut is_stale: impl FnMut(&CameraPose) -> bool) {
        let stale: Vec<_> = self.by_age.extract_if(.., |&(_, slot)| is_stale(&self.held[slot as usize].0)).collect();
        for (_, slot) in stale {
            self.by_pose.remove(&self.held[slot as usize].0.cache_key());
            self.held[slot as usize].1 = 0;
            self.free.push(slot);
        }
    }

    fn free_slot(&mut self, pose: &CameraPose) -> u32 {
        match (self.free.pop(), self.by_age.first()) {
            (Some(free), _) => free,
            (_, Some(&(_, oldest))) if self.held.len() == self.capacity => {
                self.by_pose.remove(&self.held[oldest as usize].0.cache_key());
                oldest
            }
            _ => {
                self.held.push((*pose, 0));
                self.held.len() as u32 - 1
            }
        }
    }
}
