//! Records the GPU passes that work on single views: rendering, counting corners and extracting features. Views are
//! processed in *chunks*, one per submission, and each pass is one dispatch for the whole chunk.

use rayon::prelude::*;
use viewcast_shaders::{
    BODY, CLEARANCE, COUNT, DESCRIBE, FAST, MASK, SELECT, Shader, TALLY, WARP,
    constants::{CELL_DEPTH, MAX_FEATURES},
    layouts::{Feature, Params, Row, ViewJob},
};
use wgpu::BindingResource::{Sampler, TextureView};

use super::{Shared, relief::ReliefPasses};
use crate::{
    device::{Buffer, Submission},
    error::Result,
    views::{body, pose::CameraPose, rows, scene::Scene},
};

/// The buffers of the passes that work on single views.
pub(super) struct ImagePasses {
    /// The host's copy of `rows`.
    host_rows: Vec<Row>,
    rows: Buffer,
    jobs: Buffer,
    images: Buffer,
    known: Buffer,
    clear: Buffer,
    counts: Buffer,
    best: Buffer,
    hidden: Buffer,
    /// A store for features that go back to the host: its params, features and counts.
    extracted: [Buffer; 3],
    /// These are created when a view first needs them.
    relief: Option<ReliefPasses>,
}

/// The views of one submission. Either all use the flat-ground renderer, or none does.
pub(super) struct Chunk<'a> {
    pub shared: &'a Shared,
    pub scene: &'a Scene,
    pub poses: &'a [CameraPose],
}

/// Slots of features, with the params that say how many each holds.
pub(super) struct FeatureStore<'a> {
    pub params: &'a wgpu::Buffer,
    pub max_features: u32,
    pub features: &'a wgpu::Buffer,
    pub counts: &'a wgpu::Buffer,
}

/// The sizes of a batch's buffers in words, and the workgroups of each kind of pass.
struct Shape {
    rows: usize,
    image_words: usize,
    mask_words: usize,
    best_words: usize,
    by_image_word: [usize; 3],
    by_mask_word: [usize; 3],
    by_cell: [usize; 3],
}

impl Shape {
    fn of(shared: &Shared, views: usize) -> Self {
        let params = &shared.params;
        let height = params.size[1] as usize;
        let words = params.image_words as usize;
        let [across, down] = params.cells.map(|count| count as usize);
        Self {
            rows: views * height,
            image_words: views * height * words,
            mask_words: views * height * across,
            best_words: views * across * down * CELL_DEPTH as usize,
            by_image_word: [words.div_ceil(8), height.div_ceil(8), views],
            by_mask_word: [across.div_ceil(4), height.div_ceil(16), views],
            by_cell: [across, down, views],
        }
    }
}

impl Chunk<'_> {
    fn shape(&self) -> Shape {
        Shape::of(self.shared, self.poses.len())
    }

    fn is_flat(&self) -> bool {
        self.poses.iter().all(|pose| pose.is_flat(self.scene))
    }

    /// Dispatches a shader that reads the map. It binds the first of `buffers` (the params), then the map, and then the
    /// rest.
    fn sample(&self, work: &mut Submission<'_>, shader: Shader, buffers: &[&wgpu::Buffer], workgroups: [usize; 3]) {
        let mut bindings: Vec<_> = buffers.iter().map(|buffer| buffer.as_entire_binding()).collect();
        bindings.splice(1..1, [TextureView(&self.shared.pages.view), Sampler(&self.shared.pages.nearest)]);
        work.dispatch(shader, &bindings, workgroups);
    }
}

impl ImagePasses {
    pub fn new() -> Self {
        Self {
            host_rows: Vec::new(),
            rows: Buffer::storage("rows"),
            jobs: Buffer::storage("view jobs"),
            images: Buffer::storage("images"),
            known: Buffer::storage("known"),
            clear: Buffer::storage("clear"),
            counts: Buffer::storage("counts"),
            best: Buffer::storage("best"),
            hidden: Buffer::storage("hidden"),
            extracted: [
                Buffer::uniform("extracted params"),
                Buffer::storage("extracted"),
                Buffer::storage("extracted counts"),
            ],
            relief: None,
        }
    }

