use rayon::prelude::*;
use viewcast_core::{Cloud, InvalidInput, Pose3, Progress, SensorModel, Transform};

use super::{Job, Pair, State, cpu, gpu};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
};

/// Pairs for each thread between two reports of progress, and the most states in that time.
const ROUND: [usize; 2] = [1 << 29, 1 << 18];
/// Pairs in one task. Less work than this is done on the caller's thread, since waking another takes as long.
const TASK: usize = 1 << 19;

/// Finds the objective that a body's sensors come nearest to seeing, in each of a batch of states.
///
/// What the sensors should see is stood for by view points that are fixed to the body. A state's score is the least
/// distance between one of those and an objective. Nothing hides anything here.
pub struct VisibilityScorer {
    engine: Engine,
    gpu: Option<gpu::Stages>,
    /// Each with its sensor.
    points: Vec<(usize, [f64; 3])>,
    narrow_points: Vec<[f32; 4]>,
}

/// A state's nearest pair.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sight {
    /// Metres between the two.
    pub distance: f64,
    /// The objective's number.
    pub objective: usize,
    /// The number of the sensor that the view point belongs to.
    pub sensor: usize,
    /// The view point, in the body's frame.
    pub view_point: [f64; 3],
}

impl VisibilityScorer {
    /// Each sensor gives its [view points](SensorModel::view_points). With `samples` of `[1; 3]` that is one, as in Eq.
    /// 2.
    pub fn new(engine: &Engine, sensors: &[SensorModel], samples: [usize; 3]) -> Result<Self> {
        let mut points = Vec::new();
        for (number, sensor) in sensors.iter().enumerate() {
            let own = sensor.view_points(samples).map_err(|fault| fault.at(number))?;
            points.extend(own.into_iter().map(|point| (number, point)));
        }
        if points.is_empty() {
            return Err(InvalidInput::new("sensors", "must include one that has a standoff").into());
        }
        Ok(Self {
            gpu: None,
            engine: engine.clone(),
            narrow_points: points.iter().map(|&(_, point)| narrowed(point, [0.0; 3])).collect(),
            points,
        })
    }

    /// One for each state. Pairs that differ by under a millionth of the scene's size may be taken for each other.
    pub fn sights(&mut self, states: &[Pose3], objectives: &Cloud, progress: &mut dyn Progress) -> Result<Vec<Sight>> {
        let [low, high] = objectives.bounds().ok_or_else(|| InvalidInput::new("objectives", "must not be empty"))?;
        for (number, state) in states.iter().enumerate() {
            state.validate("each value of a state").map_err(|fault| fault.at(number))?;
        }
        let middle = [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]));
        let objectives = objectives.points();
        let narrow_objectives: Vec<_> = objectives.iter().map(|&objective| narrowed(objective, middle)).collect();
        let each = self.points.len().saturating_mul(objectives.len());
        let round = (self.engine.threads() * (ROUND[0] / each).max(cpu::LANES)).min(ROUND[1]);
        let mut sights = Vec::with_capacity(states.len());
        for batch in states.chunks(round) {
            report(progress, sights.len(), states.len())?;
            let frames: Vec<Transform> = batch.iter().map(|&state| state.into()).collect();
            let local: Vec<State> = frames.iter().map(|frame| localised(frame, middle)).collect();
            for (frame, pair) in frames.iter().zip(self.nearest(&local, &narrow_objectives)?) {
                let [point, objective] = pair.map(|number| number as usize);
                let (Some(&(sensor, view_point)), Some(to)) = (self.points.get(point), objectives.get(objective))
                else {
                    return Err(EngineError::Gpu("it picked a pair that does not exist".into()));
                };
                let from = frame.apply(view_point);
                let distance = (0..3).map(|axis| (from[axis] - to[axis]).powi(2)).sum::<f64>().sqrt();
                sights.push(Sight { distance, objective, sensor, view_point });
            }
        }
        report(progress, states.len(), states.len()).and(Ok(sights))
    }

    /// Where it runs now.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault.as_ref()
    }

    fn nearest(&mut self, states: &[State], objectives: &[[f32; 4]]) -> Result<Vec<Pair>> {
        let job = Job { points: &self.narrow_points, objectives };
        let mut found = vec![[0; 2]; states.len()];
        if self.engine.try_gpu(&mut self.gpu, gpu::Stages::new, |gpu| gpu.nearest(job, states, &mut found))?.is_some() {
            return Ok(found);
        }
        let level = self.engine.simd.token;
        let task = TASK.div_ceil(job.points.len().saturating_mul(objectives.len())).next_multiple_of(cpu::LANES);
        if self.engine.threads() == 1 || states.len() <= task {
            cpu::nearest(level, job, states, &mut found);
        } else {
            let tasks = states.par_chunks(task).zip(found.par_chunks_mut(task));
            self.engine.pool.install(|| tasks.for_each(|(states, found)| cpu::nearest(level, job, states, found)));
        }
        Ok(found)
    }
}

fn narrowed([x, y, z]: [f64; 3], origin: [f64; 3]) -> [f32; 4] {
    [x - origin[0], y - origin[1], z - origin[2], 0.0].map(|metres| metres as f32)
}

fn localised(Transform { rotation, translation }: &Transform, origin: [f64; 3]) -> State {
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
