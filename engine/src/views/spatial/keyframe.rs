//! Builds a *keyframe* for the 3-D odometry solver: a view's features, each with its depth. Depths come from stereo
//! matching, or from the known terrain.

use fearless_simd::Level;
use viewcast_shaders::layouts::{Feature, Params};

use crate::views::{
    cpu::{FeatureSet, Matcher},
    relief::DepthLattice,
    scene::Scene,
};

/// The bounds on the minimum usable disparity, in pixels. Disparities below the upper bound say too little about depth.
/// A narrow baseline yields few that large, so its minimum falls towards the lower bound, to keep the ground within
/// `MAX_RANGE_IN_HEIGHTS` camera heights.
const MIN_DISPARITY: [f32; 2] = [1.0, 4.0];
const MAX_RANGE_IN_HEIGHTS: f32 = 16.0;

/// A view, as the 3-D solver needs it.
#[derive(Default)]
pub(super) struct Keyframe {
    pub features: FeatureSet,
    /// Each feature's inverse depth along the optical axis, or 0 where it is not known.
    pub inverse_depths: Vec<f32>,
}

impl Keyframe {
    /// Takes each feature's depth from its match in the right image of a rectified pair.
    pub fn from_stereo(level: Level, scene: &Scene, [left, right]: [&[Feature]; 2], baseline: f64) -> Self {
        let params = &scene.params;
        let disparity_at_a_metre = params.focal[0] * baseline as f32;
        let far = MAX_RANGE_IN_HEIGHTS * scene.settings.camera_height as f32;
        let min_disparity = (disparity_at_a_metre / far).clamp(MIN_DISPARITY[0], MIN_DISPARITY[1]);

        let mut keyframe = Self::without_depths(level, params, left);
        let mut partners = FeatureSet::default();
        partners.fill(level, params, right);

        let max_row_error = 0.75 * params.inlier_pixels;
        let along_rows = left.iter().map(|feature| {
            let [x, y] = feature.position;
            Some([0.0, y - max_row_error, x, y + max_row_error])
        });
        for &[left_index, right_index] in
            Matcher::default().mutual_within(level, params, along_rows, [&keyframe.features, &partners])
        {
            let [x, y] = left[usize::from(left_index)].position;
            let [partner_x, partner_y] = right[usize::from(right_index)].position;
            let disparity = x - partner_x;
            if disparity >= min_disparity && (y - partner_y).abs() <= max_row_error {
                keyframe.inverse_depths[usize::from(left_index)] = disparity / disparity_at_a_metre;
            }
        }
        keyframe
    }

    /// Takes each feature's depth from the ground's known shape. A feature on an occluding edge gets none.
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
