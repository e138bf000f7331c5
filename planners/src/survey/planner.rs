use std::collections::HashMap;

use viewcast_core::{Grid, InvalidInput, Points, Pose, Progress, Raster, Spectrum, limits};
use viewcast_engine::{
    Backend, Engine, EngineError,
    gp::{GaussianProcess, Kernel, Sites},
};

use super::{
    Axis, Corridor, Pace, Reward, Search, Shape, Strategy, SurveySettings,
    corridor::{Place, between},
    greedy::{exhaustive, greedy},
    knob,
    model::Model,
    pace::Stretch,
    refine::refine,
    rewards::{Lattice, Rewards, targets},
    zigzag,
};
use crate::PlanError;

/// The most samples that a plan is conditioned on, and that the map's kernel is fitted to. The map itself uses all.
const PLAN_SAMPLES: usize = 384;
const FIT_SAMPLES: usize = 1024;
/// Cells of the map that are predicted at a time.
const MAP_BATCH: usize = 1 << 16;

/// A spectrum that the model uses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Where it was taken, by the rover's own reckoning.
    pub position: [f64; 2],
    /// What it was reduced to.
    pub shape: Shape,
}

/// Where to drive next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// From the rover to the horizon, or to the goal if that is nearer.
    pub waypoints: Vec<[f64; 2]>,
    /// The seconds that they take.
    pub time: f64,
    /// Whether not even a straight drive reaches the goal in time. The plan is then that drive.
    pub is_late: bool,
    /// The kernel that an adaptive plan was made with.
    pub kernel: Option<Kernel>,
    /// If the settings ask for it, and there was a choice.
    pub comparison: Option<Comparison>,
}

/// The rewards of the paths that each search finds for the same model and budget.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// Of the straight drive.
    pub straight: f64,
    /// Of the recursive greedy search.
    pub greedy: f64,
    /// Of the best path through the same waypoints.
    pub exhaustive: f64,
    /// Of the plan.
    pub chosen: f64,
}

/// What the spectra say of the ground.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MaterialMap {
    /// How far along `axis` each cell's shape is expected to lie.
    pub mean: Raster,
    /// The variance of that.
    pub variance: Raster,
    /// The samples' first principal component.
    pub axis: Axis,
    /// Of values scaled to a deviation of 1. Its inputs are metres along and across the corridor, and then those of
    /// the orbital image.
    pub kernel: Kernel,
}

/// Learns from spectra, plans where to take more, and draws the map. It commands no device.
pub struct Planner {
    engine: Engine,
    corridor: Corridor,
    settings: SurveySettings,
    /// What the model's ranges and the horizon scale with.
    width: f64,
    model: Model,
    samples: Vec<Sample>,
    axis: Option<Axis>,
    /// The last plan, which is where the next one's search starts.
    earlier: Vec<Place>,
    plans: u64,
    backend: Backend,
    gpu_fault: Option<EngineError>,
}

