//! Remembers which view's features each slot of the backend holds, so that a view is described once.

use std::collections::{BTreeSet, HashMap};

use super::pose::Pose;

pub(crate) struct Slots {
    capacity: usize,
    by_pose: HashMap<[u64; 6], u32>,
    /// For each slot in use: its pose, and the batch that last needed it.
    held: Vec<([u64; 6], u64)>,
    by_age: BTreeSet<(u64, u32)>,
    batch: u64,
    in_batch: usize,
}

impl Slots {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, by_pose: HashMap::new(), held: Vec::new(), by_age: BTreeSet::new(), batch: 1, in_batch: 0 }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Lets the slots claimed so far be reused.
    pub fn start_batch(&mut self) {
        (self.batch, self.in_batch) = (self.batch + 1, 0);
    }

    /// How many more poses this batch can claim.
    pub fn room(&self) -> usize {
        self.capacity - self.in_batch
    }

    /// The pose's slot for this batch, and whether it must still be filled. The longest unused slot gives way.
    pub fn claim(&mut self, pose: &Pose) -> (u32, bool) {
        let identity = pose.identity();
        let known = self.by_pose.get(&identity).copied();
        let slot = known.unwrap_or_else(|| self.vacate());
        let (_, last_used) = std::mem::replace(&mut self.held[slot as usize], (identity, self.batch));
        if last_used != self.batch {
            self.by_age.remove(&(last_used, slot));
            self.by_age.insert((self.batch, slot));
            self.by_pose.insert(identity, slot);
            self.in_batch += 1;
        }
        (slot, known.is_none())
    }

    fn vacate(&mut self) -> u32 {
        match self.by_age.first() {
            Some(&(_, oldest)) if self.held.len() == self.capacity => {
                self.by_pose.remove(&self.held[oldest as usize].0);
                oldest
            }
            _ => {
                self.held.push(Default::default());
                self.held.len() as u32 - 1
            }
        }
    }
}
