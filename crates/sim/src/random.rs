//! Provides the seeded random number generator for every simulated error and generated world.

use rand::{RngExt, rngs::Xoshiro256PlusPlus};

pub(crate) type Random = Xoshiro256PlusPlus;

/// Samples an approximately standard normal value, as the scaled sum of four uniform ones.
#[inline]
pub(crate) fn normal(random: &mut Random) -> f32 {
    let bits: u64 = random.random();
    let sum: u64 = [0, 16, 32, 48].map(|shift| bits >> shift & 0xffff).iter().sum();
    (sum as f32 - 131_070.0) / 37_837.2
}

/// Like [`normal`], but returns an `f64`.
pub(crate) fn normal_f64(random: &mut Random) -> f64 {
    normal(random).into()
}
