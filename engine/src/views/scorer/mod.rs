//! [`ViewScorer`] is the public interface for rendering and scoring camera views of a map. This file has rendering, the
//! landmark count J_V, the corner count J_F and map updates. The odometry scores, which
//! need two views, are in `pairs`.

mod cameras;
mod pairs;

use std::{f64::consts::FRAC_1_SQRT_2, sync::Arc};

use viewcast_core::{Camera, Heights, InvalidInput, Map, Progress, Transform, View, limits};
use viewcast_shaders::{
    constants::MAX_FEATURES,
    layouts::{Feature, Row},
};

use super::{
    Rendering, ViewSettings,
    backends::{Backends, MAX_VIEWS_PER_BATCH, SharedRenderer},
    frustum,
    landmarks::Landmarks,
    mounting,
    pose::{CameraPose, of_view},
    rows,
    scene::Scene,
    spatial::Keyframes,
};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
};

/// The side, in map cells, of the blocks in which changes to the map are tracked.
const CHANGE_BLOCK: usize = 16;

/// Renders and scores views of one map through one camera.
///
/// A batch may be of any size. A view's result depends only on the view and the settings: not on the rest of its
/// batch, the order, or the number of threads. Where `auto` shares a batch with a GPU, it also depends on the backend
/// that the view fell to, by rounding, except for images, features and J_F on flat ground.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_engine::*}; }
/// use viewcast::{Camera, Engine, GreyImage, Map, View, ViewScorer};
///
/// let random = std::iter::successors(Some(1u32), |it| Some(it.wrapping_mul(1_664_525).wrapping_add(1_013_904_223)));
/// let gravel: Vec<u8> = random.map(|it| (it >> 24) as u8).take(400 * 400).collect();
/// let map = Map::new(GreyImage::new(400, 400, gravel)?, 0.02)?;
/// let engine = Engine::new(&Default::default())?;
/// let mut scorer = ViewScorer::new(&engine, &map, &Camera::default(), &Default::default())?;
///
/// // Two views of the ground, a step apart, and one of the sky.
/// let views = [(2.0, 0.7), (2.2, 0.7), (2.2, -0.7)].map(|(x, tilt)| View::new(x, 4.0, 0.0, 0.0, tilt));
/// let corners = scorer.count_corners(&views, &mut ())?;
/// assert!(corners[0] > 100 && corners[2] == 0);
///
/// let steps = scorer.odometry(&views, &[[0, 1], [0, 2]], &mut ())?;
/// assert!(steps[0].error.is_some_and(|metres| metres < 0.05) && steps[1].error.is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ViewScorer {
    engine: Engine,
    /// The GPU's thread shares this while it has work.
    scene: Arc<Scene>,
    backends: Backends,
    /// The keyframe caches: for J_D and J_E where the planar solver does not apply, and (in `drift_keyframes`) for
    /// drift.
    keyframes: Keyframes,
    drift_keyframes: Keyframes,
    landmarks: Landmarks,
    /// A scorer for each of the settings' fixed cameras.
    fixed_cameras: Vec<ViewScorer>,
    /// The bytes of the memory limit that are not free for a GPU's batches.
    held_bytes: usize,
    #[cfg(feature = "internals")]
    direct_gpu: Option<super::gpu::GpuStages>,
}

impl ViewScorer {
    /// Prepares the map, and uploads it if the engine runs on a GPU alone.
    pub fn new(engine: &Engine, map: &Map, camera: &Camera, settings: &ViewSettings) -> Result<Self> {
        let (engine, held_bytes) = within_memory(engine, map, camera, 1 + settings.cameras.len())?;
        Self::of_scene(&engine, Scene::new(map, camera, settings)?, held_bytes)
    }

    fn of_scene(engine: &Engine, scene: Scene, held_bytes: usize) -> Result<Self> {
        let scene = Arc::new(scene);
        let settings = &scene.settings;
        // Drift keeps twice the features, since our stereo needs a corner to be selected in three images, where a real
        // odometry selects it once and then tracks it.
        let drift_features = (2 * settings.max_features).min(MAX_FEATURES);
        let baseline = Some(settings.baseline).filter(|&metres| metres > 0.0);

        Ok(Self {
            keyframes: Keyframes::new(engine, settings.max_features, None),
            drift_keyframes: Keyframes::new(engine, drift_features, baseline),
            backends: Backends::new(engine, &scene, held_bytes)?,
            fixed_cameras: Self::fixed_cameras_of(engine, &scene, held_bytes)?,
            held_bytes,
            engine: engine.clone(),
            scene,
            landmarks: Landmarks::default(),
            #[cfg(feature = "internals")]
            direct_gpu: None,
        })
    }

