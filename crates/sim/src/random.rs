//! The source of every error and every layout.

use rand::{RngExt, rngs::Xoshiro256PlusPlus};

pub(crate) type Random = Xoshiro256PlusPlus;

/// Close to a standard normal value: the sum of four random numbers.
#[inline]
pub(crate) fn normal(random: &mut Random) -> f32 {
    let bits: u64 = random.random();
    let sum: u64 = [0, 16, 32, 48].map(|shift| bits >> shift & 0xffff).iter().sum();
    (sum as f32 - 131_070.0) / 37_837.2
}
