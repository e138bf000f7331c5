//! Records the passes that work on views. However many views a chunk has, each pass is one dispatch.

use rayon::prelude::*;
use viewcast_shaders::{
    CLEARANCE, COUNT, DESCRIBE, FAST, MASK, SELECT, Shader, WARP,
    constants::CELL_DEPTH,
    layouts::{Row, ViewJob},
};
use wgpu::BindingResource::TextureView;

use super::Shared;
use crate::{
    device::{Buffer, Submission},
    views::{pose::Pose, rows, scene::Scene},
};

pub(super) struct ImagePasses {
    /// The host's copy of `rows`.
    lines: Vec<Row>,
    rows: Buffer,
    jobs: Buffer,
    images: Buffer,
    known: Buffer,
    clear: Buffer,
    counts: Buffer,
    best: Buffer,
}

/// The views of one submission.
pub(super) struct Chunk<'a> {
    pub shared: &'a Shared,
    pub scene: &'a Scene,
    pub poses: &'a [Pose],
}

/// Words of each buffer, and workgroups of each kind of pass, for a batch.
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
        let [height, words, across, down] =
            [params.size[1], params.image_words, params.cells[0], params.cells[1]].map(|count| count as usize);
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

    /// For a shader that reads the map. The first of `buffers` is its params, and the rest follow the map.
    fn sample(&self, work: &mut Submission<'_>, shader: Shader, buffers: &[&wgpu::Buffer], workgroups: [usize; 3]) {
        let mut bindings: Vec<_> = buffers.iter().map(|buffer| buffer.as_entire_binding()).collect();
        bindings.insert(1, TextureView(&self.shared.pages.view));
        work.dispatch(shader, &bindings, workgroups);
    }
}

impl ImagePasses {
    pub fn new() -> Self {
        let [rows, jobs, images, known, clear, counts, best] =
            ["rows", "view jobs", "images", "known", "clear", "counts", "best"].map(Buffer::storage);
        Self { lines: Vec::new(), rows, jobs, images, known, clear, counts, best }
    }

    pub fn views_at_once(shared: &Shared) -> usize {
        let (budget, one, [width, height]) = (shared.engine.budget, Shape::of(shared, 1), shared.params.size);
        let largest = (4 * one.image_words.max(one.best_words)).max(one.rows * size_of::<Row>());
        (budget.pixels / (width * height) as usize).min(budget.buffer_bytes / largest).clamp(1, budget.workgroups)
    }

    /// Reads back the images, then the masks.
    pub fn render(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, noisy: bool) {
        let params = if noisy { &chunk.shared.feature_params } else { &chunk.shared.clean_params };
        let [rows, known] = self.mask(chunk, work);
        let [_, images] = self.warp(chunk, work, params, &rows, &[]);
        work.read::<u32>(&images, 0..chunk.shape().image_words);
        work.read::<u32>(&known, 0..chunk.shape().mask_words);
    }

    /// Reads back one count a view.
    pub fn count_corners(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>) {
        let [rows, clear] = self.clearance(chunk, work);
        let counts = self.counts.holding::<u32>(&chunk.shared.device, chunk.poses.len());
        work.clear(&counts);
        chunk.sample(work, COUNT, &[&chunk.shared.clean_params, &rows, &clear, &counts], chunk.shape().by_cell);
        work.read::<u32>(&counts, 0..chunk.poses.len());
    }

    /// Reads nothing back.
    pub fn describe(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>, slots: &[u32]) {
        let Shared { device, feature_params: params, pattern, features, feature_counts, .. } = chunk.shared;
        let [rows, clear] = self.clearance(chunk, work);
        let [jobs, images] = self.warp(chunk, work, params, &rows, slots);
        let (best, views) = (self.best.holding::<u32>(device, chunk.shape().best_words), chunk.poses.len());
        let bind = wgpu::Buffer::as_entire_binding;
        work.dispatch(FAST, &[params, &images, &clear, &best].map(bind), chunk.shape().by_cell);
        work.dispatch(SELECT, &[params, &jobs, &best, features, feature_counts].map(bind), [views, 1, 1]);
        let bindings = [params, &jobs, &images, pattern, feature_counts, features].map(bind);
        work.dispatch(DESCRIBE, &bindings, [chunk.shared.params.max_features as usize, views, 1]);
    }

    /// Returns the rows, and their known ground.
    fn mask(
        &mut self,
        chunk @ &Chunk { shared, scene, poses }: &Chunk<'_>,
        work: &mut Submission<'_>,
    ) -> [wgpu::Buffer; 2] {
        self.lines.resize(chunk.shape().rows, Row::default());
        shared.engine.pool.install(|| {
            let views = self.lines.par_chunks_mut(scene.camera.height()).zip(poses);
            views.for_each(|(lines, pose)| rows::lay_out(shared.engine.simd.token, scene, pose, lines));
        });
        let rows = self.rows.filled(&shared.device, &self.lines);
        let known = self.known.holding::<u32>(&shared.device, chunk.shape().mask_words);
        chunk.sample(work, MASK, &[&shared.clean_params, &rows, &known, &shared.aperture], chunk.shape().by_mask_word);
        [rows, known]
    }

    /// Returns the rows, and the pixels where a corner may lie.
    fn clearance(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>) -> [wgpu::Buffer; 2] {
        let [rows, known] = self.mask(chunk, work);
        let clear = self.clear.holding::<u32>(&chunk.shared.device, chunk.shape().mask_words);
        let bindings = [&chunk.shared.clean_params, &known, &clear].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(CLEARANCE, &bindings, chunk.shape().by_mask_word);
        [rows, clear]
    }

    /// Returns the jobs and the images.
    fn warp(
        &mut self,
        chunk: &Chunk<'_>,
        work: &mut Submission<'_>,
        params: &wgpu::Buffer,
        rows: &wgpu::Buffer,
        slots: &[u32],
    ) -> [wgpu::Buffer; 2] {
        let job = |(index, pose): (usize, &Pose)| ViewJob {
            noise_key: pose.key(chunk.scene.settings.seed),
            slot: slots.get(index).copied().unwrap_or(0),
        };
        let jobs = self.jobs.filled(&chunk.shared.device, &chunk.poses.iter().enumerate().map(job).collect::<Vec<_>>());
        let images = self.images.holding::<u32>(&chunk.shared.device, chunk.shape().image_words);
        chunk.sample(work, WARP, &[params, rows, &jobs, &images], chunk.shape().by_image_word);
        [jobs, images]
    }
}
