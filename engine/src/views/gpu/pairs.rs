//! Records the GPU passes of visual odometry between two views of flat ground: `matching`, `ransac`, `pose` and
//! `spread`. Together they turn two sets of features into an estimated camera motion.

use viewcast_shaders::{
    MATCHING, POSE, RANSAC, SPREAD,
    layouts::{Match, Motion, PairJob},
};

use super::Shared;
use crate::device::{Buffer, Submission};

/// A pair of views counts as comparing one in this many of its pairs of features. The search boxes usually leave fewer,
/// but those of a long step cover the whole image.
const SEARCH_DIVISOR: usize = 4;

/// The buffers of the passes that work on pairs.
pub(super) struct PairPasses {
    jobs: Buffer,
    matches: Buffer,
    motions: Buffer,
}

impl PairPasses {
    pub fn new() -> Self {
        Self {
            jobs: Buffer::storage("pair jobs"),
            matches: Buffer::storage("matches"),
            motions: Buffer::storage("motions"),
        }
    }

    pub fn pairs_per_submission(shared: &Shared) -> usize {
        let budget = shared.engine.budget;
        let features = shared.params.max_features as usize;
        let by_memory = budget.buffer_bytes / (features * size_of::<Match>());
        let by_work = budget.comparisons / (features * features).div_ceil(SEARCH_DIVISOR);
        by_work.min(by_memory).clamp(1, budget.workgroups)
    }

    /// Runs the four passes, and reads back one motion per pair of views.
    pub fn solve(&mut self, shared: &Shared, work: &mut Submission<'_>, pairs: &[PairJob]) {
        let Shared { device, feature_params: params, features, feature_counts, .. } = shared;
        let jobs = &self.jobs.upload(device, pairs);
        let matches = &self.matches.reserve::<Match>(device, pairs.len() * shared.params.max_features as usize);
        let motions = &self.motions.reserve::<Motion>(device, pairs.len());
        let passes: [(_, &[&wgpu::Buffer]); 4] = [
            (MATCHING, &[params, jobs, features, feature_counts, matches, motions]),
            (RANSAC, &[params, jobs, matches, motions]),
            (POSE, &[params, matches, motions]),
            (SPREAD, &[params, matches, motions]),
        ];
        for (shader, buffers) in passes {
            work.dispatch_on(shader, buffers, [pairs.len(), 1]);
        }
        work.read::<Motion>(motions, 0..pairs.len());
    }
}
