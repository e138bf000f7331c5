//! Finds a piece of one image in another, by normalised cross-correlation.

use std::ops::Range;

use viewcast_core::GreyImage;

/// The most pixels from its centre to its edge, which keeps every sum within 32 bits.
const MAX_REACH: usize = 64;
/// The least correlation that is taken for a match.
const MIN_CORRELATION: f64 = 0.6;

/// A piece of an image.
#[derive(Clone, Debug)]
pub struct Template {
    reach: [usize; 2],
    pixels: Vec<u8>,
    /// Of its pixels, and of their squares.
    sums: [u32; 2],
}

impl Template {
    /// The pixels within `reach` columns and rows of one. `None` if they leave the image.
    pub fn cut(image: &GreyImage, centre: [usize; 2], reach: [usize; 2]) -> Option<Self> {
        let reach = reach.map(|pixels| pixels.clamp(1, MAX_REACH));
        if !(0..2).all(|axis| places(image, reach, axis).contains(&centre[axis])) {
            return None;
        }
        let pixels: Vec<u8> = rows(image, centre, reach).flatten().copied().collect();
        let sums = [1, 2].map(|power| pixels.iter().map(|&grey| u32::from(grey).pow(power)).sum());
        Some(Self { reach, pixels, sums })
    }

    /// Where its centre lies in another image, to a fraction of a pixel, within `search` columns and rows of `near`.
    /// `None` unless the best place is a good match, and a peak along each axis that is searched.
    pub fn find(&self, image: &GreyImage, near: [f64; 2], search: [usize; 2]) -> Option<[f64; 2]> {
        let [columns, rows] = [0, 1].map(|axis| {
            let allowed = places(image, self.reach, axis);
            let near = near[axis].round();
            let search = search[axis] as f64;
            ((near - search) as usize).max(allowed.start)..((near + search + 1.0) as usize).min(allowed.end)
        });
        let all = rows.clone().flat_map(|y| columns.clone().map(move |x| [x, y]));
        let scored = all.map(|place| (place, self.correlation(image, place)));
        let (best, peak) = scored.filter(|it| it.1 >= MIN_CORRELATION).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let refine = |axis: usize, searched: Range<usize>| {
            if search[axis] == 0 {
                return Some(best[axis] as f64);
            }
            let [before, after] = [best[axis] - 1, best[axis] + 1].map(|along| {
                let place = if axis == 0 { [along, best[1]] } else { [best[0], along] };
                searched.contains(&along).then(|| self.correlation(image, place))
            });
            let (before, after) = before.zip(after)?;
            Some(best[axis] as f64 + (before - after) / (2.0 * (before - 2.0 * peak + after)).min(-1e-12))
        };
        Some([refine(0, columns)?, refine(1, rows)?])
    }

    /// 0 where either is flat.
    fn correlation(&self, image: &GreyImage, centre: [usize; 2]) -> f64 {
        let [mut sum, mut squares, mut products] = [0u32; 3];
        for (own, seen) in self.pixels.chunks(2 * self.reach[0] + 1).zip(rows(image, centre, self.reach)) {
            for (&own, &seen) in own.iter().zip(seen) {
                let own = u32::from(own);
                let seen = u32::from(seen);
                sum = sum.wrapping_add(seen);
                squares = squares.wrapping_add(seen * seen);
                products = products.wrapping_add(own * seen);
            }
        }
        let count = self.pixels.len() as f64;
        let spread = |products: u32, a: u32, b: u32| count * f64::from(products) - f64::from(a) * f64::from(b);
        let scale = spread(squares, sum, sum) * spread(self.sums[1], self.sums[0], self.sums[0]);
        spread(products, sum, self.sums[0]) / scale.sqrt().max(1.0)
    }
}

/// The centres along one axis that keep a template inside an image.
fn places(image: &GreyImage, reach: [usize; 2], axis: usize) -> Range<usize> {
    reach[axis]..[image.width(), image.height()][axis].saturating_sub(reach[axis])
}

fn rows(image: &GreyImage, [x, y]: [usize; 2], [across, down]: [usize; 2]) -> impl Iterator<Item = &[u8]> {
    (y - down..=y + down).map(move |row| &image.pixels()[row * image.width()..][x - across..=x + across])
}
