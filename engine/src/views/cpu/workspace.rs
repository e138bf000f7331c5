//! The per-thread buffers of the CPU's view scoring, with one method for each pipeline stage. `ViewWorkspace` renders a
//! view and finds its features, and `PairWorkspace` runs visual odometry between two views. Each stage works on the
//! results of the previous ones.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use viewcast_shaders::{
    constants::MARGIN,
    layouts::{Feature, Motion, PairJob, Params, Row},
};

use super::{
    clearance,
    contrast::ContrastMap,
    describe::Describer,
    fast::{CORNER_RADIUS, Count, Detector, Search},
    image::{BAND, BitMask, ColumnMask, PaddedImage},
    mask,
    matches::Matches,
    matching::{self, FeatureSet},
    noise, pose, ransac,
    relief::ReliefRenderer,
    select::Selection,
    spread,
    warp::Warper,
};
use crate::{
    error::Result,
    views::{Rendering, body, noise::NoiseTable, pose::CameraPose, relief::DepthLattice, rows, scene::Scene},
};

/// The buffers for one view.
pub struct ViewWorkspace {
    level: Level,
    params: Params,
    rows: Vec<Row>,
    image: PaddedImage,
    scores: PaddedImage,
    /// Ring buffers for counting, which needs only the current band of the image and of the scores.
    rings: [PaddedImage; 2],
    /// The pixels that show mapped ground. After `clearance` erodes it, the pixels where a corner may lie.
    mask: BitMask,
    scratch_mask: BitMask,
    column_mask: ColumnMask,
    warper: Warper,
    noise: Arc<NoiseTable>,
    relief: ReliefRenderer,
    detector: Detector,
    selection: Selection,
    describer: Describer,
    features: Vec<Feature>,
}

impl ViewWorkspace {
    /// Buffers for the scene's camera.
    pub fn new(level: Level, scene: &Scene) -> Self {
        let width = scene.camera.width();
        let height = scene.camera.height();
        let image = PaddedImage::new(width, height);
        Self {
            level,
            params: scene.for_features(scene.params),
            rows: vec![Row::default(); height],
            describer: Describer::new(&image, width, height),
            image,
            scores: PaddedImage::new(width, height),
            rings: [(); 2].map(|()| PaddedImage::ring(width)),
            mask: BitMask::new(width, height),
            scratch_mask: BitMask::new(width, height),
            column_mask: ColumnMask::default(),
            warper: Warper::new(level),
            noise: scene.noise.clone(),
            relief: ReliefRenderer::default(),
            detector: Detector::default(),
            selection: Selection::new(&scene.params),
            features: Vec::new(),
        }
    }

    /// Renders the whole image, and marks its known ground.
    pub fn draw(&mut self, scene: &Scene, pose: &CameraPose) {
        if pose.is_flat(scene) {
            self.lay_out(scene, pose);
            self.mask(scene);
            self.warp(scene);
        } else {
            self.scan(scene, pose);
            self.shade(scene, 0);
        }
        self.hide_body(scene, pose);
    }

    /// Computes J_F. On flat ground, only what can hold a corner is rendered.
    pub(super) fn count_corners(&mut self, scene: &Scene, pose: &CameraPose, contrast: Option<&ContrastMap>) -> u32 {
        let Some(contrast) = contrast.filter(|_| pose.is_flat(scene)) else {
            self.scan(scene, pose);
            self.shade(scene, (MARGIN - CORNER_RADIUS) as usize);
            self.hide_body(scene, pose);
            self.clearance();
            return self.count(scene);
        };
        self.lay_out(scene, pose);
        self.mask(scene);
        self.hide_body(scene, pose);
        self.clearance();
        self.contrast(contrast);
        self.warp_and_count(scene)
    }

    /// Runs every stage from rendering to `describe`.
    pub(super) fn extract(&mut self, scene: &Scene, pose: &CameraPose, max_features: u32) -> &[Feature] {
        self.params.max_features = max_features;
        self.draw(scene, pose);
        self.clearance();
        self.noise(pose.key(scene.settings.seed));
        self.select();
        self.describe()
    }

    pub(super) fn depths(&mut self, scene: &Scene, pose: &CameraPose) -> DepthLattice {
        self.scan(scene, pose);
        self.relief.depths(self.level)
    }

    /// Finds what the camera sees of ground with heights.
    pub fn scan(&mut self, scene: &Scene, pose: &CameraPose) {
        self.relief.scan(self.level, scene, pose);
    }

    /// Renders the scanned view, and marks its known ground. Pixels within `border` of unknown ones may be left out.
    pub fn shade(&mut self, scene: &Scene, border: usize) {
        self.relief.shade(self.level, scene, border, &mut self.image, &mut self.mask);
        if let Some(lens_mask) = &scene.lens_mask {
            self.mask.words.iter_mut().zip(&lens_mask.seen.words).for_each(|(word, seen)| *word &= seen);
        }
        // The later stages use only the rows' spans.
        for (y, row) in self.rows.iter_mut().enumerate() {
            let span = self.mask.span(y).unwrap_or(0..0);
            *row = Row { first: span.start as u32, end: span.end as u32, ..Row::default() };
        }
    }

    fn hide_body(&mut self, scene: &Scene, pose: &CameraPose) {
        if pose.masks_body {
            body::hidden_spans(scene, pose).enumerate().for_each(|(y, span)| self.mask.clear(y, span));
        }
    }