    /// Prepares the flat or the relief renderer, and returns how many of these views fit in a chunk.
    pub fn prepare(&mut self, shared: &Shared, scene: &Scene, poses: &[CameraPose], is_flat: bool) -> Result<usize> {
        let budget = shared.engine.budget;
        let one = Shape::of(shared, 1);
        let feature_bytes = MAX_FEATURES as usize * size_of::<Feature>();
        let mut largest = (4 * one.image_words.max(one.best_words)).max(one.rows * size_of::<Row>()).max(feature_bytes);
        let mut pixels = budget.pixels;
        if !is_flat {
            if self.relief.is_none() {
                self.relief = Some(ReliefPasses::new(shared, scene)?);
            }
            largest = poses.iter().map(|pose| ReliefPasses::bytes_of(scene, pose)).fold(largest, usize::max);
            // A pixel of relief is about twice the work.
            pixels /= 2;
        }
        Ok((pixels / scene.pixels()).min(budget.buffer_bytes / largest).clamp(1, budget.workgroups))
    }

    /// Reads back the images, then the masks.
    pub fn render(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, noisy: bool) {
        let params = if noisy { &chunk.shared.feature_params } else { &chunk.shared.clean_params };
        let jobs = self.jobs(chunk, &[]);
        let [images, known] = self.draw(chunk, work, params, &jobs);
        work.read::<u32>(&images, 0..chunk.shape().image_words);
        work.read::<u32>(&known, 0..chunk.shape().mask_words);
    }

    /// Reads back the lattices, and returns each one's slope.
    pub fn depths(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>) -> Vec<f32> {
        let Some(relief) = &mut self.relief else { return Vec::new() };
        let depths = relief.find_depths(chunk, work);
        let [columns, rows] = chunk.scene.lattice_size();
        work.read::<f32>(&depths.lattice, 0..chunk.poses.len() * columns * rows);
        depths.jobs.iter().map(|job| job.lattice_slope).collect()
    }

    /// Counts corners, and reads back one count per view.
    pub fn count_corners(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>) {
        let params = &chunk.shared.clean_params;
        let counts = self.counts.reserve::<u32>(&chunk.shared.device, chunk.poses.len());
        work.clear(&counts);
        if chunk.is_flat() {
            let [rows, known] = self.mask(chunk, work);
            self.hide_body(chunk, work, &known);
            let clear = self.clearance(chunk, work, &known);
            chunk.sample(work, COUNT, &[params, &rows, &clear, &counts], chunk.shape().by_cell);
        } else {
            let jobs = self.jobs(chunk, &[]);
            let [images, known] = self.draw(chunk, work, params, &jobs);
            let clear = self.clearance(chunk, work, &known);
            let bindings = [params, &images, &clear, &counts].map(wgpu::Buffer::as_entire_binding);
            work.dispatch(TALLY, &bindings, chunk.shape().by_cell);
        }
        work.read::<u32>(&counts, 0..chunk.poses.len());
    }

    /// Reads back each view's count of features, and then all their slots.
    pub fn extract(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, max_features: u32) {
        let device = &chunk.shared.device;
        let views = chunk.poses.len();
        let total = views * max_features as usize;
        let params = &self.extracted[0]
            .upload(device, &[Params { max_features, ..chunk.scene.for_features(chunk.shared.params) }]);
        let features = &self.extracted[1].reserve::<Feature>(device, total);
        let counts = &self.extracted[2].reserve::<u32>(device, views);
        self.describe(
            chunk,
            work,
            &(0..views as u32).collect::<Vec<_>>(),
            &FeatureStore { params, max_features, features, counts },
        );
        work.read::<u32>(counts, 0..views);
        work.read::<Feature>(features, 0..total);
    }

