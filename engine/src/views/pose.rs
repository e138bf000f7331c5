use viewcast_core::View;
use viewcast_shaders::constants::GOLDEN;

use super::scene::Scene;

/// A camera's pose relative to the map, which keeps the kernels' numbers small wherever the map lies.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    /// Metres east and north of the map's lower-left corner.
    pub(crate) position: [f64; 2],
    /// The unit vector along the ground that the camera faces.
    pub(crate) ahead: [f64; 2],
    /// Sine and cosine.
    pub(crate) tilt: [f64; 2],
}

impl Pose {
    /// `view` must be valid.
    pub fn new(scene: &Scene, view: &View) -> Self {
        let (north, east) = view.yaw().sin_cos();
        Self {
            position: [view.x - scene.origin[0], view.y - scene.origin[1]],
            ahead: [east, north],
            tilt: view.tilt.sin_cos().into(),
        }
    }

    pub(crate) fn right(&self) -> [f64; 2] {
        [self.ahead[1], -self.ahead[0]]
    }

    fn numbers(&self) -> [f64; 6] {
        bytemuck::cast([self.position, self.ahead, self.tilt])
    }

    /// Equal only for poses that give the same image.
    pub(crate) fn identity(&self) -> [u64; 6] {
        self.numbers().map(f64::to_bits)
    }

    /// The source of this view's randomness. The pose is rounded first, so that the map's origin does not matter.
    pub fn key(&self, seed: u64) -> u32 {
        let rounded = self.numbers().map(|number| (number * 4096.0).round() as i64 as u64);
        rounded.into_iter().chain([seed]).fold(0, |key, word| hash(hash(key, word as u32), (word >> 32) as u32))
    }
}

/// The twin of `hash.wgsl`.
#[inline(always)]
pub(crate) fn hash(key: u32, index: u32) -> u32 {
    let bits = key.wrapping_add(index.wrapping_mul(GOLDEN));
    let bits = (bits ^ (bits >> 16)).wrapping_mul(0x7feb_352d);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x846c_a68b);
    bits ^ (bits >> 16)
}
