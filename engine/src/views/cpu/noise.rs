//! Adds sensor noise to a rendered view on the CPU, before visual odometry runs on it. Each pixel's noise is the sum of
//! the four bytes of a hash, which is close to Gaussian.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::{
    constants::HASH_INCREMENT,
    layouts::{Params, Row},
};

use super::image::PaddedImage;
use crate::simd::{load, store};

pub(super) fn add(level: Level, params: &Params, key: u32, rows: &[Row], image: &mut PaddedImage) {
    dispatch!(level, simd => add_with(simd, params, key, rows, image));
}

#[inline(always)]
fn add_with<S: Simd>(simd: S, params: &Params, key: u32, rows: &[Row], image: &mut PaddedImage) {
    let lanes = S::u32s::from_fn(simd, |lane| lane as u32);
    // The settings' range keeps the gain within 16 bits.
    let gain = S::i16s::splat(simd, params.noise_gain as i16);
    for (y, row) in rows.iter().enumerate() {
        let pixels = image.row_mut(y);

        let mut inputs = (lanes + (y as u32 * params.size[0] + row.first)) * HASH_INCREMENT + key;
        for u in (row.first as usize..row.end as usize).step_by(S::u8s::LEN) {
            let mut noise = [S::i32s::splat(simd, 0); 4];
            for quarter in &mut noise {
                let bits = (inputs ^ (inputs >> 16)) * 0x7feb_352d;
                let bits = (bits ^ (bits >> 15)) * 0x846c_a68b;
                let bytes: S::u8s = (bits ^ (bits >> 16)).bitcast();
                let halves: S::i16s = bytes.pairwise_widening_add().bitcast();
                *quarter = (halves.pairwise_dot_product(gain) + (32768 - 510 * params.noise_gain)) >> 16;
                inputs += HASH_INCREMENT.wrapping_mul(S::u32s::LEN as u32);
            }

            let (low, high) = load::<S, S::u8s>(simd, pixels, u).widen();
            let low = (low.cast_signed() + noise[0].relaxed_narrow(noise[1])).max(0).cast_unsigned();
            let high = (high.cast_signed() + noise[2].relaxed_narrow(noise[3])).max(0).cast_unsigned();
            store(low.saturating_narrow(high), pixels, u);
        }
    }
}
