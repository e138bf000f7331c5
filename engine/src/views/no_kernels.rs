//! A backend for measuring the host's own time in odometry over flat ground. It describes no view and solves no pair,
//! and answers at once with made-up motions. Everything else is left to the CPU backend.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use viewcast_shaders::layouts::{Feature, LandmarkJob, LandmarkQuery, Motion, PairJob};

use super::{
    Rendering,
    cpu::CpuStages,
    pose::CameraPose,
    pyramid::Region,
    relief::DepthLattice,
    scene::Scene,
    stages::{PlanarSolver, Renderer},
};
use crate::error::Result;

/// One pair in this many fails.
const FAILURE_PERIOD: u32 = 32;

pub(crate) struct NoKernels {
    pub cpu: CpuStages,
    /// Counts the views that would have been described.
    pub described: Arc<AtomicUsize>,
}

/// As with real odometry, the error grows with the step and the turn, and varies from one pair to the next.
fn made_up_motion(job: &PairJob) -> Motion {
    let [right, back] = job.step;
    let luck = job.seed as f32 / u32::MAX as f32;
    Motion {
        centre: [right, back, 0.0],
        expected_error: 1e-3 * (1.0 + right * right + back * back + job.second_right[1].abs()) * (1.0 + luck),
        solved: u32::from(!job.seed.is_multiple_of(FAILURE_PERIOD)),
        ..Motion::default()
    }
}

impl PlanarSolver for NoKernels {
    fn submit_pairs(&mut self, _: &Scene, pairs: &[PairJob]) -> Result<Vec<Motion>> {
        Ok(pairs.iter().map(made_up_motion).collect())
    }

    fn features(&mut self, _: u32) -> Result<Vec<Feature>> {
        Ok(Vec::new())
    }

    fn store_features(&mut self, _: &Scene, _: u32, _: &[Feature]) -> Result<()> {
        Ok(())
    }
}

impl Renderer for NoKernels {
    fn describe(&mut self, _: &Scene, poses: &[CameraPose], _: &[u32]) -> Result<()> {
        self.described.fetch_add(poses.len(), Ordering::Relaxed);
        Ok(())
    }

    fn render(&mut self, scene: &Scene, poses: &[CameraPose], noisy: bool) -> Result<Vec<Rendering>> {
        self.cpu.render(scene, poses, noisy)
    }

    fn depths(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<DepthLattice>> {
        self.cpu.depths(scene, poses)
    }

    fn count_corners(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<u32>> {
        self.cpu.count_corners(scene, poses)
    }

    fn find_landmarks(&mut self, scene: &Scene, jobs: &[LandmarkJob]) -> Result<Vec<Vec<u32>>> {
        self.cpu.find_landmarks(scene, jobs)
    }

    fn count_landmarks(&mut self, points: &[u32], queries: &[LandmarkQuery]) -> Result<Vec<u32>> {
        self.cpu.count_landmarks(points, queries)
    }

    fn extract(&mut self, scene: &Scene, poses: &[CameraPose], max_features: u32) -> Result<Vec<Vec<Feature>>> {
        self.cpu.extract(scene, poses, max_features)
    }

    fn update(&mut self, scene: &Scene, changed: &[Region]) -> Result<()> {
        self.cpu.update(scene, changed)
    }
}
