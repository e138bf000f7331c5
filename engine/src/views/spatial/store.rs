//! Runs the 3-D odometry solver on batches of view pairs. It caches each view's *keyframe* (its features with their
//! depths), builds the missing keyframes, and solves the pairs in parallel.

use nalgebra::{Isometry3, Rotation3, Translation3};
use rayon::prelude::*;

use super::{Solution, keyframe::Keyframe, precision::Step, solver::Solver};
use crate::{
    Engine,
    error::Result,
    views::{
        backends::SharedRenderer,
        pair_list::PairList,
        pose::{CameraPose, hash},
        scene::Scene,
        slots::{Batch, SlotCache},
    },
};

/// Views whose features and depths are held at once on their way into keyframes.
const VIEWS_PER_CHUNK: usize = 64;
/// Stereo needs no images of depths, so its chunks can be large enough to fill a GPU.
const STEREO_VIEWS_PER_CHUNK: usize = 256;
/// A feature, its depth, and its descriptor again in the widest layout for matching.
const BYTES_PER_FEATURE: usize = 120;

/// A cache of keyframes, by pose.
pub(crate) struct Keyframes {
    pub slots: SlotCache,
    /// The stereo baseline in metres. If it is `None`, depths come from the known terrain.
    baseline: Option<f64>,
    max_features: u32,
    held: Vec<Keyframe>,
}

impl Keyframes {
    pub fn new(engine: &Engine, max_features: u32, baseline: Option<f64>) -> Self {
        let capacity = (engine.budget.keyframe_bytes / (max_features as usize * BYTES_PER_FEATURE)).max(2);
        Self { slots: SlotCache::new(capacity), baseline, max_features, held: Vec::new() }
    }

    /// Builds the keyframes that a batch lacks.
    pub fn fill(
        &mut self,
        engine: &Engine,
        scene: &Scene,
        renderer: &mut SharedRenderer<'_>,
        batch: &Batch,
    ) -> Result<()> {
        let views = if self.baseline.is_some() { STEREO_VIEWS_PER_CHUNK } else { VIEWS_PER_CHUNK };
        let chunk_size = views.max(2 * engine.threads());
        for (poses, slots) in batch.new_poses.chunks(chunk_size).zip(batch.new_slots.chunks(chunk_size)) {
            // After an error, slots have been claimed that will never be filled.
            let keyframes = self.make(engine, scene, renderer, poses).inspect_err(|_| self.slots.clear())?;
            for (&slot, keyframe) in slots.iter().zip(keyframes) {
                self.held.resize_with(self.held.len().max(slot as usize + 1), Keyframe::default);
                self.held[slot as usize] = keyframe;
            }
        }
        Ok(())
    }

    /// Solves a batch that has been filled, whose pairs are the first of `run`. Returns each pair with its result, which
    /// `convert` makes from its poses and its solution.
    pub fn solve<T: Send>(
        &self,
        engine: &Engine,
        scene: &Scene,
        list: &PairList<'_>,
        run: &[u32],
        batch: &Batch,
        convert: fn(&Scene, &[CameraPose; 2], &Solution) -> T,
    ) -> Vec<(u32, T)> {
        let solve = |solver: &mut Solver, (&pair, slots): (&u32, &[u32; 2])| {
            let poses = list.views_of(pair).map(|view| list.pose(scene, view));
            let [first_key, second_key] = poses.map(|pose| pose.key(scene.settings.seed));
            let keyframes = slots.map(|slot| &self.held[slot as usize]);
            let step = Step {
                second_from_first: second_from_first(&poses),
                focal: scene.camera.focal(),
                noise: scene.settings.noise,
                height_above_ground: poses[1].height_above_ground,
                baseline: self.baseline,
                exposure_travel: scene.settings.speed * scene.settings.exposure,
            };
            (pair, convert(scene, &poses, &solver.solve(keyframes, &step, hash(first_key, second_key))))
        };

        let new_solver = || Solver::new(engine.simd.token, &scene.params);
        engine.pool.install(|| run.par_iter().zip(&batch.slots).map_init(new_solver, solve).collect())
    }

    fn make(
        &self,
        engine: &Engine,
        scene: &Scene,
        renderer: &mut SharedRenderer<'_>,
        poses: &[CameraPose],
    ) -> Result<Vec<Keyframe>> {
        let level = engine.simd.token;
        match self.baseline {
            None => {
                let features = renderer.extract(poses, self.max_features)?;
                let depths = renderer.depths(poses)?;
                let keyframe =
                    |(features, depths): (&Vec<_>, _)| Keyframe::from_ground(level, &scene.params, features, depths);
                Ok(engine.pool.install(|| features.par_iter().zip(&depths).map(keyframe).collect()))
            }
            Some(baseline) => {
                let cameras: Vec<CameraPose> =
                    poses.iter().flat_map(|left| [*left, left.to_the_right(baseline)]).collect();
                let features = renderer.extract(&cameras, self.max_features)?;
                let keyframe = |pair: &[Vec<_>]| Keyframe::from_stereo(level, scene, [&pair[0], &pair[1]], baseline);
                Ok(engine.pool.install(|| features.par_chunks(2).map(keyframe).collect()))
            }
        }
    }
}

fn second_from_first([first, second]: &[CameraPose; 2]) -> Isometry3<f64> {
    let second_from_world = second.world_from_camera().transpose();
    let rotation = Rotation3::from_matrix_unchecked(second_from_world * first.world_from_camera());
    Isometry3::from_parts(Translation3::from(second_from_world * (first.centre() - second.centre())), rotation.into())
}