    /// Replaces parts of the map, and uploads only those. Each patch has the map's resolution, and lies on whole cells
    /// within it. Results are then those of a new scorer on the changed map.
    ///
    /// On flat ground, a view's cached features are kept unless a map cell that it sees has changed value.
    pub fn update(&mut self, patches: &[Map]) -> Result<()> {
        let regions = patches.iter().map(|patch| self.scene.region_of(patch)).collect::<Result<Vec<_>, _>>()?;
        let had_holes = self.scene.params.has_holes;
        // These share the map, which would otherwise be copied.
        self.fixed_cameras.clear();
        let scene = Arc::make_mut(&mut self.scene);
        let mut changed = Vec::new();
        for (patch, region) in patches.iter().zip(&regions) {
            changed.extend(scene.pyramid.differences(patch, region, CHANGE_BLOCK));
            Arc::make_mut(&mut scene.pyramid).paste(patch, region);
            scene.params.has_holes |= u32::from(patch.mask().is_some());
            self.landmarks.forget(region);
        }

        if !changed.is_empty() {
            self.keyframes.slots.clear();
            self.drift_keyframes.slots.clear();
        }

        let scene = &self.scene;
        self.fixed_cameras = Self::fixed_cameras_of(&self.engine, scene, self.held_bytes)?;
        let mut rows = vec![Row::default(); scene.camera.height()];
        self.backends.update(scene, &regions, scene.params.has_holes != had_holes, |pose| {
            rows::lay_out(scene, pose, &mut rows);
            frustum::may_read(scene, pose, &rows, &changed, CHANGE_BLOCK as f64 * FRAC_1_SQRT_2)
        })
    }

    /// Whether the view's features are still held from an earlier call. If so, no update since has changed them.
    #[doc(hidden)]
    pub fn holds_features_of(&self, view: &View) -> bool {
        CameraPose::new(&self.scene, view).is_ok_and(|pose| {
            self.backends.holds(&pose)
                || self.keyframes.slots.holds(&pose)
                || self.drift_keyframes.slots.holds(&pose.for_drift(&self.scene))
        })
    }

    /// The engine's threads, for a planner's own work between batches.
    #[doc(hidden)]
    pub fn thread_pool(&self) -> Arc<rayon::ThreadPool> {
        self.engine.pool.clone()
    }

    /// The backend that did most of the last batch.
    pub fn backend(&self) -> Backend {
        self.backends.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault()
    }

    /// The camera on the mast.
    pub fn camera(&self) -> &Camera {
        &self.scene.camera
    }

    /// The camera that takes a view, and its stereo baseline.
    pub fn camera_of(&self, view: &View) -> Result<(&Camera, f64), InvalidInput> {
        self.scene_of(view).map(|scene| (&scene.camera, scene.settings.baseline))
    }

    /// The scorer's settings.
    pub fn settings(&self) -> &ViewSettings {
        &self.scene.settings
    }

