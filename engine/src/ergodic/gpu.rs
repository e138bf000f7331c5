//! The stages in f32 on the GPU.

use std::sync::Arc;

use viewcast_shaders::{ERGODIC_GRADIENT, ERGODIC_METRIC, ERGODIC_SUMS, layouts::ErgodicJob};

use super::{Job, Wanted};
use crate::{
    device::{Budget, Buffer, Device, Queue},
    error::Result,
};

/// Points in a trajectory. One workgroup loops over them, and software adapters cut longer loops short.
const LONGEST: usize = 16_384;
/// Padded modes, for the same reason: a thread of `ergodic_gradient` loops over them, 16 at a time.
const MAX_MODES: usize = 1 << 19;
/// Modes along each side of a workgroup's tile in `ergodic_sums`.
const TILE: usize = 32;

pub(super) struct Stages {
    device: Arc<Device>,
    budget: Budget,
    queue: Queue,
    job: Buffer,
    buffers: [Buffer; 6],
}

impl Stages {
    pub fn new(device: Arc<Device>, budget: Budget) -> Self {
        let buffers = ["points", "goals", "weights", "sums", "metrics", "slopes"].map(Buffer::storage);
        Self { device, budget, queue: Queue::new(), job: Buffer::uniform("job"), buffers }
    }

    /// Trajectories in one submission, which is none if one is too large.
    pub fn at_once(&self, job: &Job<'_>) -> usize {
        let Budget { buffer_bytes, workgroups, products, .. } = self.budget;
        let by_memory = buffer_bytes / (job.inputs().max(job.goals.len()) * size_of::<f32>());
        let fits = job.length <= LONGEST
            && job.goals.len() <= MAX_MODES
            && job.length.div_ceil(64).max(tiles(job)) <= workgroups;
        if fits { by_memory.min((products / job.products()).max(1)).min(workgroups) } else { 0 }
    }

    /// Fills `found`, and tells whether every point lay inside the domain.
    pub fn score(&mut self, job: &Job<'_>, batch: &[f64], found: &mut [f64]) -> Result<bool> {
        let mut points = vec![0.0; batch.len()];
        if !job.basis.shrink(batch, &mut points) {
            return Ok(false);
        }
        let at_once = self.at_once(job);
        let modes = job.goals.len();
        let Self { device, queue, job: job_buffer, buffers, .. } = self;
        let [_, rows, columns] = job.basis.padded.map(|count| count as u32);
        let uniform = ErgodicJob {
            dimensions: job.basis.dimensions() as u32,
            length: job.length as u32,
            slabs: job.basis.modes[0] as u32,
            rows,
            quads: columns / 4,
            share: job.share as f32,
        };
        let narrowed = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
        for chunk in points.chunks(at_once * job.inputs()) {
            let count = chunk.len() / job.inputs();
            let [points, goals, weights, sums, metrics, slopes] = &mut *buffers;
            queue.submit(device, |work| {
                let uniform = job_buffer.filled(device, &[uniform]);
                let points = points.filled(device, chunk);
                let sums = sums.holding::<f32>(device, count * modes);
                work.dispatch_on(ERGODIC_SUMS, &[&uniform, &points, &sums], [tiles(job), count]);
                if job.wanted == Wanted::Sums {
                    return work.read::<f32>(&sums, 0..count * modes);
                }
                let goals = goals.filled(device, &narrowed(job.goals));
                let weights = weights.filled(device, &narrowed(&job.basis.weights));
                let metrics = metrics.holding::<f32>(device, count);
                work.dispatch_on(ERGODIC_METRIC, &[&uniform, &goals, &weights, &sums, &metrics], [count, 1]);
                work.read::<f32>(&metrics, 0..count);
                if job.wanted == Wanted::Gradient {
                    let slopes = slopes.holding::<f32>(device, chunk.len());
                    let groups = job.length.div_ceil(64);
                    work.dispatch_on(ERGODIC_GRADIENT, &[&uniform, &points, &sums, &slopes], [groups, count]);
                    work.read::<f32>(&slopes, 0..chunk.len());
                }
            })?;
        }
        let words = queue.finish(device)?;
        let outputs = job.outputs();
        // A submission reads all of its metrics before its slopes.
        let leading = if job.wanted == Wanted::Gradient { 1 } else { outputs };
        for (words, found) in words.chunks(at_once * outputs).zip(found.chunks_mut(at_once * outputs)) {
            let (first, rest) = words.split_at(words.len() / outputs * leading);
            for (index, found) in found.chunks_mut(outputs).enumerate() {
                let own = first[index * leading..][..leading].iter().chain(&rest[index * (outputs - leading)..]);
                found.iter_mut().zip(own).for_each(|(value, &word)| *value = f32::from_bits(word).into());
            }
        }
        Ok(true)
    }
}

fn tiles(job: &Job<'_>) -> usize {
    let [slabs, rows, columns] = job.basis.padded;
    slabs * rows.div_ceil(TILE) * columns.div_ceil(TILE)
}
