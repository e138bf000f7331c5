//! A view's features, and how far away each is.

use fearless_simd::Level;
use viewcast_shaders::layouts::{Feature, Params};

use crate::views::{
    cpu::{FeatureSet, Matcher},
    relief::DepthLattice,
    scene::Scene,
};

/// A disparity under the greater of these pixels tells too little of the depth. A narrow pair has few that are so
/// large, so it goes on towards the lesser, for ground within `FAR_HEIGHTS` camera heights.
const MIN_DISPARITY: [f32; 2] = [1.0, 4.0];
const FAR_HEIGHTS: f32 = 16.0;

#[derive(Default)]
pub(super) struct Keyframe {
    pub features: FeatureSet,
    /// Along the optical axis, for each feature. 0 where it is not known.
    pub inverse_depths: Vec<f32>,
}

impl Keyframe {
    /// With each feature's depth from its match in the right image of a rectified pair.
    pub fn from_stereo(level: Level, scene: &Scene, [left, right]: [&[Feature]; 2], baseline: f64) -> Self {
        let params = &scene.params;
        let disparity_at_a_metre = params.focal[0] * baseline as f32;
        let far = FAR_HEIGHTS * scene.settings.camera_height as f32;
        let min_disparity = (disparity_at_a_metre / far).clamp(MIN_DISPARITY[0], MIN_DISPARITY[1]);

        let mut keyframe = Self::without_depths(level, params, left);
        let mut partners = FeatureSet::default();
        partners.fill(level, params, right);

        let off_row = 0.75 * params.inlier_pixels;
        let along_rows = left.iter().map(|feature| {
            let [x, y] = feature.position;
            Some([0.0, y - off_row, x, y + off_row])
        });
        for &[ours, theirs] in
            Matcher::default().mutual_within(level, params, along_rows, [&keyframe.features, &partners])
        {
            let [x, y] = left[usize::from(ours)].position;
            let [partner_x, partner_y] = right[usize::from(theirs)].position;
            let disparity = x - partner_x;
            if disparity >= min_disparity && (y - partner_y).abs() <= off_row {
                keyframe.inverse_depths[usize::from(ours)] = disparity / disparity_at_a_metre;
            }
        }
        keyframe
    }

    /// With each feature's depth from the ground's known shape. One on an occluding edge has none.
    pub fn from_ground(level: Level, params: &Params, features: &[Feature], depths: &DepthLattice) -> Self {
        let mut keyframe = Self::without_depths(level, params, features);
        for (inverse_depth, feature) in keyframe.inverse_depths.iter_mut().zip(features) {
            if depths.gradient(feature.position).is_some() {
                *inverse_depth = depths.inverse_depth(feature.position);
            }
        }
        keyframe
    }

    fn without_depths(level: Level, params: &Params, features: &[Feature]) -> Self {
        let mut keyframe = Self { inverse_depths: vec![0.0; features.len()], ..Self::default() };
        keyframe.features.fill(level, params, features);
        keyframe
    }
}
