//! Helpers that load and store a SIMD vector at an index of a slice. The engine's CPU kernels share them.

use fearless_simd::Simd;
pub use viewcast_core::simd::SimdLevel;

/// Loads a vector from `values[at..]`.
#[inline(always)]
pub(crate) fn load<S: Simd, V: fearless_simd::SimdBase<S>>(simd: S, values: &[V::Element], at: usize) -> V {
    V::from_slice(simd, &values[at..][..V::LEN])
}

/// Stores a vector at `values[at..]`.
#[inline(always)]
pub(crate) fn store<S: Simd, V: fearless_simd::SimdBase<S>>(vector: V, values: &mut [V::Element], at: usize) {
    vector.store_slice(&mut values[at..][..V::LEN]);
}

/// Bytes in the widest vector of any level. Buffers have this much padding, so that loops need no scalar tail.
pub(crate) const MAX_VECTOR_BYTES: usize = 64;
