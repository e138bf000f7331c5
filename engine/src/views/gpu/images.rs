//! Records the passes that work on views: `warp`, `mask`, `noise`, `clearance`, `fast`, `select` and `describe`.

use rayon::prelude::*;
use viewcast_shaders::{
    CLEARANCE, DESCRIBE, FAST, MASK, NOISE, SELECT, WARP,
    constants::CELL_DEPTH,
    layouts::{Row, ViewJob},
};
use wgpu::BindingResource::TextureView;

use super::Shared;
use crate::{
    device::{Buffer, Submission},
    views::{pattern::PATTERN, pose::Pose, rows},
};

pub(super) struct ImagePasses {
    rows: Buffer,
    jobs: Buffer,
    images: Buffer,
    known: Buffer,
    clear: Buffer,
    counts: Buffer,
    best: Buffer,
    pattern: Buffer,
}

/// A batch of views that the submission has rendered.
struct Rendered {
    views: usize,
    jobs: wgpu::Buffer,
    images: wgpu::Buffer,
    known: wgpu::Buffer,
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
        let params = &shared.scene.params;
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

impl ImagePasses {
    pub fn new() -> Self {
        let [rows, jobs, images, known, clear, counts, best, pattern] =
            ["rows", "view jobs", "images", "known", "clear", "counts", "best", "pattern"].map(Buffer::storage);
        Self { rows, jobs, images, known, clear, counts, best, pattern }
    }

    pub fn views_at_once(shared: &Shared) -> usize {
        let (budget, one) = (shared.engine.budget, Shape::of(shared, 1));
        let largest = (4 * one.image_words.max(one.best_words)).max(one.rows * size_of::<Row>());
        (budget.pixels / shared.scene.pixels()).min(budget.buffer_bytes / largest).clamp(1, budget.workgroups)
    }

    /// Reads back the images, then the masks.
    pub fn render(&mut self, shared: &Shared, work: &mut Submission<'_>, poses: &[Pose], noisy: bool) {
        let (rendered, shape) = (self.draw(shared, work, poses, &[], noisy), Shape::of(shared, poses.len()));
        work.read::<u32>(&rendered.images, 0..shape.image_words);
        work.read::<u32>(&rendered.known, 0..shape.mask_words);
    }

    /// Reads back one count a view.
    pub fn count_corners(&mut self, shared: &Shared, work: &mut Submission<'_>, poses: &[Pose]) {
        let rendered = self.draw(shared, work, poses, &[], false);
        let (counts, _) = self.find_corners(shared, &shared.params, work, &rendered);
        work.read::<u32>(&counts, 0..poses.len());
    }

    /// Reads nothing back.
    pub fn describe(&mut self, shared: &Shared, work: &mut Submission<'_>, poses: &[Pose], slots: &[u32]) {
        let rendered = self.draw(shared, work, poses, slots, true);
        let (_, best) = self.find_corners(shared, &shared.feature_params, work, &rendered);
        let pattern = self.pattern.filled(&shared.device, &[*PATTERN]);
        let (Shared { feature_params: params, features, feature_counts, .. }, Rendered { jobs, images, .. }) =
            (shared, &rendered);
        let bindings = [params, jobs, &best, features, feature_counts].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(SELECT, &bindings, [poses.len(), 1, 1]);
        let bindings = [params, jobs, images, &pattern, feature_counts, features].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(DESCRIBE, &bindings, [shared.scene.params.max_features as usize, poses.len(), 1]);
    }

    fn draw(
        &mut self,
        shared: &Shared,
        work: &mut Submission<'_>,
        poses: &[Pose],
        slots: &[u32],
        noisy: bool,
    ) -> Rendered {
        let (Shared { device, scene, params, .. }, shape) = (shared, Shape::of(shared, poses.len()));
        let mut lines = vec![Row::default(); shape.rows];
        shared.engine.pool.install(|| {
            let views = lines.par_chunks_mut(scene.camera.height()).zip(poses);
            views.for_each(|(lines, pose)| rows::lay_out(scene, pose, lines));
        });
        let job = |(index, pose): (usize, &Pose)| ViewJob {
            noise_key: pose.key(scene.settings.seed),
            slot: slots.get(index).copied().unwrap_or(0),
        };
        let jobs = self.jobs.filled(device, &poses.iter().enumerate().map(job).collect::<Vec<_>>());
        let lines = self.rows.filled(device, &lines);
        let images = self.images.holding::<u32>(device, shape.image_words);
        let known = self.known.holding::<u32>(device, shape.mask_words);

        for (shader, output, workgroups) in [(WARP, &images, shape.by_image_word), (MASK, &known, shape.by_mask_word)] {
            let [params, lines, output] = [params, &lines, output].map(wgpu::Buffer::as_entire_binding);
            work.dispatch(shader, &[params, TextureView(&shared.pages.view), lines, output], workgroups);
        }
        if noisy {
            work.dispatch(NOISE, &[params, &jobs, &images].map(wgpu::Buffer::as_entire_binding), shape.by_image_word);
        }
        Rendered { views: poses.len(), jobs, images, known }
    }

    /// Returns each view's count, and each cell's best corners.
    fn find_corners(
        &mut self,
        shared: &Shared,
        params: &wgpu::Buffer,
        work: &mut Submission<'_>,
        rendered: &Rendered,
    ) -> (wgpu::Buffer, wgpu::Buffer) {
        let (device, shape) = (&shared.device, Shape::of(shared, rendered.views));
        let clear = self.clear.holding::<u32>(device, shape.mask_words);
        let counts = self.counts.holding::<u32>(device, rendered.views);
        let best = self.best.holding::<u32>(device, shape.best_words);
        work.clear(&counts);
        let bindings = [params, &rendered.known, &clear].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(CLEARANCE, &bindings, shape.by_mask_word);
        let bindings = [params, &rendered.images, &clear, &counts, &best].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(FAST, &bindings, shape.by_cell);
        (counts, best)
    }
}