    /// Fills these slots of a store, and reads nothing back.
    pub fn describe(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, slots: &[u32], store: &FeatureStore<'_>) {
        let Shared { device, pattern, .. } = chunk.shared;
        let &FeatureStore { params, max_features, features, counts: feature_counts } = store;
        let jobs = self.jobs(chunk, slots);
        let [images, known] = self.draw(chunk, work, params, &jobs);
        let clear = self.clearance(chunk, work, &known);

        let best = self.best.reserve::<u32>(device, chunk.shape().best_words);
        let views = chunk.poses.len();
        let bind = wgpu::Buffer::as_entire_binding;
        work.dispatch(FAST, &[params, &images, &clear, &best].map(bind), chunk.shape().by_cell);
        work.dispatch(SELECT, &[params, &jobs, &best, features, feature_counts].map(bind), [views, 1, 1]);
        let bindings = [params, &jobs, &images, pattern, feature_counts, features].map(bind);
        work.dispatch(DESCRIBE, &bindings, [max_features as usize, views, 1]);
    }

    fn jobs(&mut self, chunk: &Chunk<'_>, slots: &[u32]) -> wgpu::Buffer {
        let job = |(index, pose): (usize, &CameraPose)| ViewJob {
            noise_key: pose.key(chunk.scene.settings.seed),
            slot: slots.get(index).copied().unwrap_or(0),
        };
        self.jobs.upload(&chunk.shared.device, &chunk.poses.iter().enumerate().map(job).collect::<Vec<_>>())
    }

    /// Renders the views, and returns the buffers of their images and of their masks of mapped ground.
    fn draw(
        &mut self,
        chunk: &Chunk<'_>,
        work: &mut Submission<'_>,
        params: &wgpu::Buffer,
        jobs: &wgpu::Buffer,
    ) -> [wgpu::Buffer; 2] {
        let images = self.images.reserve::<u32>(&chunk.shared.device, chunk.shape().image_words);
        let known = self.known.reserve::<u32>(&chunk.shared.device, chunk.shape().mask_words);
        if let Some(relief) = self.relief.as_mut().filter(|_| !chunk.is_flat()) {
            relief.draw(chunk, work, params, [&images, &known]);
        } else {
            let [rows, _] = self.mask(chunk, work);
            chunk.sample(work, WARP, &[params, &rows, jobs, &images, &chunk.shared.noise], chunk.shape().by_image_word);
        }
        self.hide_body(chunk, work, &known);
        [images, known]
    }

    /// Returns the buffers of the image rows' projections onto the map, and of the masks of mapped ground.
    fn mask(
        &mut self,
        chunk @ &Chunk { shared, scene, poses }: &Chunk<'_>,
        work: &mut Submission<'_>,
    ) -> [wgpu::Buffer; 2] {
        self.host_rows.resize(chunk.shape().rows, Row::default());
        shared.engine.pool.install(|| {
            let views = self.host_rows.par_chunks_mut(scene.camera.height()).zip(poses);
            views.for_each(|(host_rows, pose)| rows::lay_out(shared.engine.simd.token, scene, pose, host_rows));
        });
        let rows = self.rows.upload(&shared.device, &self.host_rows);
        let known = self.known.reserve::<u32>(&shared.device, chunk.shape().mask_words);
        chunk.sample(work, MASK, &[&shared.clean_params, &rows, &known, &shared.lens_mask], chunk.shape().by_mask_word);
        [rows, known]
    }

    fn hide_body(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, known: &wgpu::Buffer) {
        if !chunk.poses.iter().any(|pose| pose.masks_body) {
            return;
        }
        let spans = chunk.poses.iter().flat_map(|pose| body::hidden_spans(chunk.scene, pose));
        let packed: Vec<u32> = spans.map(|span| (span.start | span.end << 16) as u32).collect();
        let hidden = self.hidden.upload(&chunk.shared.device, &packed);
        let bindings = [&chunk.shared.clean_params, &hidden, known].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(BODY, &bindings, chunk.shape().by_mask_word);
    }

    /// Erodes the masks of mapped ground, and returns the mask of pixels where a corner may lie.
    fn clearance(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, known: &wgpu::Buffer) -> wgpu::Buffer {
        let clear = self.clear.reserve::<u32>(&chunk.shared.device, chunk.shape().mask_words);
        let bindings = [&chunk.shared.clean_params, known, &clear].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(CLEARANCE, &bindings, chunk.shape().by_mask_word);
        clear
    }
}
