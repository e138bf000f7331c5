//! [`VisibilityScorer`] measures how far a vehicle's sensors are from seeing an inspection target, for each of a batch
//! of vehicle poses. It validates its inputs, and runs the search on the CPU, the GPU or both.

use std::sync::Arc;

use nalgebra::Vector3;
use rayon::prelude::*;
use viewcast_core::{Cloud, InvalidInput, Pose3, Progress, SensorModel, Transform};

use super::{IndexPair, PointSets, State, cpu, gpu};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
    schedule::{Call, Scheduler},
    self_test::Suite,
};

/// Point-target pairs that each thread tests between two progress reports.
const PAIRS_PER_REPORT: usize = 1 << 29;
/// The maximum number of poses between two progress reports.
const MAX_STATES_PER_REPORT: usize = 1 << 18;
/// Point-target pairs in one parallel task. Smaller batches run on the caller's thread, since waking a worker would
/// take as long as the work.
const PAIRS_PER_TASK: usize = 1 << 19;
/// Rough seconds on one core for a point-target pair.
const PAIR_COST: f64 = 2e-10;
/// The fraction of the scene's size by which a GPU's distance may differ from the CPU's.
const TOLERANCE: f32 = 1e-4;

/// For each vehicle pose (a *state*), finds the inspection target (an *objective*) that the sensors are closest to
/// seeing.
///
/// Each sensor's field of view is represented by sample points (*view points*) that are fixed to the vehicle. A state's
/// score is the smallest distance between a view point and an objective. Occlusion is ignored.
pub struct VisibilityScorer {
    engine: Engine,
    scheduler: Scheduler<gpu::Stages>,
    /// The sensor's index and the position in the vehicle's frame, for each view point.
    points: Vec<(usize, [f64; 3])>,
    points_f32: Vec<[f32; 4]>,
}

/// The closest pair of a sensor sample point and an inspection target, for one vehicle pose.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sight {
    /// The distance between the sample point and the target, in metres.
    pub distance: f64,
    /// The index of the inspection target.
    pub objective: usize,
    /// The index of the sensor that the sample point belongs to.
    pub sensor: usize,
    /// The sample point, in the vehicle's frame.
    pub view_point: [f64; 3],
}

impl VisibilityScorer {
    /// Creates a scorer from each sensor's [view points](SensorModel::view_points). With `samples` of `[1; 3]`, each
    /// sensor has a single view point, as in Eq. 2 of Xanthidis et al.
    pub fn new(engine: &Engine, sensors: &[SensorModel], samples: [usize; 3]) -> Result<Self> {
        let mut points = Vec::new();
        for (index, sensor) in sensors.iter().enumerate() {
            let view_points = sensor.view_points(samples).map_err(|error| error.at(index))?;
            points.extend(view_points.into_iter().map(|point| (index, point)));
        }
        if points.is_empty() {
            return Err(InvalidInput::new("sensors", "must include one that has a standoff").into());
        }
        Ok(Self {
            scheduler: Scheduler::new(engine, 0),
            engine: engine.clone(),
            points_f32: points.iter().map(|&(_, point)| relative_f32(point, [0.0; 3])).collect(),
            points,
        })
    }

