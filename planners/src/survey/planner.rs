//! The planner of a spectrometer survey. It collects spectra, chooses the next path through the corridor (the rectangle
//! being surveyed), and predicts the map of surface material.

use std::collections::HashMap;

use viewcast_core::{Grid, InvalidInput, Pose, Progress, Raster, Spectrum, limits};
use viewcast_engine::{
    Backend, Engine, EngineError,
    gp::{GaussianProcess, Sites},
};

use super::{
    Axis, Corridor, MaterialMap, Pace, Reward, Sample, SearchChoice, Strategy, SurveySettings,
    corridor::CorridorPoint,
    greedy::{exhaustive, greedy},
    map,
    model::Model,
    observations::Observations,
    refine::refine,
    rewards::{self, Lattice, Rewards},
    segment::Segment,
    zigzag,
};
use crate::{PlanError, geometry::lerp};

/// A plan is conditioned on at most this many samples, so that a long survey plans as fast as a short one. Half are the
/// latest, which are the nearest.
const MAX_PLAN_SAMPLES: usize = 384;

/// Where to drive next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The path from the rover to the horizon, or to the goal if that is nearer.
    pub waypoints: Vec<[f64; 2]>,
    /// The path's duration in seconds.
    pub duration: f64,
    /// Whether not even a straight drive reaches the goal in time. The plan is then that drive.
    pub is_late: bool,
    /// The searches' rewards, if the settings ask for them and there was a choice of path.
    pub comparison: Option<Comparison>,
}

/// The rewards of the paths that each search finds for the same model and budget.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The reward of the straight drive.
    pub straight: f64,
    /// The reward of the recursive greedy search's path.
    pub greedy: f64,
    /// The reward of the best path through the same candidate waypoints.
    pub exhaustive: f64,
    /// The reward of the path that was chosen.
    pub chosen: f64,
}

