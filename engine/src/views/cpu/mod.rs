//! The CPU backend: one view or pair to a thread, and SIMD within it.
//!
//! Float stages use no fused multiply-add and sum in a fixed order, so every SIMD level gives the same bits.

mod canvas;
mod clearance;
mod describe;
mod fast;
mod map_corners;
mod mask;
mod matches;
mod matching;
mod noise;
mod pose;
mod ransac;
mod select;
mod spread;
mod tiles;
mod visible;
mod warp;
mod workspace;

use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use fast::REACH;
pub(crate) use map_corners::map_corners;
pub use matching::FeatureSet;
use rayon::prelude::*;
use viewcast_shaders::layouts::{Feature, LandmarkQuery, Motion, PairJob};
pub use workspace::{PairWorkspace, ViewWorkspace};

use super::{Rendering, pose::Pose, pyramid::Region, scene::Scene, stages::Stages};
use crate::{Engine, error::Result};

pub(crate) struct CpuStages {
    engine: Engine,
    scene: Arc<Scene>,
    /// One for each thread, made when it first needs it.
    view_workspaces: Vec<Mutex<Option<ViewWorkspace>>>,
    slots: Vec<FeatureSet>,
}

impl CpuStages {
    pub fn new(engine: &Engine, scene: Arc<Scene>) -> Self {
        let view_workspaces = (0..engine.threads()).map(|_| Mutex::new(None)).collect();
        Self { engine: engine.clone(), scene, view_workspaces, slots: Vec::new() }
    }

    fn each_view<T: Send>(&self, poses: &[Pose], work: impl Fn(&mut ViewWorkspace, &Pose) -> T + Sync) -> Vec<T> {
        let one = |pose| {
            let mine = &self.view_workspaces[rayon::current_thread_index().unwrap_or(0)];
            let mut mine = mine.lock().unwrap_or_else(PoisonError::into_inner);
            work(mine.get_or_insert_with(|| ViewWorkspace::new(self.engine.simd.token, self.scene.clone())), pose)
        };
        self.engine.pool.install(|| poses.par_iter().map(one).collect())
    }

    fn store(&mut self, slot: u32, features: FeatureSet) {
        if self.slots.len() <= slot as usize {
            self.slots.resize_with(slot as usize + 1, FeatureSet::default);
        }
        self.slots[slot as usize] = features;
    }
}

impl Stages for CpuStages {
    fn render(&mut self, poses: &[Pose], noisy: bool) -> Result<Vec<Rendering>> {
        let renderings = self.each_view(poses, |view, pose| {
            view.lay_out(pose);
            view.mask();
            view.warp();
            if noisy {
                view.noise(pose);
            }
            view.rendering()
        });
        renderings.into_iter().collect()
    }

    fn count_corners(&mut self, poses: &[Pose]) -> Result<Vec<u32>> {
        Ok(self.each_view(poses, |view, pose| {
            view.lay_out(pose);
            view.mask();
            view.warp();
            view.clearance();
            view.count_corners()
        }))
    }

    fn count_landmarks(&mut self, points: &[u32], queries: &[LandmarkQuery]) -> Result<Vec<u32>> {
        let count = |query| visible::count(self.engine.simd.token, points, query);
        Ok(self.engine.pool.install(|| queries.par_iter().with_min_len(64).map(count).collect()))
    }

    fn describe(&mut self, poses: &[Pose], slots: &[u32]) -> Result<()> {
        let described = self.each_view(poses, |view, pose| {
            view.lay_out(pose);
            view.mask();
            view.warp();
            view.clearance();
            view.noise(pose);
            let mut features = view.select();
            view.describe(&mut features);
            FeatureSet::new(self.engine.simd.token, features)
        });
        slots.iter().zip(described).for_each(|(&slot, features)| self.store(slot, features));
        Ok(())
    }

    fn solve(&mut self, pairs: &[PairJob]) -> Result<Vec<Motion>> {
        let new_workspace = || PairWorkspace::new(self.engine.simd.token, &self.scene.params);
        let one = |pair: &mut PairWorkspace, job: &PairJob| {
            let mut motion = pair.matching(job.slots.map(|slot| &self.slots[slot as usize]), job);
            pair.ransac(job.seed, &mut motion);
            pair.pose(&mut motion);
            pair.spread(&mut motion);
            motion
        };
        Ok(self.engine.pool.install(|| pairs.par_iter().map_init(new_workspace, one).collect()))
    }

    fn update(&mut self, scene: Arc<Scene>, _: &[Region]) -> Result<()> {
        *self = Self { slots: std::mem::take(&mut self.slots), ..Self::new(&self.engine, scene) };
        Ok(())
    }

    fn features(&mut self, slot: u32) -> Result<Vec<Feature>> {
        Ok(self.slots[slot as usize].features.clone())
    }

    #[cfg(feature = "internals")]
    fn store_features(&mut self, slot: u32, features: &[Feature]) -> Result<()> {
        self.store(slot, FeatureSet::new(self.engine.simd.token, features.to_vec()));
        Ok(())
    }
}
