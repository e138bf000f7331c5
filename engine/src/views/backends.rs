//! [`Backends`] holds a view scorer's stages and cached features on the CPU and on the GPU, and has the scheduler run
//! each batch on either or both.

use std::sync::Arc;

use viewcast_core::{Progress, View};
use viewcast_shaders::layouts::{Feature, LandmarkJob, LandmarkQuery};

use super::{
    Odometry, Rendering, agreement,
    cpu::CpuStages,
    gpu::GpuStages,
    pair_list::PairList,
    pipeline::PlanarPipeline,
    pose::CameraPose,
    pyramid::Region,
    relief::DepthLattice,
    scene::Scene,
    slots::SlotCache,
    stages::{Renderer, Stages},
};
use crate::{
    Backend, Engine,
    error::{Result, report},
    schedule::{Call, GpuTask, OnGpu, Scheduler},
    self_test::Suite,
};

/// Rough seconds on one core: to count corners in a pixel of flat ground and of relief, to solve a pair, and to find
/// and to test the landmarks of a tile.
const FLAT_PIXEL_COST: f64 = 2e-9;
const RELIEF_PIXEL_COST: f64 = 1e-8;
const PAIR_COST: f64 = 1e-4;
const TILE_COST: f64 = 1e-4;
const QUERY_COST: f64 = 5e-7;
/// Finding a view's features costs this many times as much as counting its corners.
const FEATURE_FACTOR: f64 = 2.0;
/// Pixels rendered between two reports of progress.
const PIXELS_PER_BATCH: usize = 128 << 20;
/// However large the images, a batch must have enough of them to be shared with a GPU.
const MIN_VIEWS_PER_THREAD: usize = 8;
/// Views between two reports of progress when none is rendered.
pub(super) const MAX_VIEWS_PER_BATCH: usize = 4096;
/// The batch size of a call whose caller or stages make their own batches.
const ALL: usize = usize::MAX;
/// With more changed regions than this waiting for the GPU, it gets the whole map again instead.
const MAX_STALE_REGIONS: usize = 1024;

/// One backend's stages, and which views' features they hold for the planar solver.
pub(super) struct Side<S: ?Sized> {
    pub slots: SlotCache,
    pub stages: S,
}

struct GpuSide {
    side: Side<GpuStages>,
    /// The regions of the map that have changed since the GPU's last task.
    stale: Vec<Region>,
}

pub(crate) struct Backends {
    pub(super) cpu: Box<Side<dyn Stages>>,
    scheduler: Scheduler<GpuSide>,
    threads: usize,
}

/// A kind of batch whose items each give one output.
struct Kind<'a, I, T> {
    name: &'static str,
    is_flat: bool,
    item_cost: f64,
    batch_size: usize,
    agree: &'a dyn Fn(&I, &T, &T) -> bool,
}

impl Backends {
    /// `held_bytes` of the memory limit are not free for the GPU's batches.
    pub fn new(engine: &Engine, scene: &Arc<Scene>, held_bytes: usize) -> Result<Self> {
        let cpu = Box::new(Side { slots: SlotCache::new(slot_count(engine, scene)), stages: CpuStages::new(engine) });
        let mut backends = Self { cpu, scheduler: Scheduler::new(engine, held_bytes), threads: engine.threads() };
        backends.upload(scene)?;
        Ok(backends)
    }

    /// Brings a GPU that is required up to date at once, so that its errors come from the call that caused them.
    fn upload(&mut self, scene: &Arc<Scene>) -> Result<()> {
        let scene = scene.clone();
        self.scheduler.prepare(Suite::FlatViews, move |state, on_gpu| up_to_date(state, on_gpu, &scene).map(drop))
    }

