//! An f32 buffer for the ergodic metric's CPU kernels. It is aligned to cache lines, so that no SIMD load straddles two
//! lines.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f32; 16]);

#[derive(Default)]
pub struct AlignedBuffer(Vec<CacheLine>);

impl AlignedBuffer {
    /// `length` must be a multiple of 16. New elements are set to `value`.
    pub fn resize(&mut self, length: usize, value: f32) {
        self.0.resize(length / 16, CacheLine([value; 16]));
    }
}

impl Deref for AlignedBuffer {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for AlignedBuffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
