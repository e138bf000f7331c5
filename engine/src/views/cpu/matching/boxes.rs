//! Limits the search in feature matching. For each feature of the first view, it computes the box in the second view
//! where the feature can appear, given the rover's predicted motion. The box encloses every position that `Matches`
//! would accept.

use fearless_simd::prelude::*;
use viewcast_shaders::layouts::{Feature, PairJob, Params};

use super::super::matches::Expected;

/// Left, top, right and bottom, inclusive, in pixel coordinates that are quantised to one byte.
pub(super) type GridBox = [u8; 4];

/// An empty box. It overlaps no feature, since features keep a margin from the image's border.
pub(super) const EMPTY_BOX: GridBox = [u8::MAX, u8::MAX, 0, 0];

/// The scale from pixels to one-byte coordinates. It is a power of two.
pub(super) fn grid_scale(params: &Params) -> f32 {
    256.0 / params.size[0].max(params.size[1]).max(256).next_power_of_two() as f32
}

#[inline(always)]
pub(super) fn find<S: Simd>(simd: S, params: &Params, job: &PairJob, features: &[Feature], boxes: &mut Vec<GridBox>) {
    let scale = grid_scale(params);
    let [second_sin, second_cos] = job.second_tilt;
    boxes.clear();
    for features in features.chunks(S::f32s::LEN) {
        let mut pixel = [S::f32s::splat(simd, 0.0); 2];
        for (axis, pixel) in pixel.iter_mut().enumerate() {
            *pixel = S::f32s::from_fn(simd, |lane| features[lane.min(features.len() - 1)].position[axis]);
        }

        // The sphere's tangents bound its image.
        let Expected { centre: [x, y], radius, .. } = Expected::<S>::of(params, job, pixel);
        let depth = -(y * second_cos) + second_sin;
        let mut packed = S::u32s::splat(simd, 0);
        let is_bounded = depth.simd_gt(radius * 1.1);
        let denominator = depth * depth - radius * radius;
        for (axis, lateral) in [x, y * second_sin + second_cos].into_iter().enumerate() {
            let half = radius * (lateral * lateral + denominator).sqrt();
            for (end, (edge, outermost)) in [(-half, 0.0), (half, 255.0)].into_iter().enumerate() {
                let position =
                    ((lateral * depth + edge) / denominator * params.focal[axis] + params.centre[axis]) * scale;
                let position = is_bounded.select(position, S::f32s::splat(simd, outermost)).max(0.0).min(255.0);
                packed |= position.to_int::<S::i32s>().cast_unsigned() << (8 * (axis + 2 * end)) as u32;
            }
        }
        boxes.extend(packed.as_slice()[..features.len()].iter().map(|packed| packed.to_le_bytes()));
    }
}
