use std::f64::consts::FRAC_1_SQRT_2;

use viewcast_core::{Camera, InvalidInput, Map, Progress, View, limits};
use viewcast_shaders::layouts::{Feature, Row};

use super::{
    Odometry, Rendering, ViewSettings, cpu::CpuStages, frustum, gpu::GpuStages, landmarks::Landmarks, odometry,
    pose::Pose, rows, scene::Scene, slots::Slots, stages::Stages,
};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
};

/// Pixels rendered between two reports of progress.
const PIXELS_AT_ONCE: usize = 128 << 20;
/// Views between two reports of progress when none is rendered.
const SIGHTS_AT_ONCE: usize = 4096;
/// Cells along the side of the blocks in which changes to the map are noted.
const CHANGE_BLOCK: usize = 16;

/// Renders and scores views of one map through one camera.
///
/// A batch may be of any size. A view's result depends only on the view and the settings: not on the rest of its
/// batch, the order, or the number of threads.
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
    scene: Scene,
    stages: Box<dyn Stages>,
    slots: Slots,
    landmarks: Landmarks,
    /// After a fault, the GPU may hold an older map, or buffers that were never made.
    needs_upload: bool,
}

impl ViewScorer {
    /// Prepares the map, and uploads it if the engine has a GPU.
    pub fn new(engine: &Engine, map: &Map, camera: &Camera, settings: &ViewSettings) -> Result<Self> {
        let [columns, rows] = [map.image().width(), map.image().height()];
        let what = || format!("a map of {columns} x {rows} cells and its views");
        engine.memory.admit(least_bytes(engine, map, camera), what)?;
        let scene = Scene::new(map, camera, settings)?;
        let slots = (engine.budget.feature_bytes / (settings.max_features as usize * size_of::<Feature>())).max(2);
        let mut scorer = Self {
            engine: engine.clone(),
            stages: Box::new(CpuStages::new(engine)),
            scene,
            slots: Slots::new(slots),
            landmarks: Landmarks::default(),
            needs_upload: false,
        };
        scorer.attempt(Self::upload)?;
        Ok(scorer)
    }

    /// Replaces parts of the map, and uploads only those. Each patch has the map's resolution, and lies on whole cells
    /// within it. Results are then those of a new scorer on the changed map.
    ///
    /// A view's features are kept unless a cell in its sight has really changed.
    pub fn update(&mut self, patches: &[Map]) -> Result<()> {
        let regions = patches.iter().map(|patch| self.scene.region_of(patch)).collect::<Result<Vec<_>, _>>()?;
        let (had_holes, scene, mut changed) = (self.scene.params.has_holes, &mut self.scene, Vec::new());
        for (patch, region) in patches.iter().zip(&regions) {
            changed.extend(scene.pyramid.differences(patch, region, CHANGE_BLOCK));
            scene.pyramid.paste(patch, region);
            scene.params.has_holes |= u32::from(patch.mask().is_some());
            self.landmarks.forget(region);
        }
        let mut rows = vec![Row::default(); scene.camera.height()];
        self.slots.forget(|pose| {
            rows::lay_out(self.engine.simd.token, scene, pose, &mut rows);
            frustum::may_read(scene, pose, &rows, &changed, CHANGE_BLOCK as f64 * FRAC_1_SQRT_2)
        });
        self.attempt(|scorer| match scorer.engine.device {
            // A map's first unknown ground needs pages of its own.
            Some(_) if scorer.scene.params.has_holes != had_holes => scorer.upload(),
            _ => scorer.stages.update(&scorer.scene, &regions),
        })
    }

    /// Whether the view's features are still held from an earlier call. If so, no update since has changed them.
    #[doc(hidden)]
    pub fn holds_features_of(&self, view: &View) -> bool {
        self.slots.holds(&Pose::new(&self.scene, view))
    }

    fn upload(&mut self) -> Result<()> {
        if let Some(device) = self.engine.device.clone() {
            self.stages = Box::new(GpuStages::new(&self.engine, device, &self.scene, self.slots.capacity())?);
            self.slots = Slots::new(self.slots.capacity());
        }
        self.needs_upload = false;
        Ok(())
    }