    /// Follows a change to these regions of the map, and forgets the features of the poses that it makes stale.
    pub fn update(
        &mut self,
        scene: &Arc<Scene>,
        regions: &[Region],
        has_new_holes: bool,
        mut is_stale: impl FnMut(&CameraPose) -> bool,
    ) -> Result<()> {
        self.cpu.slots.forget(&mut is_stale);
        self.cpu.stages.update(scene, regions)?;

        let stale_regions = self.scheduler.with_idle_state(|gpu| {
            gpu.side.slots.forget(is_stale);
            gpu.stale.extend_from_slice(regions);
            gpu.stale.len()
        });
        // The map's first holes change the shaders' params, and a GPU that is busy is still working on the old map.
        if has_new_holes || stale_regions.is_none_or(|count| count > MAX_STALE_REGIONS) {
            self.scheduler.reset();
        }
        self.upload(scene)
    }

    /// Whether either backend holds the pose's features for the planar solver.
    pub fn holds(&self, pose: &CameraPose) -> bool {
        self.cpu.slots.holds(pose) || self.scheduler.with_idle_state(|gpu| gpu.side.slots.holds(pose)) == Some(true)
    }

    pub fn backend(&self) -> Backend {
        self.scheduler.backend()
    }

    pub fn views_per_batch(&self, scene: &Scene) -> usize {
        (PIXELS_PER_BATCH / scene.pixels()).min(MAX_VIEWS_PER_BATCH).max(MIN_VIEWS_PER_THREAD * self.threads)
    }

    /// Runs `score`, which serves both backends, on some items.
    fn run<I: Clone + Send + 'static, T: Clone + Send + 'static>(
        &mut self,
        scene: &Arc<Scene>,
        kind: Kind<'_, I, T>,
        items: &[I],
        progress: &mut dyn Progress,
        score: impl Fn(&mut Side<dyn Stages>, &Scene, &[I]) -> Result<Vec<T>> + Clone + Send + Sync + 'static,
    ) -> Result<Vec<T>> {
        let call = Call {
            name: kind.name,
            suite: if kind.is_flat { Suite::FlatViews } else { Suite::Relief },
            inputs: items,
            inputs_per_item: 1,
            outputs_per_item: 1,
            item_cost: kind.item_cost,
            batch_size: kind.batch_size,
            on_cpu: &mut |items, _| score(&mut self.cpu, scene, items),
            on_gpu: &|| gpu_task(scene, score.clone()),
            agree: &|items, found, expected| {
                items
                    .iter()
                    .zip(found)
                    .zip(expected)
                    .all(|((item, found), expected)| (kind.agree)(item, found, expected))
            },
        };
        self.scheduler.run(call, progress)
    }

    /// Counts the corners in views that have been checked. `is_flat` says whether the flat renderer takes them all.
    pub fn count_corners(
        &mut self,
        scene: &Arc<Scene>,
        views: &[View],
        is_flat: bool,
        progress: &mut dyn Progress,
    ) -> Result<Vec<u32>> {
        let kind = Kind {
            name: "counts of corners",
            is_flat,
            item_cost: view_cost(scene, is_flat),
            batch_size: self.views_per_batch(scene),
            agree: &|_, &found, &expected| agreement::corners(found, expected, is_flat),
        };
        self.run(scene, kind, views, progress, |side, scene, views| {
            let poses: Vec<_> = views.iter().map(|view| CameraPose::new(scene, view)).collect::<Result<_, _>>()?;
            side.stages.count_corners(scene, &poses)
        })
    }

    /// The features that odometry uses in a view.
    pub fn described(&mut self, scene: &Arc<Scene>, pose: CameraPose) -> Result<Vec<Feature>> {
        let is_flat = pose.is_flat(scene);
        let kind = Kind {
            name: "features of a view",
            is_flat,
            item_cost: FEATURE_FACTOR * view_cost(scene, is_flat),
            batch_size: 1,
            agree: &|_, found: &Vec<_>, expected: &Vec<_>| agreement::features(found, expected, is_flat),
        };
        let mut found = self.run(scene, kind, &[pose], &mut (), |Side { slots, stages }, scene, poses| {
            if !poses[0].is_planar(scene) {
                return stages.extract(scene, poses, scene.params.max_features);
            }
            slots.start_batch();
            let (slot, is_new) = slots.claim(&poses[0]);
            if is_new {
                stages.describe(scene, poses, &[slot])?;
            }
            Ok(vec![stages.features(slot)?])
        })?;
        Ok(found.remove(0))
    }

