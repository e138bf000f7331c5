//! One thread's buffers, with a method for each stage. Each stage works on what the last ones left.

use std::sync::Arc;

use fearless_simd::Level;
use viewcast_shaders::{
    constants::MARGIN,
    layouts::{Feature, Motion, PairJob, Params, Row},
};

use super::{
    canvas::{Bits, Canvas},
    clearance, describe, fast, mask,
    matches::Matches,
    matching::{self, FeatureSet},
    noise, pose, ransac,
    select::Selection,
    spread, warp,
};
use crate::{
    error::Result,
    views::{Rendering, pose::Pose, rows, scene::Scene},
};

/// The buffers for one view.
pub struct ViewWorkspace {
    level: Level,
    scene: Arc<Scene>,
    rows: Vec<Row>,
    image: Canvas,
    scores: Canvas,
    /// Known ground, and after `clearance` the pixels where a corner may lie.
    mask: Bits,
    spare_mask: Bits,
    selection: Selection,
}

impl ViewWorkspace {
    /// Buffers for the scene's camera.
    pub fn new(level: Level, scene: Arc<Scene>) -> Self {
        let (width, height) = (scene.camera.width(), scene.camera.height());
        Self {
            level,
            rows: vec![Row::default(); height],
            image: Canvas::new(width, height),
            scores: Canvas::new(width, height),
            mask: Bits::new(width, height),
            spare_mask: Bits::new(width, height),
            selection: Selection::new(&scene.params),
            scene,
        }
    }

    /// Lays the image's rows on the map.
    pub fn lay_out(&mut self, pose: &Pose) {
        rows::lay_out(&self.scene, pose, &mut self.rows);
    }

    /// Marks the known ground, and trims each row to it.
    pub fn mask(&mut self) {
        mask::mark(self.level, &self.scene.pyramid, &mut self.rows, &mut self.image, &mut self.mask);
    }

    /// Renders the rows.
    pub fn warp(&mut self) {
        let whole = [0..self.scene.camera.width(), 0..self.rows.len()];
        warp::render::<false>(self.level, &self.scene.pyramid, &self.rows, whole, &mut self.image);
    }

    /// Shrinks the mask by the margin.
    pub fn clearance(&mut self) {
        clearance::erode(self.level, MARGIN, &mut self.mask, &mut self.spare_mask);
    }

    /// Adds the sensor's noise.
    pub fn noise(&mut self, pose: &Pose) {
        let key = pose.key(self.scene.settings.seed);
        noise::add(self.level, &self.scene.params, key, &self.rows, &mut self.image);
    }

    /// Counts the corners.
    pub fn count_corners(&mut self) -> u32 {
        let mut count = fast::Count(0);
        fast::find(
            self.level,
            &self.image,
            &self.mask,
            self.scene.params.threshold as u8,
            &mut self.scores,
            &mut count,
        );
        count.0
    }

    /// Finds the corners, and chooses the features among them.
    pub fn select(&mut self) -> Vec<Feature> {
        let params = self.scene.for_features(self.scene.params);
        self.selection.clear();
        fast::find(self.level, &self.image, &self.mask, params.threshold as u8, &mut self.scores, &mut self.selection);
        self.selection.features(&params, &self.scores)
    }

    /// Fills in the features' descriptors.
    pub fn describe(&self, features: &mut [Feature]) {
        describe::describe(self.level, &self.image, features);
    }

    pub(super) fn rendering(&self) -> Result<Rendering> {
        let rows = (0..self.rows.len()).map(|y| (self.image.row(y), self.mask.row(y)));
        Rendering::from_rows(self.scene.camera.width(), rows)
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
        let mutual = self.matcher.mutual(self.level, from, to);
        self.matches.fill(&self.params, job, mutual.map(|[i, j]| [from.features[i].position, to.features[j].position]));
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
