//! Runs the GPU passes of J_V: `landmarks` finds the map's own corners, and `visible` counts those that a view sees.

use viewcast_shaders::{
    LANDMARKS, VISIBLE,
    constants::{CELL, LANDMARK_TILE_SIDE, TILE_CELLS},
    layouts::{LandmarkJob, LandmarkQuery},
};

use super::Shared;
use crate::{
    device::{Buffer, Queue},
    error::Result,
};

const SQUARE_CELLS: usize = LANDMARK_TILE_SIDE.pow(2) as usize;
/// The words in a square's mask of corners.
const SQUARE_WORDS: usize = SQUARE_CELLS / 32;

/// The buffers of J_V's passes.
pub(super) struct LandmarkPasses {
    jobs: Buffer,
    found: Buffer,
    points: Buffer,
    queries: Buffer,
    seen: Buffer,
}

impl LandmarkPasses {
    pub fn new() -> Self {
        Self {
            jobs: Buffer::storage("landmark jobs"),
            found: Buffer::storage("landmarks found"),
            points: Buffer::storage("landmarks"),
            queries: Buffer::storage("landmark queries"),
            seen: Buffer::storage("landmarks seen"),
        }
    }

    /// Returns the corners of each square.
    pub fn find(&mut self, shared: &Shared, queue: &mut Queue, jobs: &[LandmarkJob]) -> Result<Vec<Vec<u32>>> {
        let device = &*shared.device;
        let budget = shared.engine.budget;
        // The shader numbers a chunk's cells in 32 bits.
        let max_cells = budget.pixels.min(8 * budget.buffer_bytes).min(u32::MAX as usize);
        let [across, down] = [CELL, TILE_CELLS * CELL].map(|side| LANDMARK_TILE_SIDE.div_ceil(side) as usize);

        let mut corners = Vec::with_capacity(jobs.len());
        for jobs in jobs.chunks((max_cells / SQUARE_CELLS).clamp(1, budget.workgroups)) {
            let masks = queue.run(device, |work| {
                let job_buffer = self.jobs.upload(device, jobs);
                let found = self.found.reserve::<u32>(device, jobs.len() * SQUARE_WORDS);
                work.clear(&found);
                let bindings = shared.pages.bindings(&shared.clean_params, &[&job_buffer, &found]);
                work.dispatch(LANDMARKS, &bindings, [across, down, jobs.len()]);
                work.read::<u32>(&found, 0..jobs.len() * SQUARE_WORDS);
            })?;
            corners.extend(masks.chunks(SQUARE_WORDS).map(corners_in));
        }
        Ok(corners)
    }

    /// Counts the points within each query's sides.
    pub fn count(
        &mut self,
        shared: &Shared,
        queue: &mut Queue,
        points: &[u32],
        queries: &[LandmarkQuery],
    ) -> Result<Vec<u32>> {
        let device = &*shared.device;
        let points = device.checked(|| Ok(self.points.upload(device, points)))?;
        for queries in queries.chunks(shared.engine.budget.workgroups) {
            queue.submit(device, |work| {
                let query_buffer = self.queries.upload(device, queries);
                let seen = self.seen.reserve::<u32>(device, queries.len());
                work.clear(&seen);
                work.dispatch_on(VISIBLE, &[&query_buffer, &points, &seen], [queries.len(), 1]);
                work.read::<u32>(&seen, 0..queries.len());
            })?;
        }
        queue.finish(device)
    }
}

/// The set bits of a square's mask, as `x | y << 16`.
fn corners_in(mask: &[u32]) -> Vec<u32> {
    let mut corners = Vec::new();
    for (index, &word) in (0..).zip(mask) {
        let mut bits = word;
        while bits != 0 {
            let cell = 32 * index + bits.trailing_zeros();
            corners.push((cell % LANDMARK_TILE_SIDE) | (cell / LANDMARK_TILE_SIDE) << 16);
            bits &= bits - 1;
        }
    }
    corners
}