    /// Where the last batch ran.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault.as_ref()
    }

    /// The settings that it was made with.
    pub fn settings(&self) -> &ViewSettings {
        &self.scene.settings
    }

    /// The map's south-west and north-east corners, in metres.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        let Scene { origin, pyramid, resolution, .. } = &self.scene;
        [*origin, [0, 1].map(|axis| origin[axis] + pyramid.size()[axis] as f64 * resolution)]
    }

    /// The images that J_F sees, with no noise. They are all held in memory, so ask for a few at a time.
    pub fn render(&mut self, views: &[View]) -> Result<Vec<Rendering>> {
        self.each(views, self.views_at_once(), &mut (), |scorer, poses| {
            scorer.stages.render(&scorer.scene, poses, false)
        })
    }

    /// The images that odometry sees, with the sensor's noise.
    pub fn render_noisy(&mut self, views: &[View]) -> Result<Vec<Rendering>> {
        self.each(views, self.views_at_once(), &mut (), |scorer, poses| {
            scorer.stages.render(&scorer.scene, poses, true)
        })
    }

    /// J_V: for each view, the map's corners that lie within it and are large enough there to be seen.
    pub fn count_landmarks(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Vec<u32>> {
        self.each(views, SIGHTS_AT_ONCE, progress, |Self { engine, scene, stages, landmarks, .. }, poses| {
            landmarks.count(engine, scene, stages.as_mut(), poses)
        })
    }

    /// J_F: for each view, the FAST-9 corners that lie 16 pixels or more from the border and from unknown ground.
    pub fn count_corners(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Vec<u32>> {
        self.each(views, self.views_at_once(), progress, |scorer, poses| {
            scorer.stages.count_corners(&scorer.scene, poses)
        })
    }

    /// J_D and J_E: odometry from one view to another, for each `[from, to]` of indices into `views`.
    ///
    /// Features are kept between calls, within a fixed budget of memory.
    pub fn odometry(
        &mut self,
        views: &[View],
        pairs: &[[usize; 2]],
        progress: &mut dyn Progress,
    ) -> Result<Vec<Odometry>> {
        check_views(views)?;
        check_pairs(pairs, views.len())?;
        let (order, views_at_once) = (odometry::order(pairs, self.slots.capacity()), self.views_at_once());
        let mut results = vec![Odometry::default(); pairs.len()];
        let mut done = 0;
        while done < pairs.len() {
            let batch = self.attempt(|Self { scene, stages, slots, .. }| {
                let rest = order[done..].iter().map(|&pair| pairs[pair as usize].map(|view| &views[view]));
                odometry::score_some(scene, stages.as_mut(), slots, rest, views_at_once)
            })?;
            for result in batch {
                results[order[done] as usize] = result;
                done += 1;
            }
            report(progress, done, pairs.len())?;
        }
        Ok(results)
    }

    /// The pixels `[x, y]` of the features that odometry uses in a view.
    pub fn features(&mut self, view: &View) -> Result<Vec<[f64; 2]>> {
        Ok(self.described(view)?.iter().map(|feature| feature.position.map(f64::from)).collect())
    }

    pub(crate) fn described(&mut self, view: &View) -> Result<Vec<Feature>> {
        view.validate()?;
        let pose = Pose::new(&self.scene, view);
        self.attempt(|Self { scene, stages, slots, .. }| {
            slots.start_batch();
            let (slot, is_new) = slots.claim(&pose);
            if is_new {
                stages.describe(scene, &[pose], &[slot])?;
            }
            stages.features(slot)
        })
    }

    fn views_at_once(&self) -> usize {
        (PIXELS_AT_ONCE / self.scene.pixels()).min(SIGHTS_AT_ONCE).max(self.engine.threads())
    }

    fn each<T>(
        &mut self,
        views: &[View],
        at_once: usize,
        progress: &mut dyn Progress,
        score: impl Fn(&mut Self, &[Pose]) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        check_views(views)?;
        let mut results = Vec::with_capacity(views.len());
        for batch in views.chunks(at_once) {
            let poses: Vec<_> = batch.iter().map(|view| Pose::new(&self.scene, view)).collect();
            results.extend(self.attempt(|scorer| score(scorer, &poses))?);
            report(progress, results.len(), views.len())?;
        }
        Ok(results)
    }

    /// Runs `work`, and again on the CPU if the GPU fails and the engine allows that.
    fn attempt<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        let uploaded = if self.needs_upload { self.upload() } else { Ok(()) };
        let fault = match uploaded.and_then(|()| work(self)) {
            Err(fault @ EngineError::Gpu(_)) => fault,
            result => return result,
        };
        // Slots may have been claimed and never filled.
        (self.slots, self.needs_upload) = (Slots::new(self.slots.capacity()), true);
        self.engine.fall_back(fault)?;
        self.stages = Box::new(CpuStages::new(&self.engine));
        work(self)
    }
}

#[cfg(feature = "internals")]
#[doc(hidden)]
impl ViewScorer {
    pub fn internals(&mut self) -> (&Scene, &mut dyn Stages) {
        (&self.scene, self.stages.as_mut())
    }
}

impl std::fmt::Debug for ViewScorer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ViewScorer").field("backend", &self.backend()).finish_non_exhaustive()
    }
}

/// The pyramid, on a GPU also its texture and the copy on its way there, and a view in each thread's hands.
fn least_bytes(engine: &Engine, map: &Map, camera: &Camera) -> usize {
    let planes = (1 + usize::from(map.mask().is_some())) * if engine.device.is_some() { 3 } else { 1 };
    map.image().pixels().len() * (planes * 3 + 1) + camera.width() * camera.height() * engine.threads() * 4
}

fn check_views(views: &[View]) -> Result<(), InvalidInput> {
    InvalidInput::check("the number of views", views.len() as f64, 0.0..=limits::LIST_LENGTH as f64)?;
    views.iter().enumerate().try_for_each(|(index, view)| {
        view.validate().map_err(|fault| InvalidInput::new(format!("view {index}:"), fault.to_string()).at(index))
    })
}

fn check_pairs(pairs: &[[usize; 2]], views: usize) -> Result<(), InvalidInput> {
    InvalidInput::check("the number of pairs", pairs.len() as f64, 0.0..=limits::LIST_LENGTH as f64)?;
    let Some(index) = pairs.iter().position(|pair| pair.iter().any(|&view| view >= views)) else {
        return Ok(());
    };
    let problem = format!("is {:?}, but the {views} views are numbered from 0", pairs[index]);
    Err(InvalidInput::new(format!("pair {index}"), problem).at(index))
}
