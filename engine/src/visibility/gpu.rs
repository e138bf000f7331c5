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

/// The maximum number of pairs of a point and a quad of targets in one dispatch. One thread may loop over all of them,
/// and software adapters cut longer loops short.
const MAX_BLOCK_PAIRS: usize = 8192;
const STATES_PER_WORKGROUP: usize = 32;
/// The cost of one point-target pair, in multiply-adds, for sizing dispatches.
const MULTIPLY_ADDS_PER_PAIR: usize = 8;

/// The x, the y and the z of four targets.
type Quad = [[f32; 4]; 3];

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
        let quads: Vec<Quad> = job.objectives.chunks(4).map(transposed).collect();
        let fitting = |bytes: usize| (budget.buffer_bytes / bytes).max(1);
        let quads_per_block = quads.len().min(MAX_BLOCK_PAIRS).min(fitting(size_of::<Quad>()));
        let points_per_block =
            job.points.len().min(MAX_BLOCK_PAIRS / quads_per_block).min(fitting(size_of::<[f32; 4]>()));

        let max_states_by_work = budget.products / (MULTIPLY_ADDS_PER_PAIR * 4 * quads_per_block * points_per_block);
        let states_per_dispatch = max_states_by_work
            .min(budget.buffer_bytes / size_of::<State>())
            .min(budget.workgroups * STATES_PER_WORKGROUP)
            .max(1);
        for states in states.chunks(states_per_dispatch) {
            let mut uploaded = None;
            for (first_point, block_points) in (0..).step_by(points_per_block).zip(job.points.chunks(points_per_block))
            {
                for (first_quad, block_quads) in (0..).step_by(quads_per_block).zip(quads.chunks(quads_per_block)) {
                    let uniform = SightJob {
                        states: states.len() as u32,
                        first_point: first_point as u32,
                        points: block_points.len() as u32,
                        first_quad: first_quad as u32,
                        objective_quads: block_quads.len() as u32,
                    };
                    let is_last = first_point + points_per_block >= job.points.len()
                        && first_quad + quads_per_block >= quads.len();
                    queue.submit(device, |work| {
                        let uniform = job_buffer.upload(device, &[uniform]);
                        let frames = uploaded.get_or_insert_with(|| state_buffer.upload(device, states));
                        let points = points.upload(device, block_points);
                        let objectives = objectives.upload(device, block_quads);
                        let nearest = nearest.reserve::<SightPair>(device, states.len());
                        let groups = states.len().div_ceil(STATES_PER_WORKGROUP);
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

/// Fewer than four targets are padded with the last, which then wins no tie.
fn transposed(objectives: &[[f32; 4]]) -> Quad {
    [0, 1, 2].map(|axis| [0, 1, 2, 3].map(|lane: usize| objectives[lane.min(objectives.len() - 1)][axis]))
}
