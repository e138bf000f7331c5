//! Finds the rover's own map in an image from above.

use viewcast_core::{GreyImage, Map, Pose};

use super::Belief;
use crate::align::{AlignError, AlignSettings, Effort, Picture, align};

/// The most by which the scale that is found may differ from the one that the resolutions give.
const SCALE_TOLERANCE: f64 = 0.1;
/// Metres from the rover, as a share of the range, of the ground that is compared. Further out, rocks are smeared.
const NEAR: f64 = 0.65;

impl Belief {
    /// The pose of the world's origin in the frame of an orbital or copter image, by aligning the ground round `near`.
    /// [`fill_from`](Self::fill_from) takes it.
    pub fn locate_in(&self, overhead: &Map, near: [f64; 2], seed: u64) -> Result<Pose, AlignError> {
        let cell = overhead.resolution().max(self.settings.resolution);
        let reach = NEAR * self.settings.range;
        let side = (2.0 * reach / cell).ceil() as usize;
        let taps = (cell / self.settings.resolution).ceil().min(16.0) as usize;
        let place =
            |column: f64, row: f64| [near[0] - reach + (column + 0.5) * cell, near[1] + reach - (row + 0.5) * cell];
        let mean = |at: usize| {
            let offset = |tap: usize| (tap as f64 + 0.5) / taps as f64 - 0.5;
            let places = (0..taps * taps)
                .map(|tap| place((at % side) as f64 + offset(tap % taps), (at / side) as f64 + offset(tap / taps)));
            places
                .map(|place| Some(self.at(place)?[0]))
                .sum::<Option<f64>>()
                .map(|sum| (sum / (taps * taps) as f64) as u8)
        };
        let (greys, known) =
            (0..side * side).map(mean).map(|grey| (grey.unwrap_or(0), u8::from(grey.is_some()))).unzip();
        let greys = GreyImage::new(side, side, greys)?;
        let known = GreyImage::new(side, side, known)?;
        let above = match overhead.mask() {
            Some(mask) => Picture::masked(overhead.image(), mask)?,
            None => Picture::new(overhead.image()),
        };
        // Both are seen from above, so no tilts are tried.
        let h = align(&Picture::masked(&greys, &known)?, &above, &AlignSettings { seed, effort: Effort::Dense })?
            .homography;

        // The rigid motion that best fits the homography over the known ground.
        let on_map = |column: f64, row: f64| {
            let [u, v, w] = h.map(|line| line[0] * column + line[1] * row + line[2]);
            let cells = [u / w + 0.5, overhead.image().height() as f64 - 0.5 - v / w];
            [0, 1].map(|axis| overhead.origin()[axis] + cells[axis] * overhead.resolution())
        };
        let pixels =
            (0..side * side).filter(|&at| known.pixels()[at] != 0).map(|at| ((at % side) as f64, (at / side) as f64));
        rigid(&pixels.map(|(column, row)| [place(column, row), on_map(column, row)]).collect::<Vec<_>>())
            .ok_or(AlignError::Contradicted)
    }
}

/// Takes each pair's first point nearest to its second, unless that would need a change of scale.
fn rigid(pairs: &[[[f64; 2]; 2]]) -> Option<Pose> {
    let [from, to] =
        [0, 1].map(|end| [0, 1].map(|axis| pairs.iter().map(|pair| pair[end][axis]).sum::<f64>() / pairs.len() as f64));
    let mut along = 0.0;
    let mut across = 0.0;
    let mut squares = 0.0;
    for [a, b] in pairs {
        let a = [a[0] - from[0], a[1] - from[1]];
        let b = [b[0] - to[0], b[1] - to[1]];
        along += a[0] * b[0] + a[1] * b[1];
        across += a[0] * b[1] - a[1] * b[0];
        squares += a[0] * a[0] + a[1] * a[1];
    }
    let heading = f64::atan2(across, along);
    let scale = f64::hypot(across, along) / squares;
    let (sin, cos) = heading.sin_cos();
    ((scale - 1.0).abs() < SCALE_TOLERANCE).then(|| Pose {
        x: to[0] - cos * from[0] + sin * from[1],
        y: to[1] - sin * from[0] - cos * from[1],
        heading,
    })
}
