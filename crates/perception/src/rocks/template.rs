//! Finds a patch of one image in another by normalised cross-correlation, to track a rock while the mast turns.

use std::ops::Range;

use viewcast_core::GreyImage;

/// A template's radius is at most this many pixels, which keeps every sum within 32 bits.
const MAX_RADIUS: usize = 64;
/// A weaker correlation is not a match.
const MIN_CORRELATION: f64 = 0.6;

/// An image patch to search for.
#[derive(Clone, Debug)]
pub struct Template {
    reach: [usize; 2],
    pixels: Vec<u8>,
    sum: u32,
    sum_of_squares: u32,
}

impl Template {
    /// Cuts out the pixels within `reach` columns and rows of `centre`. `None` if they leave the image.
    pub fn cut(image: &GreyImage, centre: [usize; 2], reach: [usize; 2]) -> Option<Self> {
        let reach = reach.map(|pixels| pixels.clamp(1, MAX_RADIUS));
        if !(0..2).all(|axis| valid_centres(image, reach, axis).contains(&centre[axis])) {
            return None;
        }

        let pixels: Vec<u8> = rows(image, centre, reach).flatten().copied().collect();
        let sum = pixels.iter().map(|&grey| u32::from(grey)).sum();
        let sum_of_squares = pixels.iter().map(|&grey| u32::from(grey).pow(2)).sum();
        Some(Self { reach, pixels, sum, sum_of_squares })
    }

    /// Finds the template's centre in `image`, to a fraction of a pixel, within `search` columns and rows of `near`.
    /// Returns `None` unless the best position correlates well and is a peak along each axis that is searched.
    pub fn find(&self, image: &GreyImage, near: [f64; 2], search: [usize; 2]) -> Option<[f64; 2]> {
        let [columns, rows] = [0, 1].map(|axis| {
            let allowed = valid_centres(image, self.reach, axis);
            let near = near[axis].round();
            let search = search[axis] as f64;
            ((near - search) as usize).max(allowed.start)..((near + search + 1.0) as usize).min(allowed.end)
        });

        let candidates = rows.clone().flat_map(|y| columns.clone().map(move |x| [x, y]));
        let scored = candidates.map(|position| (position, self.correlation(image, position)));
        let (best, peak) = scored.filter(|&(_, score)| score >= MIN_CORRELATION).max_by(|a, b| a.1.total_cmp(&b.1))?;

        // The top of a parabola through three correlations gives the fraction of a pixel.
        let refine = |axis: usize, searched: Range<usize>| {
            if search[axis] == 0 {
                return Some(best[axis] as f64);
            }
            let correlation_at = |coordinate: usize| {
                let mut position = best;
                position[axis] = coordinate;
                searched.contains(&coordinate).then(|| self.correlation(image, position))
            };
            let before = correlation_at(best[axis] - 1)?;
            let after = correlation_at(best[axis] + 1)?;
            Some(best[axis] as f64 + (before - after) / (2.0 * (before - 2.0 * peak + after)).min(-1e-12))
        };
        Some([refine(0, columns)?, refine(1, rows)?])
    }

    /// The normalised cross-correlation, which is 0 where either patch is flat.
    fn correlation(&self, image: &GreyImage, centre: [usize; 2]) -> f64 {
        let mut sum = 0u32;
        let mut squares = 0u32;
        let mut products = 0u32;
        for (expected, seen) in self.pixels.chunks(2 * self.reach[0] + 1).zip(rows(image, centre, self.reach)) {
            for (&expected, &seen) in expected.iter().zip(seen) {
                let expected = u32::from(expected);
                let seen = u32::from(seen);
                sum = sum.wrapping_add(seen);
                squares = squares.wrapping_add(seen * seen);
                products = products.wrapping_add(expected * seen);
            }
        }

        let count = self.pixels.len() as f64;
        let covariance = |products: u32, a: u32, b: u32| count * f64::from(products) - f64::from(a) * f64::from(b);
        let scale = covariance(squares, sum, sum) * covariance(self.sum_of_squares, self.sum, self.sum);
        covariance(products, sum, self.sum) / scale.sqrt().max(1.0)
    }
}

/// The centres along one axis that keep a template inside an image.
fn valid_centres(image: &GreyImage, reach: [usize; 2], axis: usize) -> Range<usize> {
    reach[axis]..[image.width(), image.height()][axis].saturating_sub(reach[axis])
}

fn rows(image: &GreyImage, [x, y]: [usize; 2], [across, down]: [usize; 2]) -> impl Iterator<Item = &[u8]> {
    (y - down..=y + down).map(move |row| &image.pixels()[row * image.width()..][x - across..=x + across])
}
