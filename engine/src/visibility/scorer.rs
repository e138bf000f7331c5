//! [`VisibilityScorer`] measures how far a vehicle's sensors are from seeing an inspection target, for each of a batch
//! of vehicle poses. It validates its inputs, and runs the search on the GPU or the CPU.

use nalgebra::Vector3;
use rayon::prelude::*;
use viewcast_core::{Cloud, InvalidInput, Pose3, Progress, SensorModel, Transform};

use super::{IndexPair, PointSets, State, cpu, gpu};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
};

/// Point-target pairs that each thread tests between two progress reports.
const PAIRS_PER_REPORT: usize = 1 << 29;
/// The maximum number of poses between two progress reports.
const MAX_STATES_PER_REPORT: usize = 1 << 18;
/// Point-target pairs in one parallel task. Smaller batches run on the caller's thread, since waking a worker would
/// take as long as the work.
const PAIRS_PER_TASK: usize = 1 << 19;

/// For each vehicle pose (a *state*), finds the inspection target (an *objective*) that the sensors are closest to
/// seeing.
///
/// Each sensor's field of view is represented by sample points (*view points*) that are fixed to the vehicle. A state's
/// score is the smallest distance between a view point and an objective. Occlusion is ignored.
pub struct VisibilityScorer {
    engine: Engine,
    gpu: Option<gpu::Stages>,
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
            gpu: None,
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
        let pairs_per_state = self.points.len().saturating_mul(objectives.len());
        let batch_size =
            (self.engine.threads() * (PAIRS_PER_REPORT / pairs_per_state).max(cpu::LANES)).min(MAX_STATES_PER_REPORT);

        let mut sights = Vec::with_capacity(states.len());
        for batch in states.chunks(batch_size) {
            report(progress, sights.len(), states.len())?;
            let poses: Vec<Transform> = batch.iter().map(|&state| state.into()).collect();
            let local: Vec<State> =
                poses.iter().map(|world_from_body| relative_state(world_from_body, middle)).collect();
            for (world_from_body, pair) in poses.iter().zip(self.nearest(&local, &objectives_f32)?) {
                let [point, objective] = pair.map(|index| index as usize);
                let (Some(&(sensor, view_point)), Some(to)) = (self.points.get(point), objectives.get(objective))
                else {
                    return Err(EngineError::Gpu("it picked a pair that does not exist".into()));
                };

                let from = world_from_body.apply(view_point);
                let distance = (Vector3::from(from) - Vector3::from(*to)).norm();
                sights.push(Sight { distance, objective, sensor, view_point });
            }
        }
        report(progress, states.len(), states.len())?;
        Ok(sights)
    }

    /// The backend in use.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault.as_ref()
    }

    fn nearest(&mut self, states: &[State], objectives: &[[f32; 4]]) -> Result<Vec<IndexPair>> {
        let job = PointSets { points: &self.points_f32, objectives };
        let mut found = vec![[0; 2]; states.len()];
        if self.engine.try_gpu(&mut self.gpu, gpu::Stages::new, |gpu| gpu.nearest(job, states, &mut found))?.is_some() {
            return Ok(found);
        }

        let level = self.engine.simd.token;
        let states_per_task =
            PAIRS_PER_TASK.div_ceil(job.points.len().saturating_mul(objectives.len())).next_multiple_of(cpu::LANES);
        if self.engine.threads() == 1 || states.len() <= states_per_task {
            cpu::nearest(level, job, states, &mut found);
        } else {
            let tasks = states.par_chunks(states_per_task).zip(found.par_chunks_mut(states_per_task));
            self.engine.pool.install(|| tasks.for_each(|(states, found)| cpu::nearest(level, job, states, found)));
        }
        Ok(found)
    }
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
