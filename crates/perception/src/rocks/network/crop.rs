//! Cuts a piece from a lesson and varies it, so that a hundred images teach as much as many more would.

use rand::{RngExt, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::ColourImage;

use super::{
    CELL,
    input::{self, CHANNELS},
    lesson::Lesson,
    slopes::Target,
    tensor::Tensor,
};

/// Pixels along a side.
pub(super) const SIDE: usize = 320;

/// Places are counted in this many parts of a pixel.
const PARTS: i64 = 1 << 16;

/// Takes a pixel of the crop to a place in the image. Beyond its edges the image is mirrored.
struct Placement {
    corner: [i64; 2],
    axes: [[i64; 2]; 2],
    last: [i64; 2],
}

impl Placement {
    fn random(random: &mut Random, image: &ColourImage) -> Self {
        let last = [image.width(), image.height()].map(|pixels| pixels as f32 - 1.01);
        let step = random.random_range(-0.3..0.4f32).exp();
        let turn = if random.random::<f32>() < 0.08 { std::f32::consts::PI } else { 0.3 };
        let (sin, cos) = random.random_range(-turn..turn).sin_cos();
        let across = step * random.random_range(-0.2..0.2f32).exp() * if random.random() { 1.0 } else { -1.0 };
        let axes = [[across * cos, across * sin], [-step * sin, step * cos]];
        let corner = [0, 1].map(|i| {
            let margin = (0.3 * step * SIDE as f32).min(0.45 * last[i]);
            random.random_range(margin..last[i] - margin) - (axes[0][i] + axes[1][i]) * SIDE as f32 / 2.0
        });
        let in_parts = |pixels: [f32; 2]| pixels.map(|pixels| (pixels * PARTS as f32) as i64);
        Self { corner: in_parts(corner), axes: axes.map(in_parts), last: in_parts(last) }
    }

    #[inline(always)]
    fn place(&self, x: usize, y: usize) -> [usize; 2] {
        let along = |i: usize| {
            let along = (self.corner[i] + x as i64 * self.axes[0][i] + y as i64 * self.axes[1][i]).abs();
            (self.last[i] - (self.last[i] - along).abs()).max(0) as usize
        };
        [along(0), along(1)]
    }
}

pub(super) fn cut(random: &mut Random, lesson: &Lesson) -> (Tensor, Vec<Target>) {
    let placement = Placement::random(random, lesson.image);
    let width = lesson.image.width();
    let mut pixels = Vec::with_capacity(SIDE * SIDE);
    let mut targets = vec![Target::default(); (SIDE / CELL).pow(2)];
    for y in 0..SIDE {
        pixels.extend((0..SIDE).map(|x| sample(lesson.image, placement.place(x, y))));
    }
    // Four of a cell's pixels stand for it.
    for (x, y) in (1..SIDE).step_by(2).flat_map(|y| (1..SIDE).step_by(2).map(move |x| (x, y))) {
        let [column, row] =
            placement.place(x - x / 2 % 2, y - y / 2 % 2).map(|parts| (parts + PARTS as usize / 2) / PARTS as usize);
        let [core, weight] = lesson.labels[row * width + column].map(f32::from);
        let target = &mut targets[y / CELL * (SIDE / CELL) + x / CELL];
        target.chances = [target.chances[0] + core.min(1.0) / 4.0, target.chances[1] + core / 1020.0];
        target.weight += weight / 64.0;
    }
    let crop = ColourImage::new(SIDE, SIDE, pixels).expect("a pixel for each place");
    let mut cells = input::cells(&crop, lesson.usual);
    relight(random, &mut cells);
    (cells, targets)
}

/// Bilinear, with the three colours side by side in one integer.
#[inline(always)]
fn sample(image: &ColourImage, place: [usize; 2]) -> [u8; 3] {
    let x = place[0] * 64 / PARTS as usize;
    let y = place[1] * 64 / PARTS as usize;
    let width = image.width();
    let at = y / 64 * width + x / 64;
    let across = x as u64 % 64;
    let down = y as u64 % 64;
    let packed = |[red, green, blue]: [u8; 3]| u64::from(red) | u64::from(green) << 21 | u64::from(blue) << 42;
    let along = |at: usize| packed(image.pixels()[at]) * (64 - across) + packed(image.pixels()[at + 1]) * across;
    let sum = along(at) * (64 - down) + along(at + width) * down;
    let colour = |shift: u32| (((sum >> shift) + 2048) >> 12) as u8;
    [colour(0), colour(21), colour(42)]
}

/// Varies exposure, contrast, colour and noise. Some crops lose their colour, as many cameras have none.
fn relight(random: &mut Random, cells: &mut Tensor) {
    let mut within = |reach: f32| reach * random.random_range(-1.0..1.0f32);
    let contrast = within(0.4).exp();
    let exposure = within(0.7);
    let has_colour = f32::from(within(0.5) + 0.5 > 0.25);
    let [saturation, mixing, red, blue] =
        [within(0.5).exp(), within(0.3), within(0.6), within(0.6)].map(|it| it * has_colour);
    let noise = within(0.3).max(0.0);
    for y in 0..cells.height {
        for cell in cells.row_mut(y).as_chunks_mut::<CHANNELS>().0 {
            for (brightness, grain) in cell.iter_mut().zip(random.random::<u32>().to_le_bytes()) {
                *brightness = contrast * *brightness + exposure + noise * (f32::from(grain) / 127.5 - 1.0);
            }
            [cell[4], cell[5]] =
                [saturation * cell[4] + mixing * cell[5] + red, saturation * cell[5] - mixing * cell[4] + blue];
        }
    }
}
