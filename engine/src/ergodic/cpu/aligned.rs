//! A buffer whose vectors never straddle two lines of the cache.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f32; 16]);

#[derive(Default)]
pub struct Aligned(Vec<Line>);

impl Aligned {
    /// `length` is a multiple of 16, and `value` is for what is added.
    pub fn resize(&mut self, length: usize, value: f32) {
        self.0.resize(length / 16, Line([value; 16]));
    }
}

impl Deref for Aligned {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
