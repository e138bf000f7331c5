//! `sight` on the GPU.

use std::sync::Arc;

use viewcast_shaders::{
    SIGHT,
    layouts::{SightJob, SightPair},
};

use super::{Job, Pair, State};
use crate::{
    device::{Budget, Buffer, Device, Queue},
    error::Result,
};

/// Pairs in one dispatch. A thread loops over them, and software adapters cut longer loops short.
const BLOCK: usize = 16_384;
const WORKGROUP: usize = 64;
/// Multiply-adds that a pair is counted as.
const PAIR_PRODUCTS: usize = 8;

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

    pub fn nearest(&mut self, job: Job<'_>, states: &[State], found: &mut [Pair]) -> Result<()> {
        let Self { device, budget, queue, job: job_buffer, buffers: [state_buffer, points, objectives, nearest] } =
            self;
        let block = BLOCK.min(budget.buffer_bytes / size_of::<[f32; 4]>()).max(1);
        // A block has every objective or one view point, so that pairs come in the CPU's order and ties fall alike.
        let across = block.min(job.objectives.len());
        let down = (block / job.objectives.len()).clamp(1, job.points.len());
        let by_time = budget.products / (PAIR_PRODUCTS * across * down);
        let at_once = by_time.min(budget.buffer_bytes / size_of::<State>()).min(budget.workgroups * WORKGROUP).max(1);
        for states in states.chunks(at_once) {
            let mut uploaded = None;
            for (first_point, own_points) in (0..).step_by(down).zip(job.points.chunks(down)) {
                for (first_objective, own) in (0..).step_by(across).zip(job.objectives.chunks(across)) {
                    let uniform = SightJob {
                        states: states.len() as u32,
                        first_point: first_point as u32,
                        points: own_points.len() as u32,
                        first_objective: first_objective as u32,
                        objectives: own.len() as u32,
                    };
                    let is_last =
                        first_point + down >= job.points.len() && first_objective + across >= job.objectives.len();
                    queue.submit(device, |work| {
                        let uniform = job_buffer.filled(device, &[uniform]);
                        let frames = uploaded.get_or_insert_with(|| state_buffer.filled(device, states));
                        let points = points.filled(device, own_points);
                        let objectives = objectives.filled(device, own);
                        let nearest = nearest.holding::<SightPair>(device, states.len());
                        let groups = states.len().div_ceil(WORKGROUP);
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
