//! The benchmark's workloads that need no map: the Gaussian process, the ergodic metric and visibility, each on random
//! candidates.

use anyhow::Result;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{Cloud, Points, Pose3, SensorModel};
use viewcast_engine::{
    Engine,
    ergodic::{Density, ErgodicScorer},
    gp::{GaussianProcess, Kernel},
    visibility::VisibilityScorer,
};

use super::workloads::Evaluator;

/// Seeds the inputs that all candidates share. No candidate has this number.
const SHARED: usize = usize::MAX;

/// The log-determinant of a path's covariance, given some observations.
pub struct Paths {
    process: GaussianProcess,
    paths: Points,
}

impl Paths {
    pub const LENGTH: usize = 32;
    const OBSERVATIONS: usize = 200;

    pub fn kernel() -> Kernel {
        Kernel::new(0.1, 1.0, &[0.1, 0.1], 0.05)
    }

    pub fn observed() -> Result<Points> {
        in_unit_square(&[SHARED], Self::OBSERVATIONS)
    }

    pub fn new(engine: &Engine) -> Result<Self> {
        let process = GaussianProcess::new(engine, &Self::kernel(), &Self::observed()?)?;
        Ok(Self { process, paths: Points::new(2, Vec::new())? })
    }
}

impl Evaluator for Paths {
    fn load(&mut self, candidates: &[usize]) -> Result<()> {
        self.paths = in_unit_square(candidates, Self::LENGTH)?;
        Ok(())
    }

    fn score(&mut self) -> Result<Vec<f64>> {
        let found = self.process.log_determinants(&self.paths, Self::LENGTH, &mut ())?;
        Ok(found.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
    }

    fn finished_on_cpu(&self) -> usize {
        self.process.finished_on_cpu()
    }
}

/// The ergodic metric of a trajectory, or its gradient.
pub struct Ergodic {
    scorer: ErgodicScorer,
    trajectories: Points,
    is_gradient: bool,
}

impl Ergodic {
    pub const LENGTH: usize = 128;
    pub const MODES: usize = 16;
    const CELLS: usize = 32;

    /// A ramp over the unit square.
    pub fn density() -> Result<Density> {
        let weights = (1..=Self::CELLS.pow(2)).map(|cell| cell as f64).collect();
        Ok(Density::new(&[[0.0, 1.0]; 2], &[Self::CELLS; 2], weights)?)
    }

    pub fn new(engine: &Engine, is_gradient: bool) -> Result<Self> {
        let scorer = ErgodicScorer::new(engine, Self::density()?, &[Self::MODES])?;
        Ok(Self { scorer, trajectories: Points::new(2, Vec::new())?, is_gradient })
    }
}

impl Evaluator for Ergodic {
    fn load(&mut self, candidates: &[usize]) -> Result<()> {
        self.trajectories = in_unit_square(candidates, Self::LENGTH)?;
        Ok(())
    }

    fn score(&mut self) -> Result<Vec<f64>> {
        Ok(if self.is_gradient {
            self.scorer.gradients(&self.trajectories, Self::LENGTH, &mut ())?.gradients
        } else {
            self.scorer.metrics(&self.trajectories, Self::LENGTH, &mut ())?
        })
    }

    fn finished_on_cpu(&self) -> usize {
        self.scorer.finished_on_cpu()
    }
}

/// How far a vehicle's two sensors are from seeing one of many objectives.
pub struct Visibility {
    scorer: VisibilityScorer,
    objectives: Cloud,
    states: Vec<Pose3>,
}

impl Visibility {
    const OBJECTIVES: usize = 1000;
    /// Sample points across, down and along each sensor's field of view.
    const SAMPLES: [usize; 3] = [5, 4, 1];
    /// Half the side of the cube that holds the objectives and the states, in metres.
    const REACH: f64 = 10.0;

    pub fn new(engine: &Engine) -> Result<Self> {
        let mut random = random_for(SHARED);
        Ok(Self {
            scorer: VisibilityScorer::new(engine, &SensorModel::front_and_back(), Self::SAMPLES)?,
            objectives: Cloud::new((0..Self::OBJECTIVES).map(|_| Self::position(&mut random)).collect())?,
            states: Vec::new(),
        })
    }

    fn position(random: &mut Xoshiro256PlusPlus) -> [f64; 3] {
        [(); 3].map(|()| random.random_range(-Self::REACH..Self::REACH))
    }
}

impl Evaluator for Visibility {
    fn load(&mut self, candidates: &[usize]) -> Result<()> {
        let state = |&candidate: &usize| {
            let mut random = random_for(candidate);
            Pose3::facing(Self::position(&mut random), Self::position(&mut random))
        };
        self.states = candidates.iter().map(state).collect();
        Ok(())
    }

    fn score(&mut self) -> Result<Vec<f64>> {
        Ok(self.scorer.sights(&self.states, &self.objectives, &mut ())?.iter().map(|sight| sight.distance).collect())
    }
}

/// `length` random points for each candidate.
pub fn in_unit_square(candidates: &[usize], length: usize) -> Result<Points> {
    let mut coordinates = Vec::with_capacity(2 * length * candidates.len());
    for &candidate in candidates {
        let mut random = random_for(candidate);
        coordinates.extend((0..2 * length).map(|_| random.random::<f64>()));
    }
    Ok(Points::new(2, coordinates)?)
}

fn random_for(candidate: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(candidate as u64)
}