    /// Scores these pairs of the list with the planar solver, and returns their results in the same order.
    pub fn solve_planar(
        &mut self,
        scene: &Arc<Scene>,
        list: &PairList<'_>,
        pairs: &[u32],
        progress: &mut dyn Progress,
    ) -> Result<Vec<Odometry>> {
        let views_per_batch = self.views_per_batch(scene);
        let views_per_pair = (list.view_count() as f64 / pairs.len() as f64).min(2.0);
        let Side { slots, stages } = &mut *self.cpu;
        let mut pipeline = PlanarPipeline::new(scene, stages, slots, list, views_per_batch);

        let call = Call {
            name: "motions",
            suite: Suite::FlatViews,
            inputs: pairs,
            inputs_per_item: 1,
            outputs_per_item: 1,
            item_cost: PAIR_COST + views_per_pair * FEATURE_FACTOR * view_cost(scene, true),
            batch_size: ALL,
            on_cpu: &mut |pairs, progress| solve_all(&mut pipeline, pairs, progress),
            on_gpu: &|| {
                let list = list.detached();
                gpu_task(scene, move |Side { slots, stages }, scene, pairs| {
                    solve_all(&mut PlanarPipeline::new(scene, stages, slots, &list, views_per_batch), pairs, &mut ())
                })
            },
            agree: &|_, found, expected| agreement::motions(found, expected, scene.settings.min_inliers),
        };
        self.scheduler.run(call, progress)
    }

    /// A renderer for a caller that has done `done` of its `total`, which is reported while the GPU is awaited.
    pub fn renderer<'a>(
        &'a mut self,
        scene: &'a Arc<Scene>,
        progress: &'a mut dyn Progress,
        [done, total]: [usize; 2],
    ) -> SharedRenderer<'a> {
        SharedRenderer { backends: self, scene, progress, done, total }
    }
}

/// The stages of a [`Renderer`] whose results go back to the host, run on either backend or
/// both. What the host then makes of them is cached once, whichever backend they came from.
pub(crate) struct SharedRenderer<'a> {
    backends: &'a mut Backends,
    scene: &'a Arc<Scene>,
    progress: &'a mut dyn Progress,
    done: usize,
    total: usize,
}

impl SharedRenderer<'_> {
    pub fn render(&mut self, poses: &[CameraPose], noisy: bool) -> Result<Vec<Rendering>> {
        let is_flat = self.are_flat(poses);
        let agree = &|_: &_, found: &_, expected: &_| agreement::renderings(found, expected, is_flat);
        let kind = Kind { name: "images", is_flat, item_cost: view_cost(self.scene, is_flat), batch_size: ALL, agree };
        self.run(kind, poses, move |side, scene, poses| side.stages.render(scene, poses, noisy))
    }

    pub fn depths(&mut self, poses: &[CameraPose]) -> Result<Vec<DepthLattice>> {
        let agree = &|_: &_, found: &_, expected: &_| agreement::depths(found, expected);
        let kind =
            Kind { name: "depths", is_flat: false, item_cost: view_cost(self.scene, true), batch_size: ALL, agree };
        self.run(kind, poses, |side, scene, poses| side.stages.depths(scene, poses))
    }

    pub fn extract(&mut self, poses: &[CameraPose], max_features: u32) -> Result<Vec<Vec<Feature>>> {
        let is_flat = self.are_flat(poses);
        let agree = &|_: &_, found: &Vec<_>, expected: &Vec<_>| agreement::features(found, expected, is_flat);
        let item_cost = FEATURE_FACTOR * view_cost(self.scene, is_flat);
        let kind = Kind { name: "features", is_flat, item_cost, batch_size: ALL, agree };
        self.run(kind, poses, move |side, scene, poses| side.stages.extract(scene, poses, max_features))
    }

    pub fn find_landmarks(&mut self, jobs: &[LandmarkJob]) -> Result<Vec<Vec<u32>>> {
        let agree = &|_: &_, found: &Vec<_>, expected: &Vec<_>| agreement::map_corners(found, expected);
        let kind = Kind { name: "landmarks", is_flat: true, item_cost: TILE_COST, batch_size: ALL, agree };
        self.run(kind, jobs, |side, scene, jobs| side.stages.find_landmarks(scene, jobs))
    }

    pub fn count_landmarks(&mut self, points: Arc<Vec<u32>>, queries: &[LandmarkQuery]) -> Result<Vec<u32>> {
        let agree = &|_: &_, found: &u32, expected: &u32| agreement::landmarks(*found, *expected);
        let kind = Kind { name: "counts of landmarks", is_flat: true, item_cost: QUERY_COST, batch_size: ALL, agree };
        self.run(kind, queries, move |side, _, queries| side.stages.count_landmarks(&points, queries))
    }

    fn are_flat(&self, poses: &[CameraPose]) -> bool {
        poses.iter().all(|pose| pose.is_flat(self.scene))
    }

    fn run<I: Clone + Send + 'static, T: Clone + Send + 'static>(
        &mut self,
        kind: Kind<'_, I, T>,
        items: &[I],
        score: impl Fn(&mut Side<dyn Stages>, &Scene, &[I]) -> Result<Vec<T>> + Clone + Send + Sync + 'static,
    ) -> Result<Vec<T>> {
        let mut unchanged = |_: usize, _: usize| self.progress.update(self.done, self.total);
        self.backends.run(self.scene, kind, items, &mut unchanged, score)
    }
}

