//! Runs a cascade over windows.

use fearless_simd::{Level, dispatch, f32x8, i32x8, prelude::*};

use super::{
    Cascade, Stump,
    feature::{Feature, Probe},
    integral::{Integral, LANES, Light},
};

/// A cascade laid out for one width of integral image.
pub(super) struct Judge(Vec<(Probe, Stump)>);

impl Judge {
    pub fn new(cascade: &Cascade, columns: usize, mirrored: bool) -> Self {
        let probe = |feature: Feature| if mirrored { feature.mirrored() } else { feature }.probe(columns);
        Self(cascade.stumps.iter().map(|&stump| (probe(stump.feature), stump)).collect())
    }

    /// The votes of a window that passes every stage.
    #[inline]
    pub fn votes(&self, sums: &[u32], light: Light) -> Option<f32> {
        self.0.iter().try_fold(0.0, |total, (probe, stump)| {
            Some(total + stump.votes[usize::from(probe.read(sums, light) >= stump.split)])
                .filter(|&total| total >= stump.floor)
        })
    }

    /// The same for a row of windows, the first at `start`, with minus infinity for those that fail.
    pub fn row(&self, level: Level, integral: &Integral, start: usize, lights: &[Light]) -> Vec<f32> {
        dispatch!(level, simd => self.abreast(simd, bytemuck::cast_slice(&integral.sums[start..]), lights))
    }

    /// Neighbours read neighbouring sums, and mostly fail together.
    #[inline(always)]
    fn abreast<S: Simd>(&self, simd: S, sums: &[i32], lights: &[Light]) -> Vec<f32> {
        let mut row = Vec::with_capacity(lights.len());
        let failed = f32x8::splat(simd, f32::NEG_INFINITY);
        for (block, lights) in lights.chunks(LANES).enumerate() {
            let sums = &sums[block * LANES..];
            let mut lanes = [[0.0; LANES], [0.0; LANES], [f32::NEG_INFINITY; LANES]];
            for (lane, light) in lights.iter().enumerate() {
                lanes[0][lane] = light.scale;
                lanes[1][lane] = light.contrast;
                lanes[2][lane] = 0.0;
            }
            let scale = f32x8::from_slice(simd, &lanes[0]);
            let contrast = f32x8::from_slice(simd, &lanes[1]);
            let mut total = f32x8::from_slice(simd, &lanes[2]);
            for (Probe { corners, per_unit, is_contrast }, Stump { split, votes, floor, .. }) in &self.0 {
                let value = match is_contrast {
                    true => contrast,
                    false => {
                        (sum(simd, sums, corners[0]) * per_unit[0] - sum(simd, sums, corners[1]) * per_unit[1]) * scale
                    }
                };
                total += value.simd_ge(*split).select(f32x8::splat(simd, votes[1]), f32x8::splat(simd, votes[0]));
                let passes = total.simd_ge(*floor);
                total = passes.select(total, failed);
                if passes.all_false() {
                    break;
                }
            }
            row.extend_from_slice(&total.as_slice()[..lights.len()]);
        }
        row
    }
}

#[inline(always)]
fn sum<S: Simd>(simd: S, sums: &[i32], [a, b, c, d]: [usize; 4]) -> f32x8<S> {
    let diagonal = i32x8::from_slice(simd, &sums[d..d + LANES]) + i32x8::from_slice(simd, &sums[a..a + LANES]);
    (diagonal - i32x8::from_slice(simd, &sums[b..b + LANES]) - i32x8::from_slice(simd, &sums[c..c + LANES])).to_float()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
    use viewcast_core::{GreyImage, simd::SimdLevel};

    use super::*;

    #[test]
    fn windows_abreast_get_the_votes_that_each_gets_alone() {
        let mut random = Random::seed_from_u64(1);
        let image = GreyImage::new(101, 67, (0..101 * 67).map(|_| random.random()).collect()).unwrap();
        let features = (0..12).map(|_| Feature::random(&mut random)).chain([Feature::CONTRAST]);
        let stumps = features.map(|feature| Stump { feature, split: 0.01, votes: [-0.7, 1.1], floor: -2.0 });
        let cascade = Cascade { stumps: stumps.collect() };
        let mut outcomes = [0; 2];
        for integral in Integral::pyramid(&image) {
            let judge = Judge::new(&cascade, integral.columns, true);
            let [across, down] = integral.places();
            for start in (0..down).map(|y| y * integral.columns) {
                let lights: Vec<_> = (start..start + across).map(|at| integral.light(at)).collect();
                let alone = (start..).zip(&lights).map(|(at, &light)| judge.votes(&integral.sums[at..], light));
                let alone = alone.inspect(|votes| outcomes[usize::from(votes.is_some())] += 1);
                let expected: Vec<_> = alone.map(|votes| votes.unwrap_or(f32::NEG_INFINITY)).collect();
                for level in SimdLevel::available() {
                    assert_eq!(judge.row(level.token, &integral, start, &lights), expected, "{}", level.name);
                }
            }
        }
        assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
    }
}
