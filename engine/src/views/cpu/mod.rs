//! The CPU backend for rendering and scoring camera views. Each thread takes one view, or one pair of views for
//! odometry, and uses SIMD within it.
//!
//! Float stages use no fused multiply-add and sum in a fixed order, so every SIMD level gives the same bits.

mod clearance;
mod contrast;
mod describe;
mod fast;
mod image;
pub(super) mod lens_mask;
mod map_corners;
mod mask;
mod matches;
mod matching;
mod noise;
mod pose;
mod ransac;
mod relief;
mod select;
mod spread;
mod tiles;
mod visible;
mod warp;
mod workspace;

use std::sync::{Mutex, PoisonError};

pub use contrast::ContrastMap;
pub(crate) use fast::CORNER_RADIUS;
pub use matching::FeatureSet;
pub(crate) use matching::Matcher;
use rayon::prelude::*;
use viewcast_shaders::{
    constants::LANDMARK_TILE_SIDE,
    layouts::{Feature, LandmarkJob, LandmarkQuery, Motion, PairJob},
};
pub use workspace::{PairWorkspace, ViewWorkspace};

use super::{
    Rendering,
    pose::CameraPose,
    pyramid::Region,
    relief::DepthLattice,
    scene::Scene,
    stages::{PlanarSolver, Renderer},
};
use crate::{Engine, error::Result};

/// The CPU backend's state for one scene.
pub(crate) struct CpuStages {
    engine: Engine,
    /// One workspace for each thread, created when that thread first needs it.
    view_workspaces: Vec<Mutex<Option<ViewWorkspace>>>,
    /// This is built when corners are first counted.
    contrast: Option<ContrastMap>,
    slots: Vec<FeatureSet>,
}

impl CpuStages {
    pub fn new(engine: &Engine) -> Self {
        let view_workspaces = (0..engine.threads()).map(|_| Mutex::new(None)).collect();
        Self { engine: engine.clone(), view_workspaces, contrast: None, slots: Vec::new() }
    }

    /// Runs `work` on every pose in parallel. Each pose comes with an extra argument for it.
    fn each_view<'a, Extra: Send, T: Send>(
        &self,
        scene: &Scene,
        poses: impl IndexedParallelIterator<Item = (Extra, &'a CameraPose)>,
        work: impl Fn(&mut ViewWorkspace, &CameraPose, Extra) -> T + Sync,
    ) -> Vec<T> {
        let run_one = |(extra, pose)| {
            let workspace = &self.view_workspaces[rayon::current_thread_index().unwrap_or(0)];
            let mut workspace = workspace.lock().unwrap_or_else(PoisonError::into_inner);
            let view = workspace.get_or_insert_with(|| ViewWorkspace::new(self.engine.simd.token, scene));
            work(view, pose, extra)
        };
        // Views differ greatly in cost, so each is a task of its own that an idle thread can steal.
        self.engine.pool.install(|| poses.with_max_len(1).map(run_one).collect())
    }

    fn slot(&mut self, slot: u32) -> &mut FeatureSet {
        if self.slots.len() <= slot as usize {
            self.slots.resize_with(slot as usize + 1, FeatureSet::default);
        }
        &mut self.slots[slot as usize]
    }
}

impl Renderer for CpuStages {
    fn render(&mut self, scene: &Scene, poses: &[CameraPose], noisy: bool) -> Result<Vec<Rendering>> {
        let renderings = self.each_view(scene, poses.par_iter().enumerate(), |view, pose, _| {
            view.draw(scene, pose);
            if noisy {
                view.noise(pose.key(scene.settings.seed));
            }
            view.rendering()
        });
        renderings.into_iter().collect()
    }

    fn depths(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<DepthLattice>> {
        Ok(self.each_view(scene, poses.par_iter().enumerate(), |view, pose, _| view.depths(scene, pose)))
    }

    fn count_corners(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<u32>> {
        if scene.heights.is_none() {
            self.contrast.get_or_insert_with(|| ContrastMap::new(self.engine.simd.token, scene));
        }
        let contrast = self.contrast.as_ref();
        Ok(self
            .each_view(scene, poses.par_iter().enumerate(), |view, pose, _| view.count_corners(scene, pose, contrast)))
    }

    fn find_landmarks(&mut self, scene: &Scene, jobs: &[LandmarkJob]) -> Result<Vec<Vec<u32>>> {
        let search = |job: &LandmarkJob| {
            let level = &scene.pyramid.levels[job.level as usize];
            let first = job.first.map(|cell| cell as usize);
            let threshold = scene.params.threshold as u8;
            map_corners::map_corners(self.engine.simd.token, level, first, LANDMARK_TILE_SIDE as usize, threshold)
        };
        Ok(self.engine.pool.install(|| jobs.par_iter().map(search).collect()))
    }

    fn count_landmarks(&mut self, points: &[u32], queries: &[LandmarkQuery]) -> Result<Vec<u32>> {
        let count = |query| visible::count(self.engine.simd.token, points, query);
        Ok(self.engine.pool.install(|| queries.par_iter().with_min_len(64).map(count).collect()))
    }

    fn extract(&mut self, scene: &Scene, poses: &[CameraPose], max_features: u32) -> Result<Vec<Vec<Feature>>> {
        Ok(self.each_view(scene, poses.par_iter().enumerate(), |view, pose, _| {
            view.extract(scene, pose, max_features).to_vec()
        }))
    }

    fn describe(&mut self, scene: &Scene, poses: &[CameraPose], slots: &[u32]) -> Result<()> {
        // A slot's allocations are reused by each view that it holds.
        let mut sets: Vec<_> = slots.iter().map(|&slot| std::mem::take(self.slot(slot))).collect();
        self.each_view(scene, sets.par_iter_mut().zip(poses), |view, pose, set| {
            set.fill(self.engine.simd.token, &scene.params, view.extract(scene, pose, scene.params.max_features));
        });
        slots.iter().zip(sets).for_each(|(&slot, set)| *self.slot(slot) = set);
        Ok(())
    }

    fn update(&mut self, scene: &Scene, changed: &[Region]) -> Result<()> {
        if let Some(contrast) = &mut self.contrast {
            changed.iter().for_each(|region| contrast.update(self.engine.simd.token, &scene.pyramid, region));
        }
        Ok(())
    }
}

impl PlanarSolver for CpuStages {
    fn submit_pairs(&mut self, scene: &Scene, pairs: &[PairJob]) -> Result<Vec<Motion>> {
        let new_workspace = || PairWorkspace::new(self.engine.simd.token, &scene.params);
        let run_one = |pair: &mut PairWorkspace, job: &PairJob| {
            let mut motion = pair.matching(job.slots.map(|slot| &self.slots[slot as usize]), job);
            pair.ransac(job.seed, &mut motion);
            pair.pose(&mut motion);
            pair.spread(&mut motion);
            motion
        };
        Ok(self.engine.pool.install(|| pairs.par_iter().map_init(new_workspace, run_one).collect()))
    }

    fn features(&mut self, slot: u32) -> Result<Vec<Feature>> {
        Ok(self.slots[slot as usize].features.clone())
    }

    #[cfg(feature = "internals")]
    fn store_features(&mut self, scene: &Scene, slot: u32, features: &[Feature]) -> Result<()> {
        let level = self.engine.simd.token;
        self.slot(slot).fill(level, &scene.params, features);
        Ok(())
    }
}