fn view_cost(scene: &Scene, is_flat: bool) -> f64 {
    scene.pixels() as f64 * if is_flat { FLAT_PIXEL_COST } else { RELIEF_PIXEL_COST }
}

/// The number of views whose features fit in the engine's budget.
pub(super) fn slot_count(engine: &Engine, scene: &Scene) -> usize {
    (engine.budget.feature_bytes / (scene.settings.max_features as usize * size_of::<Feature>())).max(2)
}

fn gpu_task<I, T>(
    scene: &Arc<Scene>,
    score: impl Fn(&mut Side<dyn Stages>, &Scene, &[I]) -> Result<Vec<T>> + Send + Sync + 'static,
) -> GpuTask<GpuSide, I, T> {
    let scene = scene.clone();
    Arc::new(move |state, on_gpu, items| score(up_to_date(state, on_gpu, &scene)?, &scene, items))
}

/// The GPU's side, after the map or its latest changes have been uploaded.
fn up_to_date<'a>(state: &'a mut Option<GpuSide>, on_gpu: &OnGpu, scene: &Scene) -> Result<&'a mut Side<GpuStages>> {
    let OnGpu { device, engine } = on_gpu;
    let gpu = match state.take() {
        Some(gpu) => gpu,
        None => {
            let slots = SlotCache::new(slot_count(engine, scene));
            let stages = GpuStages::new(engine, device.clone(), scene, slots.capacity())?;
            GpuSide { side: Side { slots, stages }, stale: Vec::new() }
        }
    };

    let GpuSide { side, stale } = state.insert(gpu);
    side.stages.set_budget(engine.budget);
    if !stale.is_empty() {
        side.stages.update(scene, &std::mem::take(stale))?;
    }
    Ok(side)
}

/// Scores some pairs, and reports progress after each batch but the last.
fn solve_all(pipeline: &mut PlanarPipeline<'_>, pairs: &[u32], progress: &mut dyn Progress) -> Result<Vec<Odometry>> {
    let mut results = Vec::with_capacity(pairs.len());
    let mut submitted = 0;
    while results.len() < pairs.len() {
        if submitted > 0 {
            report(progress, results.len(), pairs.len())?;
        }
        if submitted < pairs.len() {
            submitted += pipeline.submit(&pairs[submitted..])?;
        } else {
            pipeline.finish()?;
        }
        results.extend(pipeline.take_results());
    }
    Ok(results)
}
