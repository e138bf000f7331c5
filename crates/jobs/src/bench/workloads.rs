//! Lists the work whose rate is measured. A workload is an endless sequence of candidates, each of which depends only
//! on its number. So a batch can be of any size, and the CPU can check any candidates out of it.

use anyhow::Result;
use viewcast_engine::Engine;

use super::{
    evaluators::{Ergodic, Paths, Visibility},
    fixture::Fixture,
    parity::Tolerance,
    views::{Score, Views},
};

/// A workload that is open on one engine.
pub trait Evaluator {
    /// Makes the inputs of these candidates. It is not timed.
    fn load(&mut self, candidates: &[usize]) -> Result<()>;

    /// Scores the loaded candidates in one call. Each has equally many values, and NaN stands for a failure.
    fn score(&mut self) -> Result<Vec<f64>>;

    /// The candidates that a GPU has left to the CPU so far.
    fn finished_on_cpu(&self) -> usize {
        0
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Flat(Score),
    Terrain(Score),
    Paths,
    Ergodic,
    Gradient,
    Visibility,
}

pub struct Workload {
    /// Its name in `--only` and in the JSON.
    pub name: &'static str,
    pub label: &'static str,
    pub tolerance: Tolerance,
    kind: Kind,
}

/// A GPU rounds otherwise on relief, which moves a few pixels and so a few corners.
const RELIEF_COUNTS: Tolerance = Tolerance::new(2.0, 0.01);
const RELIEF_MATCHES: Tolerance = Tolerance { outliers: 0.1, ..Tolerance::new(5.0, 0.1) };
const ODOMETRY: Tolerance = Tolerance { outliers: 0.1, ..Tolerance::new(0.0, 0.2) };

pub const WORKLOADS: &[Workload] = &[
    Workload::new("jv", "J_V", Kind::Flat(Score::Landmarks), Tolerance::new(1.0, 0.001)),
    Workload::new("jf", "J_F", Kind::Flat(Score::Corners), Tolerance::EXACT),
    Workload::new("features", "Features", Kind::Flat(Score::Features), Tolerance::EXACT),
    Workload::new("je", "J_E, features cached", Kind::Flat(Score::ExpectedError), ODOMETRY),
    Workload::new("drift", "Drift", Kind::Flat(Score::Drift), ODOMETRY),
    Workload::new("terrain-jv", "Terrain J_V", Kind::Terrain(Score::Landmarks), RELIEF_COUNTS),
    Workload::new("terrain-jf", "Terrain J_F", Kind::Terrain(Score::Corners), RELIEF_COUNTS),
    Workload::new("terrain-features", "Terrain features", Kind::Terrain(Score::Features), RELIEF_MATCHES),
    Workload::new("terrain-je", "Terrain J_E, cached", Kind::Terrain(Score::ExpectedError), ODOMETRY),
    Workload::new("terrain-drift", "Terrain drift", Kind::Terrain(Score::Drift), ODOMETRY),
    Workload::new("gp", "Gaussian process", Kind::Paths, Tolerance::new(0.02, 0.0)),
    Workload::new("ergodic", "Ergodic metric", Kind::Ergodic, Tolerance::new(0.0, 1e-3)),
    Workload::new("ergodic-gradient", "Ergodic gradient", Kind::Gradient, Tolerance::new(0.0, 1e-3)),
    Workload::new("visibility", "Visibility", Kind::Visibility, Tolerance::new(1e-4, 0.0)),
];

impl Workload {
    const fn new(name: &'static str, label: &'static str, kind: Kind, tolerance: Tolerance) -> Self {
        Self { name, label, tolerance, kind }
    }

    pub fn open(&self, engine: &Engine, fixture: &Fixture) -> Result<Box<dyn Evaluator>> {
        Ok(match self.kind {
            Kind::Flat(score) => Box::new(Views::new(fixture.scorer(engine, &fixture.flat)?, score)),
            Kind::Terrain(score) => Box::new(Views::new(fixture.scorer(engine, &fixture.terrain)?, score)),
            Kind::Paths => Box::new(Paths::new(engine)?),
            Kind::Ergodic => Box::new(Ergodic::new(engine, false)?),
            Kind::Gradient => Box::new(Ergodic::new(engine, true)?),
            Kind::Visibility => Box::new(Visibility::new(engine)?),
        })
    }

    /// What its rate counts, and how many of those a candidate is.
    pub fn unit(&self) -> (&'static str, usize) {
        match self.kind {
            Kind::Flat(score) | Kind::Terrain(score) => match score {
                Score::Landmarks | Score::Corners => ("views", 1),
                Score::Features => ("views", 2),
                Score::ExpectedError => ("pairs", 1),
                Score::Drift => ("steps", 1),
            },
            Kind::Paths => ("paths", 1),
            Kind::Ergodic | Kind::Gradient => ("trajectories", 1),
            Kind::Visibility => ("states", 1),
        }
    }

    /// The most candidates in a call. Their inputs take about 128 MiB.
    pub fn max_batch(&self) -> usize {
        match self.kind {
            Kind::Flat(_) | Kind::Terrain(_) | Kind::Visibility => 1 << 20,
            Kind::Paths => 1 << 18,
            Kind::Ergodic | Kind::Gradient => 1 << 16,
        }
    }
}
