//! Runs the ergodic metric and its gradient on the GPU, in f32. It splits a batch of trajectories into submissions, and
//! dispatches the `ergodic_*` shaders.

use std::{sync::Arc, thread};

use viewcast_shaders::{ERGODIC_GRADIENT, ERGODIC_METRIC, ERGODIC_SUMS, layouts::ErgodicJob};

use super::{Job, Output};
use crate::{
    EngineError,
    device::{Budget, Buffer, Device, Queue},
    error::Result,
};

/// The maximum number of points in a trajectory. One workgroup loops over them, and software adapters end longer loops
/// early.
const MAX_TRAJECTORY_LENGTH: usize = 16_384;
/// The maximum number of padded modes, for the same reason: a thread of `ergodic_gradient` loops over them, 64 at a
/// time.
const MAX_MODES: usize = 1 << 19;
/// Modes along each side of a workgroup's patch in `ergodic_sums`.
const PATCH: usize = 32;
/// Coordinates in a submission. Preparing them takes about as long as scoring them, so a large batch is cut up for the
/// two to overlap.
const CHUNK_VALUES: usize = 1 << 20;
/// The trajectories that fill a large GPU. A submission is not cut below this for overlap alone.
const MIN_CHUNK_TRAJECTORIES: usize = 2048;
/// Coordinates that are worth one more thread, to map them to the unit cube.
const VALUES_PER_THREAD: usize = 1 << 17;

/// One scorer's queue and buffers on the GPU.
pub(super) struct Stages {
    device: Arc<Device>,
    budget: Budget,
    queue: Queue,
    job: Buffer,
    buffers: [Buffer; 6],
    /// A submission's points in the unit cube.
    mapped: Vec<f32>,
}

impl Stages {
    pub fn new(device: Arc<Device>, budget: Budget) -> Self {
        let buffers = ["points", "targets", "weights", "sums", "metrics", "gradients"].map(Buffer::storage);
        Self { device, budget, queue: Queue::new(), job: Buffer::uniform("job"), buffers, mapped: Vec::new() }
    }

    /// The number of trajectories that fit in one submission, which is 0 if a single one is too large.
    pub fn trajectories_per_submission(&self, job: &Job<'_>) -> usize {
        let Budget { buffer_bytes, workgroups, products, .. } = self.budget;
        let by_memory = buffer_bytes / (job.inputs().max(job.targets.len()) * size_of::<f32>());
        let fits = job.length <= MAX_TRAJECTORY_LENGTH
            && job.targets.len() <= MAX_MODES
            && job.length.div_ceil(64).max(patches(job)) <= workgroups;
        let by_work = (products / job.products()).max(1);
        let for_overlap = (CHUNK_VALUES / job.inputs()).max(MIN_CHUNK_TRAJECTORIES);
        if fits { by_memory.min(by_work).min(for_overlap).min(workgroups) } else { 0 }
    }

    /// Fills `results`, and returns whether every point lay inside the domain. The host's part takes up to `threads`.
    pub fn score(&mut self, threads: usize, job: &Job<'_>, batch: &[f64], results: &mut [f64]) -> Result<bool> {
        let per_submission = self.trajectories_per_submission(job);
        let modes = job.targets.len();
        let Self { device, queue, job: job_buffer, buffers, mapped, .. } = self;

        let [_, rows, columns] = job.basis.padded.map(|count| count as u32);
        let uniform = ErgodicJob {
            dimensions: job.basis.dimensions() as u32,
            length: job.length as u32,
            slabs: job.basis.modes[0] as u32,
            rows,
            quads: columns / 4,
            point_weight: job.point_weight as f32,
        };

        let to_f32 = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
        let [points, targets, weights, sums, metrics, gradients] = buffers;
        let mut uploaded = None;
        for chunk in batch.chunks(per_submission * job.inputs()) {
            if !map_to_unit_cube(threads, job, chunk, mapped)? {
                // The results of earlier chunks must not reach the next call.
                return queue.finish(device).map(|_| false);
            }

            let count = chunk.len() / job.inputs();
            queue.submit(device, |work| {
                let uniform = job_buffer.upload(device, &[uniform]);
                let points = points.upload(device, mapped);
                let sums = sums.reserve::<f32>(device, count * modes);
                work.dispatch_on(ERGODIC_SUMS, &[&uniform, &points, &sums], [patches(job), count]);
                if job.output == Output::Sums {
                    return work.read::<f32>(&sums, 0..count * modes);
                }

                let [targets, weights] = uploaded.get_or_insert_with(|| {
                    [targets.upload(device, &to_f32(job.targets)), weights.upload(device, &to_f32(&job.basis.weights))]
                });
                let metrics = metrics.reserve::<f32>(device, count);
                work.dispatch_on(ERGODIC_METRIC, &[&uniform, targets, weights, &sums, &metrics], [count, 1]);
                work.read::<f32>(&metrics, 0..count);
                if job.output == Output::Gradient {
                    let gradients = gradients.reserve::<f32>(device, chunk.len());
                    let groups = job.length.div_ceil(64);
                    work.dispatch_on(ERGODIC_GRADIENT, &[&uniform, &points, &sums, &gradients], [groups, count]);
                    work.read::<f32>(&gradients, 0..chunk.len());
                }
            })?;
        }

        let words = queue.finish(device)?;
        let outputs = job.outputs();
        // A submission reads back all of its metrics before its gradients.
        let leading = if job.output == Output::Gradient { 1 } else { outputs };
        for (words, results) in words.chunks(per_submission * outputs).zip(results.chunks_mut(per_submission * outputs))
        {
            let (first, rest) = words.split_at(words.len() / outputs * leading);
            for (index, results) in results.chunks_mut(outputs).enumerate() {
                let trajectory_words =
                    first[index * leading..][..leading].iter().chain(&rest[index * (outputs - leading)..]);
                results
                    .iter_mut()
                    .zip(trajectory_words)
                    .for_each(|(value, &word)| *value = f32::from_bits(word).into());
            }
        }
        Ok(true)
    }
}

/// Returns whether every point lay inside the domain. It starts threads of its own, since the engine's may be busy with
/// the CPU's share of a batch, and the device would wait for them.
fn map_to_unit_cube(threads: usize, job: &Job<'_>, points: &[f64], mapped: &mut Vec<f32>) -> Result<bool> {
    mapped.resize(points.len(), 0.0);
    let threads = threads.min(points.len().div_ceil(VALUES_PER_THREAD));
    let share = points.len().div_ceil(threads).next_multiple_of(job.basis.dimensions());
    let (own, others) = mapped.split_at_mut(share);

    thread::scope(|scope| {
        let mut helpers = Vec::new();
        for (points, mapped) in points[share..].chunks(share).zip(others.chunks_mut(share)) {
            let started = thread::Builder::new().spawn_scoped(scope, move || job.basis.to_unit_cube(points, mapped));
            helpers.push(started.map_err(|error| EngineError::Threads(error.to_string()))?);
        }

        let is_inside = job.basis.to_unit_cube(&points[..share], own);
        Ok(is_inside && helpers.into_iter().all(|helper| matches!(helper.join(), Ok(true))))
    })
}

fn patches(job: &Job<'_>) -> usize {
    let [slabs, rows, columns] = job.basis.padded;
    slabs * rows.div_ceil(PATCH) * columns.div_ceil(PATCH)
}
