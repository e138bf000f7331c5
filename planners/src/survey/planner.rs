use std::collections::HashMap;

use viewcast_core::{Grid, InvalidInput, Pose, Progress, Raster, Spectrum, limits};
use viewcast_engine::{
    Backend, Engine, EngineError,
    gp::{GaussianProcess, Sites},
};

use super::{
    Axis, Corridor, MaterialMap, Pace, Reward, Sample, SearchChoice, Strategy, SurveySettings,
    corridor::Place,
    greedy::{exhaustive, greedy},
    map,
    model::Model,
    observations::Observations,
    pace::Stretch,
    refine::refine,
    rewards::{Lattice, Rewards, targets},
    zigzag,
};
use crate::{PlanError, geometry::lerp};

/// The most samples that a plan is conditioned on, so that a long survey plans as fast as a short one. Half are the
/// latest, which are the nearest.
const PLAN_SAMPLES: usize = 384;

/// Where to drive next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// From the rover to the horizon, or to the goal if that is nearer.
    pub waypoints: Vec<[f64; 2]>,
    /// The seconds that they take.
    pub duration: f64,
    /// Whether not even a straight drive reaches the goal in time. The plan is then that drive.
    pub is_late: bool,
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

/// Learns from spectra, plans where to take more, and draws the map. It commands no device.
pub struct Planner {
    engine: Engine,
    settings: SurveySettings,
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
        Ok(Self {
            engine: engine.clone(),
            settings: settings.clone(),
            model: Model::new(corridor, orbital, settings)?,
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
        let corridor = self.model.corridor;
        let heading = pose.heading - self.model.corridor.start().heading;
        let from = corridor.place_of([pose.x, pose.y]);
        let to = [corridor.length(), 0.0];
        let whole = Stretch { corridor, pace, from, heading, to, budget: time };
        let is_late = !whole.fits(&whole.straight());
        let mut comparison = None;
        let path = match self.settings.strategy {
            _ if is_late || from[0] >= to[0] || corridor.half_width() == 0.0 => whole.straight(),
            Strategy::Transect => whole.straight(),
            Strategy::Coverage if self.earlier.len() > 2 => whole.through(&self.still_ahead(&whole)),
            Strategy::Coverage => zigzag::widest(&whole, if self.settings.seed.is_multiple_of(2) { 1.0 } else { -1.0 }),
            Strategy::Adaptive => {
                let path;
                (path, comparison) = self.search(&self.near_part(whole))?;
                path
            }
        };
        let in_world = |&place| if place == to { corridor.goal() } else { corridor.to_world(place) };
        let plan =
            Plan { waypoints: path.iter().map(in_world).collect(), duration: whole.time(&path), is_late, comparison };
        self.earlier = path;
        self.plans = self.plans + 1;
        Ok(plan)
    }

    /// Refits the model, and predicts every cell of `grid`.
    pub fn map(&mut self, grid: &Grid, progress: &mut dyn Progress) -> Result<MaterialMap, PlanError> {
        let observations = self.observations();
        let error = self.settings.position_error;
        let (map, process) = map::draw(&self.engine, &self.model, observations, error, grid, progress)?;
        self.note_backend(&process);
        Ok(map)
    }

    /// The spectra that could be used, in order.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// Where it plans.
    pub fn corridor(&self) -> &Corridor {
        &self.model.corridor
    }

    /// Where its scores are computed now.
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

    /// Holds back an even share of the time for what lies beyond the horizon.
    fn near_part(&self, whole: Stretch) -> Stretch {
        let horizon =
            (self.settings.horizon * self.model.width / whole.pace.speed).max(1.5 * self.settings.replan_period);
        // A short remainder is not worth a plan of its own.
        if whole.budget <= 1.2 * horizon {
            return whole;
        }
        let share = horizon / whole.budget;
        let spare = whole.budget - whole.time(&whole.straight());
        let near = Stretch { to: lerp(whole.from, whole.to, share), ..whole };
        Stretch { budget: near.time(&near.straight()) + share * spare, ..near }
    }

    fn still_ahead(&self, stretch: &Stretch) -> Vec<Place> {
        self.earlier.iter().copied().filter(|place| place[0] > stretch.from[0] && place[0] < stretch.to[0]).collect()
    }

    fn search(&mut self, stretch: &Stretch) -> Result<(Vec<Place>, Option<Comparison>), PlanError> {
        let Observations { places, values, .. } = self.observations().thinned(PLAN_SAMPLES, PLAN_SAMPLES / 2);
        let train = self.model.inputs(places.into_iter())?;
        let settings = &self.settings;
        let kernel = Model::for_planning(self.model.fit(&self.engine, &train, &values)?);
        let mut process = GaussianProcess::new(&self.engine, &kernel, &train)?;
        let lattice = Lattice::over(stretch);
        let aims = targets(stretch, self.model.width).filter(|_| settings.reward == Reward::Variance);
        let sites = self.model.inputs(lattice.sites())?;
        let aims = self.model.inputs(aims)?;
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
            SearchChoice::Greedy => first.clone(),
            SearchChoice::Refined => {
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
        Ok((path, comparison))
    }

    /// Finds the axis again, and keeps its sign.
    fn observations(&mut self) -> Observations {
        let observations = Observations::new(&self.samples, &self.model.corridor, self.axis.as_ref());
        self.axis = Some(observations.axis);
        observations
    }

    fn note_backend(&mut self, process: &GaussianProcess) {
        self.backend = process.backend();
        self.gpu_fault = process.gpu_fault().cloned().or(self.gpu_fault.take());
    }
}

fn check_position(position: [f64; 2]) -> Result<(), InvalidInput> {
    position
        .iter()
        .try_for_each(|&it| InvalidInput::check("a position", it, -2.0 * limits::COORDINATE..=2.0 * limits::COORDINATE))
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("corridor", &self.model.corridor).finish_non_exhaustive()
    }
}
