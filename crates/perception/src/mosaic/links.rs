//! Chooses which pairs of frames to align, for a mosaic without poses. Each successful alignment is a link, and the
//! links form a spanning tree over each group of connected frames.

use viewcast_core::Progress;

use super::{LeftOut, MosaicError, Phase, report};
use crate::align::{AlignError, AlignSettings, Alignment, Effort, Picture, align};

/// Each alignment effort makes at most this many attempts per frame, which covers every pair of 33 unordered frames.
const MAX_ATTEMPTS_PER_FRAME: usize = 16;
/// How far apart in the list two frames may be for the slower searches to be worth their time.
const MAX_DENSE_GAP: usize = 2;

pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    pub alignment: Alignment,
}

/// Links that form a tree over each group of frames.
pub(super) struct Forest {
    pub links: Vec<Link>,
    /// Each frame's group, identified by its first frame.
    groups: Vec<usize>,
    /// Why each frame last failed to align with a neighbour in the list.
    failures: Vec<Option<LeftOut>>,
}

impl Forest {
    /// Tries neighbours in the list first, and never two frames that are joined already.
    pub fn build(pictures: &[Picture], seed: u64, progress: &mut dyn Progress) -> Result<Self, MosaicError> {
        let count = pictures.len();
        let mut forest = Self { links: Vec::new(), groups: (0..count).collect(), failures: vec![None; count] };
        for (effort, max_gap) in [(Effort::Quick, count), (Effort::Dense, MAX_DENSE_GAP), (Effort::Tilted, 1)] {
            let mut attempts = 0;
            for (from, to) in (1..=max_gap).flat_map(|gap| (gap..count).map(move |to| (to - gap, to))) {
                if forest.groups[from] == forest.groups[to] || attempts == MAX_ATTEMPTS_PER_FRAME * count {
                    continue;
                }
                attempts += 1;
                report(progress, Phase::Placing, forest.links.len(), count)?;
                match align(&pictures[from], &pictures[to], &AlignSettings { seed, effort }) {
                    Ok(alignment) => forest.join(Link { from, to, alignment }),
                    Err(error) if to == from + 1 => forest.record_failure(error, from, to),
                    Err(_) => {}
                }
            }
        }
        Ok(forest)
    }

    fn join(&mut self, link: Link) {
        let one = self.groups[link.from];
        let other = self.groups[link.to];
        self.groups.iter_mut().filter(|group| **group == one.max(other)).for_each(|group| *group = one.min(other));
        self.links.push(link);
    }

    fn record_failure(&mut self, error: AlignError, from: usize, to: usize) {
        if let AlignError::Featureless { is_first } = error {
            self.failures[if is_first { from } else { to }] = Some(LeftOut::Blank);
            return;
        }
        for frame in [from, to] {
            self.failures[frame] = Some(LeftOut::Unaligned(error.clone()));
        }
    }

    fn group_size(&self, group: usize) -> usize {
        self.groups.iter().filter(|&&other| other == group).count()
    }

    /// The first frame of the largest group.
    pub fn root(&self) -> usize {
        (0..self.groups.len()).rev().max_by_key(|&group| self.group_size(group)).unwrap_or(0)
    }

    /// The reason that a frame is outside the root's group.
    pub fn why_left_out(&self, frame: usize) -> LeftOut {
        match self.group_size(self.groups[frame]) {
            1 => self.failures[frame].clone().unwrap_or(LeftOut::Unaligned(AlignError::Unmatched)),
            _ => LeftOut::Apart,
        }
    }
}
