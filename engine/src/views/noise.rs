//! The sensor's noise, which is added to a rendered view before visual odometry runs on it. It is precomputed for a
//! scene, as a table that fits in a CPU's L1 cache. Each image row reads along the table, from a start that a hash of
//! the view's key and the row gives. A sample is the sum of the four bytes of a hash, which is close to Gaussian.

use viewcast_shaders::constants::NOISE_STARTS;

use super::pose::hash;
use crate::simd::MAX_VECTOR_BYTES;

/// The standard deviation of a sum of four random bytes.
pub(super) const RAW_NOISE_SIGMA: f64 = 147.8;
/// The mean of a sum of four random bytes.
const RAW_NOISE_MEAN: i32 = 510;
/// The key from which the samples are hashed.
const TABLE_KEY: u32 = 1;

/// Samples of noise in grey levels.
pub(crate) struct NoiseTable {
    /// A sample is the sum of its byte in each term, and those have the same sign. There is no term if there is no
    /// noise, and a second only if some sample does not fit in a byte.
    pub terms: Vec<Vec<i8>>,
}

impl NoiseTable {
    /// A table with this standard deviation, for images of this width.
    pub fn new(sigma: f64, width: usize) -> Self {
        let gain = (sigma / RAW_NOISE_SIGMA * 65536.0).round() as i32;
        let sample = |index: usize| {
            let raw: i32 = hash(TABLE_KEY, index as u32).to_le_bytes().into_iter().map(i32::from).sum();
            ((raw - RAW_NOISE_MEAN) * gain + 32768) >> 16
        };
        let length = 4 * NOISE_STARTS as usize + width.next_multiple_of(4) + MAX_VECTOR_BYTES;
        let mut remainders: Vec<i32> = (0..length).map(sample).collect();

        let take_byte = |remainder: &mut i32| {
            let byte = (*remainder).clamp(i8::MIN.into(), i8::MAX.into());
            *remainder -= byte;
            byte as i8
        };
        let mut terms = Vec::new();
        while remainders.iter().any(|&remainder| remainder != 0) {
            terms.push(remainders.iter_mut().map(take_byte).collect());
        }
        Self { terms }
    }

    /// The sample at which row `y` of a view starts. It is on a whole word, for the GPU.
    #[inline(always)]
    pub fn start(key: u32, y: usize) -> usize {
        4 * (hash(key, y as u32) % NOISE_STARTS) as usize
    }
}

impl std::fmt::Debug for NoiseTable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "NoiseTable({} terms)", self.terms.len())
    }
}