    /// The map's south-west and north-east corners, in metres.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        let Scene { origin, pyramid, resolution, .. } = &*self.scene;
        [*origin, [0, 1].map(|axis| origin[axis] + pyramid.size()[axis] as f64 * resolution)]
    }

    /// The width of the map's cells in metres.
    pub fn resolution(&self) -> f64 {
        self.scene.resolution
    }

    /// Whether the map is coarser than the texture that odometry uses. If so, drift prediction synthesises finer
    /// texture.
    pub fn adds_detail(&self) -> bool {
        self.scene.needs_detail()
    }

    /// The width in metres of the coarsest cells from which drift can be forecast for this camera.
    pub fn max_cell_for_drift(&self) -> f64 {
        self.scene.settings.max_cell_for_drift(&self.scene.camera)
    }

    /// The map's elevation model, if it has one.
    pub fn heights(&self) -> Option<&Heights> {
        self.scene.heights.as_deref()
    }

    /// `world_from_body` of the rover where it rests on the ground.
    pub fn body_pose(&self, pose: viewcast_core::Pose) -> Result<Transform, InvalidInput> {
        mounting::world_from_body(&self.scene, pose)
    }

    /// `world_from_camera` of a view's left camera, which has x right, y down and z forward.
    pub fn camera_pose(&self, view: &View) -> Result<Transform, InvalidInput> {
        let pose = CameraPose::new(self.scene_of(view)?, view)?;
        let [east, north] = [0, 1].map(|axis| pose.position[axis] + self.scene.origin[axis]);
        Ok(Transform { rotation: pose.world_from_camera().transpose().into(), translation: [east, north, pose.height] })
    }

    /// Returns an error for the first view that cannot be rendered, such as one under the ground. Every method that
    /// takes views runs this check.
    pub fn check(&self, views: &[View]) -> Result<(), InvalidInput> {
        self.are_flat(views).map(drop)
    }

    /// Checks the views, and returns whether the flat renderer takes them all.
    fn are_flat(&self, views: &[View]) -> Result<bool, InvalidInput> {
        InvalidInput::check("the number of views", views.len() as f64, 0.0..=limits::LIST_LENGTH as f64)?;
        (0..views.len()).try_fold(true, |are_flat, index| {
            let scene = self.scene_of(&views[index]).map_err(|error| of_view(index, &error))?;
            Ok(CameraPose::of_listed(scene, views, index)?.is_flat(scene) && are_flat)
        })
    }

    /// Renders the noise-free images on which J_F counts corners. All are held in memory, so request a few at a time.
    pub fn render(&mut self, views: &[View]) -> Result<Vec<Rendering>> {
        self.in_batches(views, self.views_per_batch(), &mut (), |batch, poses| batch.renderer.render(poses, false))
    }

    /// The images that odometry sees, with the sensor's noise.
    pub fn render_noisy(&mut self, views: &[View]) -> Result<Vec<Rendering>> {
        self.in_batches(views, self.views_per_batch(), &mut (), |batch, poses| batch.renderer.render(poses, true))
    }

    /// The images of the right camera of each view's stereo pair.
    pub fn render_right(&mut self, views: &[View], noisy: bool) -> Result<Vec<Rendering>> {
        self.in_batches(views, self.views_per_batch(), &mut (), |batch, poses| {
            let baseline = batch.scene.settings.baseline;
            if baseline == 0.0 {
                return Err(InvalidInput::new("baseline", "is 0, so there is no right camera").into());
            }
            let right: Vec<_> = poses.iter().map(|pose| pose.to_the_right(baseline)).collect();
            batch.renderer.render(&right, noisy)
        })
    }

    /// Returns each view's depth image, row by row, in metres along the optical axis. Pixels that show no mapped ground
    /// are NaN.
    pub fn depths(&mut self, views: &[View]) -> Result<Vec<Vec<f32>>> {
        self.in_batches(views, self.views_per_batch(), &mut (), |Batch { scene, renderer, .. }, poses| {
            let width = scene.camera.width();
            let views = renderer.render(poses, false)?.into_iter().zip(renderer.depths(poses)?);
            let images = views.map(|(rendering, lattice)| {
                let depth = |(index, &known): (usize, &u8)| {
                    let inverse = lattice.inverse_depth([(index % width) as f32, (index / width) as f32]);
                    if known != 0 && inverse > 0.0 { inverse.recip() } else { f32::NAN }
                };
                rendering.mask.pixels().iter().enumerate().map(depth).collect()
            });
            Ok(images.collect())
        })
    }

    /// J_V: for each view, the map's corners that lie within it, are not hidden, and are large enough there to be seen.
    pub fn count_landmarks(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Vec<u32>> {
        self.in_batches(views, MAX_VIEWS_PER_BATCH, progress, |Batch { engine, scene, renderer, landmarks }, poses| {
            landmarks.count(engine, scene, renderer, poses)
        })
    }

    /// J_F: for each view, the FAST-9 corners that lie 16 pixels or more from the border and from unknown ground.
    pub fn count_corners(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Vec<u32>> {
        self.by_camera(views, progress, |scorer, views, progress| {
            let are_flat = scorer.are_flat(views)?;
            let counts = scorer.backends.count_corners(&scorer.scene, views, are_flat, progress)?;
            if !views.is_empty() {
                report(progress, views.len(), views.len())?;
            }
            Ok(counts)
        })
    }

    /// The pixels `[x, y]` of the features that odometry uses in a view.
    pub fn features(&mut self, view: &View) -> Result<Vec<[f64; 2]>> {
        Ok(self.described(view)?.iter().map(|feature| feature.position.map(f64::from)).collect())
    }

    /// The features that odometry uses in a view, with their descriptors.
    pub(crate) fn described(&mut self, view: &View) -> Result<Vec<Feature>> {
        self.scene_of(view)?;
        let scorer = match view.camera {
            Some(index) => &mut self.fixed_cameras[index],
            None => self,
        };
        scorer.backends.described(&scorer.scene, CameraPose::new(&scorer.scene, view)?)
    }

    fn views_per_batch(&self) -> usize {
        self.backends.views_per_batch(&self.scene)
    }

    /// Checks the views, and runs `score` on them in batches of `batch_size`.
    fn in_batches<T>(
        &mut self,
        views: &[View],
        batch_size: usize,
        progress: &mut dyn Progress,
        score: impl Fn(&mut Batch<'_>, &[CameraPose]) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        self.by_camera(views, progress, |scorer, views, progress| {
            scorer.check(views)?;
            let Self { engine, scene, backends, landmarks, .. } = scorer;
            let mut results = Vec::with_capacity(views.len());
            for batch in views.chunks(batch_size) {
                let poses: Vec<_> = batch.iter().map(|view| CameraPose::new(scene, view)).collect::<Result<_, _>>()?;
                let renderer = backends.renderer(scene, progress, [results.len(), views.len()]);
                results.extend(score(&mut Batch { engine, scene, renderer, landmarks }, &poses)?);
                report(progress, results.len(), views.len())?;
            }
            Ok(results)
        })
    }
}