    /// Projects the image's rows onto the map.
    pub fn lay_out(&mut self, scene: &Scene, pose: &CameraPose) {
        rows::lay_out(scene, pose, &mut self.rows);
    }

    /// Marks the known ground, and trims each row to it.
    pub fn mask(&mut self, scene: &Scene) {
        mask::mark(self.level, &mut self.warper, scene, &mut self.rows, &mut self.image, &mut self.mask);
    }

    /// Renders the rows.
    pub fn warp(&mut self, scene: &Scene) {
        let whole = [0..scene.camera.width(), 0..self.rows.len()];
        self.warper.render::<false>(&scene.pyramid, &self.rows, whole, &mut self.image);
    }

    /// Erodes the mask by `MARGIN` pixels, so that no corner lies near the image's border or near unmapped ground.
    pub fn clearance(&mut self) {
        clearance::erode(self.level, MARGIN, &mut self.mask, &mut self.scratch_mask);
    }

    /// Removes from the mask the ground that has too little contrast for a corner in a view with no noise.
    pub fn contrast(&mut self, contrast: &ContrastMap) {
        dispatch!(self.level, _ => contrast.rule_out(&self.rows, &mut self.mask, &mut self.column_mask));
    }

    /// Adds the sensor's noise.
    pub fn noise(&mut self, key: u32) {
        noise::add(self.level, &self.noise, key, &self.rows, &mut self.image);
    }

    /// Renders only what lies near the mask, and counts its corners, a band at a time.
    pub fn warp_and_count(&mut self, scene: &Scene) -> u32 {
        let [image, scores] = &mut self.rings;
        let mut count = Count(0);
        let border = CORNER_RADIUS as usize;
        let threshold = scene.params.threshold as u8;
        let needed = MARGIN as usize - border..(self.rows.len() + border).saturating_sub(MARGIN as usize);
        for top in (needed.start / BAND * BAND..needed.end + 2).step_by(BAND) {
            let lines = top.max(needed.start)..(top + BAND).min(needed.end);
            for run in self.column_mask.set_from(&self.mask, top - border..top + BAND + border).runs() {
                let area = [run.start - border..run.end + border, lines.clone()];
                self.warper.render::<false>(&scene.pyramid, &self.rows, area, image);
            }

            let search = Search { image, clear: &self.mask, threshold };
            self.detector.band(self.level, &search, top - border..top + BAND - border, scores, &mut count);
        }
        count.0
    }

    /// Counts the corners of a whole image that has been rendered.
    pub fn count(&mut self, scene: &Scene) -> u32 {
        let search = Search { image: &self.image, clear: &self.mask, threshold: scene.params.threshold as u8 };
        let mut count = Count(0);
        self.detector.all(self.level, &search, &mut self.rings[1], &mut count);
        count.0
    }

    /// Finds the corners, and chooses the features among them.
    pub fn select(&mut self) {
        let search = Search { image: &self.image, clear: &self.mask, threshold: self.params.threshold as u8 };
        self.detector.all(self.level, &search, &mut self.scores, &mut self.selection);
        dispatch!(self.level, simd => {
            self.selection.rank(simd, &self.scores);
            self.selection.features(&self.params, &self.scores, &mut self.features);
        });
    }

    /// Computes the features' descriptors. This overwrites the corner scores.
    pub fn describe(&mut self) -> &[Feature] {
        self.describer.describe(self.level, &self.image, &mut self.scores, &mut self.features);
        &self.features
    }

    pub(super) fn rendering(&self) -> Result<Rendering> {
        let rows = (0..self.rows.len()).map(|y| (self.image.row(y), self.mask.row(y)));
        Rendering::from_rows(self.params.size[0] as usize, rows)
    }
}

/// The buffers for one pair of views.
pub struct PairWorkspace {
    level: Level,
    params: Params,
    matcher: matching::Matcher,
    matches: Matches,
}

impl PairWorkspace {
    /// Creates empty buffers.
    pub fn new(level: Level, params: &Params) -> Self {
        Self { level, params: *params, matcher: matching::Matcher::default(), matches: Matches::default() }
    }

    /// Matches the features.
    pub fn matching(&mut self, [from, to]: [&FeatureSet; 2], job: &PairJob) -> Motion {
        let mutual = self.matcher.mutual(self.level, &self.params, job, [from, to]);
        let views = [&from.features[..], &to.features];
        dispatch!(self.level, simd => self.matches.fill(simd, &self.params, job, views, mutual));
        Motion { matches: self.matches.len() as u32, ..Motion::default() }
    }

    /// Finds the homography that most matches agree with.
    pub fn ransac(&self, seed: u32, motion: &mut Motion) {
        if motion.matches >= self.params.min_inliers {
            (motion.homography, motion.inliers) = ransac::search(self.level, &self.params, &self.matches, seed);
        }
    }

    /// Refines the second camera's pose on the inliers.
    pub fn pose(&self, motion: &mut Motion) {
        if motion.inliers >= self.params.min_inliers {
            pose::refine(self.level, &self.params, &self.matches, motion);
        }
    }

    /// Fails the pair if its inliers are too close together to trust.
    pub fn spread(&self, motion: &mut Motion) {
        if motion.solved != 0 {
            motion.solved = spread::is_wide(self.level, &self.params, &self.matches, &motion.homography).into();
        }
    }
}
