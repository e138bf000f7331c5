//! Where in the second view a feature of the first may be found: the box round all that `Matches` would accept.

use fearless_simd::prelude::*;
use viewcast_shaders::{
    constants::MAX_SLIP,
    layouts::{Feature, PairJob, Params},
};

/// Left, top, right and bottom, inclusive, on a grid that is coarse enough for a byte to span the image.
pub(super) type GridBox = [u8; 4];

/// The grid's steps in a pixel, which is a power of two.
pub(super) fn grid_scale(params: &Params) -> f32 {
    256.0 / params.size[0].max(params.size[1]).max(256).next_power_of_two() as f32
}

#[inline(always)]
pub(super) fn find<S: Simd>(simd: S, params: &Params, job: &PairJob, features: &[Feature], boxes: &mut Vec<GridBox>) {
    let (slip, scale) = (MAX_SLIP * (job.step[0] * job.step[0] + job.step[1] * job.step[1]).sqrt(), grid_scale(params));
    let ([sin, cos], [second_sin, second_cos], right) = (job.tilt, job.second_tilt, job.second_right);
    boxes.clear();
    for features in features.chunks(S::f32s::LEN) {
        let mut ray = [S::f32s::splat(simd, 0.0); 2];
        for (axis, ray) in ray.iter_mut().enumerate() {
            let pixels = S::f32s::from_fn(simd, |lane| features[lane.min(features.len() - 1)].position[axis]);
            *ray = (pixels - params.centre[axis]) / params.focal[axis];
        }
        let descent = ray[1] * cos + sin;
        let (across, back) = (ray[0] / descent - job.step[0], (ray[1] * sin - cos) / descent - job.step[1]);
        let (x, y) = (across * right[0] + back * right[1], back * right[0] - across * right[1]);
        // The point may lie anywhere in a ball, whose tangents bound its image.
        let radius = (x * x + y * y + 1.0).sqrt() * job.slack + slip;
        let (depth, mut packed) = (-(y * second_cos) + second_sin, S::u32s::splat(simd, 0));
        let (is_bounded, room) = (depth.simd_gt(radius * 1.1), depth * depth - radius * radius);
        for (axis, aside) in [x, y * second_sin + second_cos].into_iter().enumerate() {
            let half = radius * (aside * aside + room).sqrt();
            for (end, (edge, outermost)) in [(-half, 0.0), (half, 255.0)].into_iter().enumerate() {
                let place = ((aside * depth + edge) / room * params.focal[axis] + params.centre[axis]) * scale;
                let place = is_bounded.select(place, S::f32s::splat(simd, outermost)).max(0.0).min(255.0);
                packed |= place.to_int::<S::i32s>().cast_unsigned() << (8 * (axis + 2 * end)) as u32;
            }
        }
        boxes.extend(packed.as_slice()[..features.len()].iter().map(|packed| packed.to_le_bytes()));
    }
}
