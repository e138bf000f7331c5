//! One thread's buffers, with a method for each stage. Each stage works on what the last ones left.

use fearless_simd::{Level, dispatch};
use viewcast_shaders::{
    constants::MARGIN,
    layouts::{Feature, Motion, PairJob, Params, Row},
};

use super::{
    canvas::{BAND, Bits, Canvas, Shadow},
    clearance,
    contrast::Contrast,
    describe::Describer,
    fast::{Count, Finder, REACH, Search},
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
    views::{Rendering, body, pose::Pose, relief::DepthLattice, rows, scene::Scene},
};

/// The buffers for one view.
pub struct ViewWorkspace {
    level: Level,
    params: Params,
    rows: Vec<Row>,
    image: Canvas,
    scores: Canvas,
    /// For counting, which needs no more of the image and the scores than the band in hand.
    rings: [Canvas; 2],
    /// Known ground, and after `clearance` the pixels where a corner may lie.
    mask: Bits,
    spare_mask: Bits,
    shadow: Shadow,
    warper: Warper,
    relief: ReliefRenderer,
    finder: Finder,
    selection: Selection,
    describer: Describer,
    features: Vec<Feature>,
}

impl ViewWorkspace {
    /// Buffers for the scene's camera.
    pub fn new(level: Level, scene: &Scene) -> Self {
        let width = scene.camera.width();
        let height = scene.camera.height();
        let image = Canvas::new(width, height);
        Self {
            level,
            params: scene.for_features(scene.params),
            rows: vec![Row::default(); height],
            describer: Describer::new(&image, width, height),
            image,
            scores: Canvas::new(width, height),
            rings: [(); 2].map(|()| Canvas::ring(width)),
            mask: Bits::new(width, height),
            spare_mask: Bits::new(width, height),
            shadow: Shadow::default(),
            warper: Warper::new(level),
            relief: ReliefRenderer::default(),
            finder: Finder::default(),
            selection: Selection::new(&scene.params),
            features: Vec::new(),
        }
    }

    /// Renders the whole image, and marks its known ground.
    pub fn draw(&mut self, scene: &Scene, pose: &Pose) {
        if pose.is_flat(scene) {
            self.lay_out(scene, pose);
            self.mask(scene);
            self.warp(scene);
        } else {
            self.draw_relief(scene, pose);
        }
        self.hide_body(scene, pose);
    }

    /// J_F. The flat path renders only what can hold a corner.
    pub(super) fn count_corners(&mut self, scene: &Scene, pose: &Pose, contrast: Option<&Contrast>) -> u32 {
        let Some(contrast) = contrast.filter(|_| pose.is_flat(scene)) else {
            self.draw(scene, pose);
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

    /// Every stage from the image to `describe`.
    pub(super) fn extract(&mut self, scene: &Scene, pose: &Pose, max_features: u32) -> &[Feature] {
        self.params.max_features = max_features;
        self.draw(scene, pose);
        self.clearance();
        self.noise(pose.key(scene.settings.seed));
        self.select();
        self.describe()
    }

    pub(super) fn depths(&mut self, scene: &Scene, pose: &Pose) -> DepthLattice {
        self.relief.find_depths(self.level, scene, pose);
        std::mem::take(&mut self.relief.lattice)
    }

    fn draw_relief(&mut self, scene: &Scene, pose: &Pose) {
        self.relief.find_depths(self.level, scene, pose);
        self.relief.shade(self.level, scene, &mut self.image, &mut self.mask);
        if let Some(aperture) = &scene.aperture {
            self.mask.words.iter_mut().zip(&aperture.seen.words).for_each(|(word, seen)| *word &= seen);
        }
        // Of the rows, the later stages use only their spans.
        for (y, row) in self.rows.iter_mut().enumerate() {
            let span = self.mask.span(y).unwrap_or(0..0);
            *row = Row { first: span.start as u32, end: span.end as u32, ..Row::default() };
        }
    }

    fn hide_body(&mut self, scene: &Scene, pose: &Pose) {
        if pose.masks_body {
            body::hidden_spans(scene, pose).enumerate().for_each(|(y, span)| self.mask.clear(y, span));
        }
    }

    /// Lays the image's rows on the map.
    pub fn lay_out(&mut self, scene: &Scene, pose: &Pose) {
        rows::lay_out(self.level, scene, pose, &mut self.rows);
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

    /// Shrinks the mask by the margin.
    pub fn clearance(&mut self) {
        clearance::erode(self.level, MARGIN, &mut self.mask, &mut self.spare_mask);
    }

    /// Takes from the mask the ground that is too even for a corner in a view with no noise.
    pub fn contrast(&mut self, contrast: &Contrast) {
        dispatch!(self.level, _ => contrast.rule_out(&self.rows, &mut self.mask, &mut self.shadow));
    }

    /// Adds the sensor's noise.
    pub fn noise(&mut self, key: u32) {
        noise::add(self.level, &self.params, key, &self.rows, &mut self.image);
    }

    /// Renders only what lies near the mask, and counts its corners, a band at a time.
    pub fn warp_and_count(&mut self, scene: &Scene) -> u32 {
        let [image, scores] = &mut self.rings;
        let mut count = Count(0);
        let reach = REACH as usize;
        let threshold = scene.params.threshold as u8;
        let needed = MARGIN as usize - reach..(self.rows.len() + reach).saturating_sub(MARGIN as usize);
        for top in (needed.start / BAND * BAND..needed.end + 2).step_by(BAND) {
            let lines = top.max(needed.start)..(top + BAND).min(needed.end);
            for run in self.shadow.cast(&self.mask, top - reach..top + BAND + reach).runs() {
                let area = [run.start - reach..run.end + reach, lines.clone()];
                self.warper.render::<false>(&scene.pyramid, &self.rows, area, image);
            }
            let search = Search { image, clear: &self.mask, threshold };
            self.finder.band(self.level, &search, top - reach..top + BAND - reach, scores, &mut count);
        }
        count.0
    }

    /// Counts the corners of a whole image that has been rendered.
    pub fn count(&mut self, scene: &Scene) -> u32 {
        let search = Search { image: &self.image, clear: &self.mask, threshold: scene.params.threshold as u8 };
        let mut count = Count(0);
        self.finder.all(self.level, &search, &mut self.rings[1], &mut count);
        count.0
    }

    /// Finds the corners, and chooses the features among them.
    pub fn select(&mut self) {
        let search = Search { image: &self.image, clear: &self.mask, threshold: self.params.threshold as u8 };
        self.selection.clear();
        self.finder.all(self.level, &search, &mut self.scores, &mut self.selection);
        dispatch!(self.level, _ => self.selection.features(&self.params, &self.scores, &mut self.features));
    }

    /// Fills in the features' descriptors. The scores are lost.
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
    /// Empty buffers.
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
