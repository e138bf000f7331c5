//! Runs the visibility score on the GPU, with `sight.wgsl`. For each vehicle pose (a `State`), it finds the closest
//! pair of a sensor sample point and an inspection target (an objective). Large inputs are split into several
//! dispatches.

use std::sync::Arc;

use viewcast_shaders::{
    SIGHT,
    layouts::{SightJob, SightPair},
};

use super::{IndexPair, PointSets, State};
use crate::{
    device::{Budget, Buffer, Device, Queue},
    error::Result,
};

/// The maximum number of point-target pairs in one dispatch. One thread loops over all the pairs, and software adapters
/// cut longer loops short.
const MAX_BLOCK_PAIRS: usize = 16_384;
const WORKGROUP_SIZE: usize = 64;
/// The cost of one point-target pair, in multiply-adds, for sizing dispatches.
const MULTIPLY_ADDS_PER_PAIR: usize = 8;

/// One scorer's queue and buffers on the GPU.
pub(super) struct Stages {
    device: Arc<Device>,
    budget: Budget,
    queue: Queue,
    job: Buffer,
    buffers: [Buffer; 4],
}

impl Stages {
    pub fn new(device: Arc<Device>, budget: Budget) -> Self {
        let buffers = ["states", "points", "objectives", "nearest"].map(Buffer::storage);
        Self { device, budget, queue: Queue::new(), job: Buffer::uniform("job"), buffers }
    }

    pub fn nearest(&mut self, job: PointSets<'_>, states: &[State], found: &mut [IndexPair]) -> Result<()> {
        let Self { device, budget, queue, job: job_buffer, buffers: [state_buffer, points, objectives, nearest] } =
            self;
        let block = MAX_BLOCK_PAIRS.min(budget.buffer_bytes / size_of::<[f32; 4]>()).max(1);

        // A block has either every target or a single sample point, so that pairs are visited in the same order as on
        // the CPU and ties break the same way.
        let objectives_per_block = block.min(job.objectives.len());
        let points_per_block = (block / job.objectives.len()).clamp(1, job.points.len());
        let max_states_by_work = budget.products / (MULTIPLY_ADDS_PER_PAIR * objectives_per_block * points_per_block);
        let states_per_dispatch = max_states_by_work
            .min(budget.buffer_bytes / size_of::<State>())
            .min(budget.workgroups * WORKGROUP_SIZE)
            .max(1);
        for states in states.chunks(states_per_dispatch) {
            let mut uploaded = None;
            for (first_point, block_points) in (0..).step_by(points_per_block).zip(job.points.chunks(points_per_block))
            {
                for (first_objective, block_objectives) in
                    (0..).step_by(objectives_per_block).zip(job.objectives.chunks(objectives_per_block))
                {
                    let uniform = SightJob {
                        states: states.len() as u32,
                        first_point: first_point as u32,
                        points: block_points.len() as u32,
                        first_objective: first_objective as u32,
                        objectives: block_objectives.len() as u32,
                    };
                    let is_last = first_point + points_per_block >= job.points.len()
                        && first_objective + objectives_per_block >= job.objectives.len();
                    queue.submit(device, |work| {
                        let uniform = job_buffer.upload(device, &[uniform]);
                        let frames = uploaded.get_or_insert_with(|| state_buffer.upload(device, states));
                        let points = points.upload(device, block_points);
                        let objectives = objectives.upload(device, block_objectives);
                        let nearest = nearest.reserve::<SightPair>(device, states.len());
                        let groups = states.len().div_ceil(WORKGROUP_SIZE);
                        work.dispatch_on(SIGHT, &[&uniform, frames, &points, &objectives, &nearest], [groups, 1]);
                        if is_last {
                            work.read::<SightPair>(&nearest, 0..states.len());
                        }
                    })?;
                }
            }
        }

        for (pair, best) in found.iter_mut().zip(bytemuck::cast_slice::<u32, SightPair>(&queue.finish(device)?)) {
            *pair = [best.point, best.objective];
        }
        Ok(())
    }
}
