//! Records the GPU passes that work on single views: rendering, counting corners and extracting features. Views are
//! processed in *chunks*, one per submission, and each pass is one dispatch for the whole chunk.

use viewcast_shaders::{
    BODY, CLEARANCE, DESCRIBE, FAST, ROWS, SELECT, TALLY, WARP,
    constants::{CELL, CELL_DEPTH, CLEARANCE_ROWS, MARGIN, MAX_FEATURES, TILE_CELLS},
    layouts::{Feature, Params, Row, ViewJob},
};

use super::{Shared, relief::ReliefPasses};
use crate::{
    device::{Buffer, Submission},
    error::Result,
    views::{body, pose::CameraPose, rows, scene::Scene},
};

/// The buffers of the passes that work on single views.
pub(super) struct ImagePasses {
    rows_jobs: Buffer,
    rows: Buffer,
    jobs: Buffer,
    images: Buffer,
    known: Buffer,
    clear: Buffer,
    counts: Buffer,
    best: Buffer,
    body_jobs: Buffer,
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
    by_row: [usize; 2],
    by_run: [usize; 3],
    by_mask_block: [usize; 3],
    by_tile: [usize; 3],
    by_tile_within_margin: [usize; 3],
}

impl Shape {
    fn of(shared: &Shared, views: usize) -> Self {
        let params = &shared.params;
        let height = params.size[1] as usize;
        let words = params.image_words as usize;
        let [across, down] = params.cells.map(|count| count as usize);
        let tiles = |pixels: [u32; 2]| {
            [pixels[0].div_ceil(CELL) as usize, pixels[1].div_ceil(TILE_CELLS * CELL) as usize, views]
        };
        Self {
            rows: views * height,
            image_words: views * height * words,
            mask_words: views * height * across,
            best_words: views * across * down * CELL_DEPTH as usize,
            by_row: [height.div_ceil(64), views],
            by_run: [height.div_ceil(8), (words / 4).div_ceil(8), views],
            by_mask_block: [across.div_ceil(2), height.div_ceil(CLEARANCE_ROWS as usize), views],
            by_tile: tiles(params.size),
            by_tile_within_margin: tiles(params.size.map(|side| side.saturating_sub(2 * MARGIN).max(1))),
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
}

impl ImagePasses {
    pub fn new() -> Self {
        Self {
            rows_jobs: Buffer::storage("rows jobs"),
            rows: Buffer::storage("rows"),
            jobs: Buffer::storage("view jobs"),
            images: Buffer::storage("images"),
            known: Buffer::storage("known"),
            clear: Buffer::storage("clear"),
            counts: Buffer::storage("counts"),
            best: Buffer::storage("best"),
            body_jobs: Buffer::storage("body jobs"),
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

        let jobs = self.jobs(chunk, &[]);
        let [images, known] = self.draw(chunk, work, params, &jobs);
        let clear = self.clearance(chunk, work, &known);
        let bindings = [params, &images, &clear, &counts].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(TALLY, &bindings, chunk.shape().by_tile_within_margin);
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
        work.dispatch(FAST, &[params, &images, &clear, &best].map(bind), chunk.shape().by_tile);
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
            let rows = self.lay_out(chunk, work, &known);
            let buffers = [&rows, jobs, &chunk.shared.noise, &images, &known];
            work.dispatch(WARP, &chunk.shared.pages.bindings(params, &buffers), chunk.shape().by_run);
        }
        self.hide_body(chunk, work, &known);
        [images, known]
    }

    /// Returns the buffer of the image rows' projections onto the map, and marks the pixels on the map in `known`.
    fn lay_out(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, known: &wgpu::Buffer) -> wgpu::Buffer {
        let Shared { device, clean_params, lens_mask, .. } = chunk.shared;
        let jobs: Vec<_> = chunk.poses.iter().map(|pose| rows::job(chunk.scene, pose)).collect();
        let jobs = self.rows_jobs.upload(device, &jobs);
        let rows = self.rows.reserve::<Row>(device, chunk.shape().rows);
        work.dispatch_on(ROWS, &[clean_params, &jobs, lens_mask, &rows, known], chunk.shape().by_row);
        rows
    }

    fn hide_body(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, known: &wgpu::Buffer) {
        if !chunk.poses.iter().any(|pose| pose.masks_body) {
            return;
        }
        let jobs: Vec<_> = chunk.poses.iter().map(|pose| body::job(chunk.scene, pose)).collect();
        let jobs = self.body_jobs.upload(&chunk.shared.device, &jobs);
        work.dispatch_on(BODY, &[&chunk.shared.clean_params, &jobs, known], chunk.shape().by_row);
    }

    /// Erodes the masks of mapped ground, and returns the mask of pixels where a corner may lie.
    fn clearance(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, known: &wgpu::Buffer) -> wgpu::Buffer {
        let clear = self.clear.reserve::<u32>(&chunk.shared.device, chunk.shape().mask_words);
        let bindings = [&chunk.shared.clean_params, known, &clear].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(CLEARANCE, &bindings, chunk.shape().by_mask_block);
        clear
    }
}