impl Planner {
    /// `orbital` is any one band of an image of the ground. Without it, the model knows only where each spectrum is.
    pub fn new(
        engine: &Engine,
        corridor: &Corridor,
        orbital: Option<&Raster>,
        settings: &SurveySettings,
    ) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let width = (2.0 * corridor.half_width()).clamp(0.05 * corridor.length().min(300.0), corridor.length());
        Ok(Self {
            engine: engine.clone(),
            corridor: *corridor,
            settings: settings.clone(),
            width,
            model: Model::new(corridor, width, orbital, settings)?,
            samples: Vec::new(),
            axis: None,
            earlier: Vec::new(),
            plans: 0,
            backend: if engine.adapter().is_some() { Backend::Gpu } else { Backend::Cpu },
            gpu_fault: None,
        })
    }

    /// Takes in a spectrum, and says whether it could be used. One that is flat, or has a band with no data, cannot.
    pub fn add(&mut self, position: [f64; 2], spectrum: &Spectrum) -> Result<bool, InvalidInput> {
        check_position(position)?;
        InvalidInput::check(
            "the number of spectra",
            self.samples.len() as f64 + 1.0,
            1.0..=limits::OBSERVATIONS as f64,
        )?;
        let shape = self.settings.bands.shape(spectrum)?;
        self.samples.extend(shape.map(|shape| Sample { position, shape }));
        Ok(shape.is_some())
    }

    /// Plans from `pose`, with `time` seconds of driving left to reach the goal.
    pub fn plan(&mut self, pose: Pose, time: f64, pace: Pace) -> Result<Plan, PlanError> {
        check_position([pose.x, pose.y]).and(pace.validate())?;
        InvalidInput::check("the heading", pose.heading, -1e9..=1e9)?;
        InvalidInput::check("the time left", time, -1e9..=1e9)?;
        let (corridor, heading) = (self.corridor, pose.heading - self.corridor.start().heading);
        let (from, to) = (corridor.place_of([pose.x, pose.y]), [corridor.length(), 0.0]);
        let whole = Stretch { corridor, pace, from, heading, to, budget: time };
        let (is_late, mut kernel, mut comparison) = (!whole.fits(&whole.straight()), None, None);
        let path = match self.settings.strategy {
            _ if is_late || from[0] >= to[0] || corridor.half_width() == 0.0 => whole.straight(),
            Strategy::Transect => whole.straight(),
            Strategy::Coverage if self.earlier.len() > 2 => whole.through(&self.still_ahead(&whole)),
            Strategy::Coverage => zigzag::widest(&whole, if self.settings.seed.is_multiple_of(2) { 1.0 } else { -1.0 }),
            Strategy::Adaptive => {
                let path;
                (path, kernel, comparison) = self.search(&self.near_part(whole))?;
                path
            }
        };
        let in_world = |&place| if place == to { corridor.goal() } else { corridor.to_world(place) };
        let plan = Plan {
            waypoints: path.iter().map(in_world).collect(),
            time: whole.time(&path),
            is_late,
            kernel,
            comparison,
        };
        (self.earlier, self.plans) = (path, self.plans + 1);
        Ok(plan)
    }

    /// Refits the model, and predicts every cell of `grid`.
    pub fn map(&mut self, grid: &Grid, progress: &mut dyn Progress) -> Result<MaterialMap, PlanError> {
        let (axis, deviation, values) = self.values();
        let (train, some_values) = self.training(&values, FIT_SAMPLES)?;
        let kernel = self.model.fit(&self.engine, &train, &some_values)?;
        let mut process = GaussianProcess::new(&self.engine, &kernel, &self.training(&values, usize::MAX)?.0)?;
        let (mut means, mut variances) = (Vec::new(), Vec::new());
        let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(0.0, pick));
        for first in (0..grid.cells()).step_by(MAP_BATCH) {
            let cells = first..grid.cells().min(first + MAP_BATCH);
            let places = self.model.inputs(cells.map(|cell| self.corridor.place_of(grid.centre(cell))))?;
            let mut part = |done, _| progress.update(first + done, grid.cells());
            for prediction in process.predict(&values, &places, &mut part)? {
                means.push(
                    deviation
                        * if knob("CLAMP", 1.0) > 0.0 { prediction.mean.clamp(least, most) } else { prediction.mean },
                );
                variances.push(deviation * deviation * prediction.variance);
            }
        }
        self.note_backend(&process);
        Ok(MaterialMap { mean: Raster::new(*grid, means)?, variance: Raster::new(*grid, variances)?, axis, kernel })
    }

    /// The spectra that could be used, in order.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// Where it plans.
    pub fn corridor(&self) -> &Corridor {
        &self.corridor
    }

    /// Where the engine last ran.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The fault that made the CPU take over, if one did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.gpu_fault.as_ref()
    }

    pub(super) fn settings(&self) -> &SurveySettings {
        &self.settings
    }

    /// Holds back an even share of the time for what lies beyond the horizon.
    fn near_part(&self, whole: Stretch) -> Stretch {
        let horizon = (self.settings.horizon * self.width / whole.pace.speed).max(1.5 * self.settings.replan_period);
        // A short remainder is not worth a plan of its own.
        if whole.budget <= 1.2 * horizon {
            return whole;
        }
        let (share, spare) = (horizon / whole.budget, whole.budget - whole.time(&whole.straight()));
        let near = Stretch { to: between(whole.from, whole.to, share), ..whole };
        Stretch { budget: near.time(&near.straight()) + share * spare, ..near }
    }

    fn still_ahead(&self, stretch: &Stretch) -> Vec<Place> {
        self.earlier.iter().copied().filter(|place| place[0] > stretch.from[0] && place[0] < stretch.to[0]).collect()
    }

    fn search(&mut self, stretch: &Stretch) -> Result<(Vec<Place>, Option<Kernel>, Option<Comparison>), PlanError> {
        let (.., values) = self.values();
        let ((train, values), settings) = (self.training(&values, PLAN_SAMPLES)?, &self.settings);
        let kernel = self.model.fit(&self.engine, &train, &values)?;
        let mut planning = if knob("PRIOR", 0.0) > 0.0 { self.model.first.clone() } else { kernel.clone() };
        planning.noise = planning.noise.max(knob("PN", 0.0));
        let (mut process, lattice) = (GaussianProcess::new(&self.engine, &planning, &train)?, Lattice::over(stretch));
        let aims = targets(stretch, self.width).filter(|_| settings.reward == Reward::Variance);
        let (sites, aims) = (self.model.inputs(lattice.sites())?, self.model.inputs(aims)?);
        let mut rewards = Rewards {
            lattice: &lattice,
            sites: Sites::new(&mut process, &sites, &aims)?,
            reward: settings.reward,
            path_points: settings.path_points,
            known: HashMap::new(),
        };
        let score = &mut |paths: &[Vec<Place>]| rewards.score(paths);

        let first = greedy(stretch, settings.depth, score)?;
        let path = match settings.search {
            Search::Greedy => first.clone(),
            Search::Refined => {
                let seeds = vec![first.clone(), stretch.through(&self.still_ahead(stretch))];
                refine(stretch, seeds, settings.seed.rotate_left(32) ^ self.plans, score)?
            }
        };
        let mut compare = || -> Result<_, EngineError> {
            let found = score(&[stretch.straight(), first.clone(), path.clone()])?;
            let exhaustive = exhaustive(stretch, settings.depth, score)?;
            Ok(Comparison { straight: found[0], greedy: found[1], exhaustive, chosen: found[2] })
        };
        let comparison = settings.compare.then(&mut compare).transpose()?;
        self.note_backend(&process);
        Ok((path, Some(kernel), comparison))
    }

    /// Finds the axis again. Gives it, the samples' deviation along it, and their values in that unit.
    fn values(&mut self) -> (Axis, f64, Vec<f64>) {
        let shapes: Vec<Shape> = self.samples.iter().map(|sample| sample.shape).collect();
        let axis = *self.axis.insert(Axis::new(&shapes, self.axis.as_ref()));
        let variance = shapes.iter().map(|shape| axis.project(shape).powi(2)).sum::<f64>() / shapes.len() as f64;
        // Spectra that do not differ give no scale, and a shape's bands span 1.
        let deviation = if variance > 0.0 { variance.sqrt() } else { 1.0 };
        (axis, deviation, shapes.iter().map(|shape| axis.project(shape) / deviation).collect())
    }

    /// Up to `most` samples: the latest, which are the nearest, and an even choice of those before.
    fn training(&self, values: &[f64], most: usize) -> Result<(Points, Vec<f64>), InvalidInput> {
        let (count, latest) = (values.len(), if values.len() > most { most / 2 } else { values.len() });
        let earlier = count.min(most) - latest;
        let chosen = || (0..earlier).map(|index| index * (count - latest) / earlier).chain(count - latest..count);
        let places = chosen().map(|index| self.corridor.place_of(self.samples[index].position));
        Ok((self.model.inputs(places)?, chosen().map(|index| values[index]).collect()))
    }

    fn note_backend(&mut self, process: &GaussianProcess) {
        (self.backend, self.gpu_fault) = (process.backend(), process.gpu_fault().cloned().or(self.gpu_fault.take()));
    }
}

fn check_position(position: [f64; 2]) -> Result<(), InvalidInput> {
    position
        .iter()
        .try_for_each(|&it| InvalidInput::check("a position", it, -2.0 * limits::COORDINATE..=2.0 * limits::COORDINATE))
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("corridor", &self.corridor).finish_non_exhaustive()
    }
}