/// Learns from spectra, plans where to take more, and draws the map. It commands no device.
pub struct Planner {
    engine: Engine,
    settings: SurveySettings,
    model: Model,
    samples: Vec<Sample>,
    axis: Option<Axis>,
    /// The last plan's path, which warm-starts the next search.
    last_path: Vec<CorridorPoint>,
    plan_count: u64,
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
        Ok(Self {
            engine: engine.clone(),
            settings: settings.clone(),
            model: Model::new(corridor, orbital, settings)?,
            samples: Vec::new(),
            axis: None,
            last_path: Vec::new(),
            plan_count: 0,
            backend: engine.backend(),
            gpu_fault: None,
        })
    }

    /// Adds a spectrum, and returns whether it was usable. A flat spectrum, or one with no data in a band, is not.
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
        check_position([pose.x, pose.y])?;
        pace.validate()?;
        InvalidInput::check("the heading", pose.heading, -1e9..=1e9)?;
        InvalidInput::check("the time left", time, -1e9..=1e9)?;

        let corridor = self.model.corridor;
        let heading = pose.heading - corridor.start().heading;
        let from = corridor.to_corridor([pose.x, pose.y]);
        let to = [corridor.length(), 0.0];
        let whole = Segment { corridor, pace, from, heading, to, budget: time };
        let is_late = !whole.fits(&whole.straight());

        let mut comparison = None;
        let path = match self.settings.strategy {
            _ if is_late || from[0] >= to[0] || corridor.half_width() == 0.0 => whole.straight(),
            Strategy::Transect => whole.straight(),
            Strategy::Coverage if self.last_path.len() > 2 => whole.through(&self.still_ahead(&whole)),
            Strategy::Coverage => zigzag::widest(&whole, if self.settings.seed.is_multiple_of(2) { 1.0 } else { -1.0 }),
            Strategy::Adaptive => {
                let (path, rewards) = self.search(&self.up_to_horizon(whole))?;
                comparison = rewards;
                path
            }
        };

        let in_world = |&point| if point == to { corridor.goal() } else { corridor.to_world(point) };
        let plan = Plan {
            waypoints: path.iter().map(in_world).collect(),
            duration: whole.duration(&path),
            is_late,
            comparison,
        };
        self.last_path = path;
        self.plan_count += 1;
        Ok(plan)
    }

    /// Refits the model, and predicts every cell of `grid`.
    pub fn map(&mut self, grid: &Grid, progress: &mut dyn Progress) -> Result<MaterialMap, PlanError> {
        let observations = self.observations();
        let error = self.settings.position_error;
        let (map, process) = map::predict(&self.engine, &self.model, observations, error, grid, progress)?;
        self.record_backend(&process);
        Ok(map)
    }

    /// The spectra that could be used, in order.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// The corridor that the planner surveys.
    pub fn corridor(&self) -> &Corridor {
        &self.model.corridor
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.gpu_fault.as_ref()
    }

    pub(super) fn settings(&self) -> &SurveySettings {
        &self.settings
    }

    /// Cuts a segment at the horizon, and holds back a proportional part of the spare time for what lies beyond.
    fn up_to_horizon(&self, whole: Segment) -> Segment {
        let horizon =
            (self.settings.horizon * self.model.width / whole.pace.speed).max(1.5 * self.settings.replan_period);
        // A short remainder is not worth a plan of its own.
        if whole.budget <= 1.2 * horizon {
            return whole;
        }

        let fraction = horizon / whole.budget;
        let spare = whole.budget - whole.duration(&whole.straight());
        let near = Segment { to: lerp(whole.from, whole.to, fraction), ..whole };
        Segment { budget: near.duration(&near.straight()) + fraction * spare, ..near }
    }

    fn still_ahead(&self, segment: &Segment) -> Vec<CorridorPoint> {
        self.last_path.iter().copied().filter(|point| point[0] > segment.from[0] && point[0] < segment.to[0]).collect()
    }

    fn search(&mut self, segment: &Segment) -> Result<(Vec<CorridorPoint>, Option<Comparison>), PlanError> {
        let Observations { points, values, .. } = self.observations().thinned(MAX_PLAN_SAMPLES, MAX_PLAN_SAMPLES / 2);
        let train = self.model.inputs(points.into_iter())?;
        let settings = &self.settings;
        let kernel = Model::for_planning(self.model.fit(&self.engine, &train, &values)?);
        let mut process = GaussianProcess::new(&self.engine, &kernel, &train)?;

        let lattice = Lattice::over(segment);
        let targets = rewards::targets(segment, self.model.width).filter(|_| settings.reward == Reward::Variance);
        let sites = self.model.inputs(lattice.sites())?;
        let targets = self.model.inputs(targets)?;
        let mut rewards = Rewards {
            lattice: &lattice,
            sites: Sites::new(&mut process, &sites, &targets)?,
            reward: settings.reward,
            path_points: settings.path_points,
            cache: HashMap::new(),
        };
        let score = &mut |paths: &[Vec<CorridorPoint>]| rewards.score(paths);

        let greedy_path = greedy(segment, settings.depth, score)?;
        let path = match settings.search {
            SearchChoice::Greedy => greedy_path.clone(),
            SearchChoice::Refined => {
                let initial_paths = vec![greedy_path.clone(), segment.through(&self.still_ahead(segment))];
                refine(segment, initial_paths, settings.seed.rotate_left(32) ^ self.plan_count, score)?
            }
        };

        let mut comparison = None;
        if settings.compare {
            let found = score(&[segment.straight(), greedy_path, path.clone()])?;
            let exhaustive = exhaustive(segment, settings.depth, score)?;
            comparison = Some(Comparison { straight: found[0], greedy: found[1], exhaustive, chosen: found[2] });
        }
        self.record_backend(&process);
        Ok((path, comparison))
    }

    /// Recomputes the principal axis, and keeps its sign.
    fn observations(&mut self) -> Observations {
        let observations = Observations::new(&self.samples, &self.model.corridor, self.axis.as_ref());
        self.axis = Some(observations.axis);
        observations
    }

    fn record_backend(&mut self, process: &GaussianProcess) {
        self.backend = process.backend();
        self.gpu_fault = process.gpu_fault().cloned().or(self.gpu_fault.take());
    }
}

fn check_position(position: [f64; 2]) -> Result<(), InvalidInput> {
    for metres in position {
        InvalidInput::check("a position", metres, -2.0 * limits::COORDINATE..=2.0 * limits::COORDINATE)?;
    }
    Ok(())
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("corridor", &self.model.corridor).finish_non_exhaustive()
    }
}