    /// Returns the closest view point and objective for each state. If two distances differ by less than a millionth of
    /// the scene's size, either pair may be returned.
    pub fn sights(&mut self, states: &[Pose3], objectives: &Cloud, progress: &mut dyn Progress) -> Result<Vec<Sight>> {
        let [low, high] = objectives.bounds().ok_or_else(|| InvalidInput::new("objectives", "must not be empty"))?;
        for (index, state) in states.iter().enumerate() {
            state.validate("each value of a state").map_err(|error| error.at(index))?;
        }

        let middle = [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]));
        let objectives = objectives.points();
        let objectives_f32: Vec<_> = objectives.iter().map(|&objective| relative_f32(objective, middle)).collect();

        let mut sights = Vec::with_capacity(states.len());
        for batch in states.chunks(MAX_STATES_PER_REPORT) {
            let done = sights.len();
            report(progress, done, states.len())?;
            let poses: Vec<Transform> = batch.iter().map(|&state| state.into()).collect();
            let local: Vec<State> =
                poses.iter().map(|world_from_body| relative_state(world_from_body, middle)).collect();

            let mut within = |more: usize, _: usize| progress.update(done + more, states.len());
            for (world_from_body, pair) in poses.iter().zip(self.nearest(&local, &objectives_f32, &mut within)?) {
                let [point, objective] = pair.map(|index| index as usize);
                let (sensor, view_point) = self.points[point];
                let from = world_from_body.apply(view_point);
                let distance = (Vector3::from(from) - Vector3::from(objectives[objective])).norm();
                sights.push(Sight { distance, objective, sensor, view_point });
            }
        }
        report(progress, states.len(), states.len())?;
        Ok(sights)
    }

    /// The backend that did most of the last batch.
    pub fn backend(&self) -> Backend {
        self.scheduler.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault()
    }

    fn nearest(
        &mut self,
        states: &[State],
        objectives: &[[f32; 4]],
        progress: &mut dyn Progress,
    ) -> Result<Vec<IndexPair>> {
        let job = PointSets { points: &self.points_f32, objectives };
        let pairs_per_state = job.points.len().saturating_mul(objectives.len());
        let call = Call {
            name: "nearest objectives",
            suite: Suite::Visibility,
            inputs: states,
            inputs_per_item: 1,
            outputs_per_item: 1,
            item_cost: pairs_per_state as f64 * PAIR_COST,
            batch_size: self.engine.threads() * (PAIRS_PER_REPORT / pairs_per_state).max(cpu::LANES),
            on_cpu: &mut |states, _| Ok(on_cpu(&self.engine, job, states)),
            on_gpu: &|| {
                let points = job.points.to_vec();
                let objectives = objectives.to_vec();
                Arc::new(move |stages: &mut Option<gpu::Stages>, on, states: &[State]| {
                    let stages = stages.get_or_insert_with(|| gpu::Stages::new(on.device.clone(), on.engine.budget));
                    on_gpu(stages, PointSets { points: &points, objectives: &objectives }, states)
                })
            },
            agree: &|states, found, expected| {
                states.iter().zip(found).zip(expected).all(|((state, &a), &b)| are_as_near(job, state, [a, b]))
            },
        };
        self.scheduler.run(call, progress)
    }
}

fn on_cpu(engine: &Engine, job: PointSets<'_>, states: &[State]) -> Vec<IndexPair> {
    let mut found = vec![[0; 2]; states.len()];
    let level = engine.simd.token;
    let states_per_task =
        PAIRS_PER_TASK.div_ceil(job.points.len().saturating_mul(job.objectives.len())).next_multiple_of(cpu::LANES);
    if engine.threads() == 1 || states.len() <= states_per_task {
        cpu::nearest(level, job, states, &mut found);
    } else {
        let tasks = states.par_chunks(states_per_task).zip(found.par_chunks_mut(states_per_task));
        engine.pool.install(|| tasks.for_each(|(states, found)| cpu::nearest(level, job, states, found)));
    }
    found
}

fn on_gpu(stages: &mut gpu::Stages, job: PointSets<'_>, states: &[State]) -> Result<Vec<IndexPair>> {
    let mut found = vec![[0; 2]; states.len()];
    stages.nearest(job, states, &mut found)?;

    let exists = |&[point, objective]: &IndexPair| {
        (point as usize) < job.points.len() && (objective as usize) < job.objectives.len()
    };
    if found.iter().all(exists) {
        Ok(found)
    } else {
        Err(EngineError::Gpu("it picked a pair that does not exist".into()))
    }
}

/// Whether two pairs are equally near in this state, but for rounding.
fn are_as_near(job: PointSets<'_>, state: &State, pairs: [IndexPair; 2]) -> bool {
    let [(first, size), (second, _)] = pairs.map(|[point, objective]| {
        let [x, y, z, _] = job.points[point as usize];
        let from = Vector3::from(state.map(|row| row[0] * x + row[1] * y + row[2] * z + row[3]));
        let to = Vector3::from_row_slice(&job.objectives[objective as usize][..3]);
        ((from - to).norm(), from.norm() + to.norm() + Vector3::new(x, y, z).norm())
    });
    pairs[0] == pairs[1] || (first - second).abs() <= TOLERANCE * size
}

fn relative_f32([x, y, z]: [f64; 3], origin: [f64; 3]) -> [f32; 4] {
    [x - origin[0], y - origin[1], z - origin[2], 0.0].map(|metres| metres as f32)
}

fn relative_state(Transform { rotation, translation }: &Transform, origin: [f64; 3]) -> State {
    [0, 1, 2].map(|axis| {
        let [x, y, z] = rotation[axis];
        [x, y, z, translation[axis] - origin[axis]].map(|entry| entry as f32)
    })
}

impl std::fmt::Debug for VisibilityScorer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "VisibilityScorer({} view points)", self.points.len())
    }
}
