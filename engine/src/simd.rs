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

/// Asks for the cache line at an address, which need not be valid.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: a prefetch never faults.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
}

/// Bytes in the widest vector of any level. Buffers have this much padding, so that loops need no scalar tail.
pub(crate) const MAX_VECTOR_BYTES: usize = 64;
