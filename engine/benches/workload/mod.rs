//! The ground and the views on which the CPU's stages are timed and the shaders' operations are counted.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{GreyImage, Map, View};

/// Stones to the square metre on rich ground.
pub const RICH: usize = 300;

/// Stones on faintly grained sand, 16 m square at 1 cm a cell.
pub fn ground(stones_a_square_metre: usize) -> Map {
    const SIDE: usize = 1600;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut cells: Vec<u8> = (0..SIDE * SIDE).map(|_| random.random_range(125..131)).collect();
    for _ in 0..stones_a_square_metre * 256 {
        let [x, y] = [(); 2].map(|()| random.random_range(0..SIDE));
        let radius: usize = random.random_range(1..6);
        let grey: u8 = random.random_range(30..226);
        for row in y.saturating_sub(radius)..SIDE.min(y + radius + 1) {
            let half = (radius.pow(2) - row.abs_diff(y).pow(2)).isqrt();
            cells[row * SIDE..][x.saturating_sub(half)..SIDE.min(x + half + 1)].fill(grey);
        }
    }
    Map::new(GreyImage::new(SIDE, SIDE, cells).unwrap(), 0.01).unwrap()
}

/// Views around a circle, half a metre apart, looking ahead and to the left.
pub fn view(index: usize) -> View {
    let angle = 0.26 * index as f64;
    let tilt = 37.5 + 7.5 * (1.7 * index as f64).sin();
    View::new(8.0 + 2.0 * angle.sin(), 8.0 - 2.0 * angle.cos(), angle, 0.5, tilt.to_radians())
}