/// What a batch of views is scored with.
struct Batch<'a> {
    engine: &'a Engine,
    scene: &'a Scene,
    renderer: SharedRenderer<'a>,
    landmarks: &'a mut Landmarks,
}

#[cfg(feature = "internals")]
#[doc(hidden)]
impl ViewScorer {
    /// The scene and the stages. A GPU's are a second set, for the map as it first was, and run on the caller's thread.
    pub fn internals(&mut self) -> (&Scene, &mut dyn super::stages::Stages) {
        let Self { engine, scene, backends, direct_gpu, .. } = self;
        let Some(device) = engine.device().filter(|_| engine.requires_gpu()) else {
            return (scene, &mut backends.cpu.stages);
        };
        let slots = backends.cpu.slots.capacity();
        let new = || super::gpu::GpuStages::new(engine, device.clone(), scene, slots).expect("the map fits twice");
        (scene, direct_gpu.get_or_insert_with(new))
    }

    /// Makes the CPU's odometry over flat ground give made-up results at once, so that the host's share of its time can
    /// be measured. Returns a count of the views that would have been described.
    pub fn skip_kernels(&mut self) -> Arc<std::sync::atomic::AtomicUsize> {
        let cpu = super::cpu::CpuStages::new(&self.engine);
        let stages = super::no_kernels::NoKernels { cpu, described: Arc::default() };
        let described = stages.described.clone();
        let slots = super::slots::SlotCache::new(self.backends.cpu.slots.capacity());
        self.backends.cpu = Box::new(super::backends::Side { slots, stages });
        described
    }
}

impl std::fmt::Debug for ViewScorer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ViewScorer").field("backend", &self.backend()).finish_non_exhaustive()
    }
}

/// Refuses a map that the memory limit cannot hold. Otherwise returns the engine to use, which is without a GPU that is
/// optional and does not fit, and the bytes that the map and the caches may take.
fn within_memory(engine: &Engine, map: &Map, camera: &Camera, cameras: usize) -> Result<(Engine, usize), InvalidInput> {
    let on_cpu = min_bytes(engine, map, camera, false);
    // The cameras share one map on the CPU, and each has its own copy on a GPU.
    let on_gpu = cameras * min_bytes(engine, map, camera, true);
    let what = || format!("a map of {} x {} cells and its views", map.image().width(), map.image().height());
    // A scorer seldom fills more than two of its caches.
    if engine.requires_gpu() {
        engine.memory.check_fits(on_gpu, what)?;
        return Ok((engine.clone(), on_gpu + engine.memory.cache_bytes(2.0)));
    }

    // An update copies the map if the GPU is still working on it, and the GPU has half a cache of its own.
    engine.memory.check_fits(on_cpu, what)?;
    let on_both = on_cpu + on_gpu;
    let engine = if engine.memory.fits(on_both) { engine.clone() } else { engine.without_gpu() };
    let held_bytes = on_both + engine.memory.cache_bytes(2.5);
    Ok((engine, held_bytes))
}

/// The memory that a scorer needs at least: the pyramid, the heights, and one view for each thread. A GPU adds its own
/// buffers and their staging copies.
fn min_bytes(engine: &Engine, map: &Map, camera: &Camera, has_gpu: bool) -> usize {
    let planes = (1 + usize::from(map.mask().is_some())) * if has_gpu { 3 } else { 1 };
    let posts = map.heights().map_or(0, |heights| heights.size().iter().product());
    let copies = if has_gpu { 4 } else { 2 };
    let view_bytes = camera.width() * camera.height() * if posts > 0 { 8 } else { 4 };
    map.image().pixels().len() * (planes * 3 + 1) + posts * copies * size_of::<f32>() + view_bytes * engine.threads()
}
