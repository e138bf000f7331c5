//! Evaluates the Viola-Jones rock detector's cascade on search windows: one at a time for training, or a whole row with
//! SIMD for detection.

use fearless_simd::{Level, dispatch, f32x8, i32x8, prelude::*};

use super::{
    Cascade, Stump,
    feature::{Feature, FeatureOffsets},
    integral::{Integral, LANES, WindowStatistics},
};

/// A cascade whose features are offsets into an integral image of one width.
pub(super) struct Scanner(Vec<(FeatureOffsets, Stump)>);

impl Scanner {
    pub fn new(cascade: &Cascade, columns: usize, mirrored: bool) -> Self {
        let offsets = |feature: Feature| if mirrored { feature.mirrored() } else { feature }.offsets(columns);
        Self(cascade.stumps.iter().map(|&stump| (offsets(stump.feature), stump)).collect())
    }

    /// A window's total votes, or `None` if a stump rejects it.
    #[inline]
    pub fn votes(&self, sums: &[u32], statistics: WindowStatistics) -> Option<f32> {
        let mut total = 0.0;
        for (offsets, stump) in &self.0 {
            total += stump.votes[usize::from(offsets.read(sums, statistics) >= stump.threshold)];
            if total < stump.min_votes {
                return None;
            }
        }
        Some(total)
    }

    /// The total votes of each window in a row, the first at index `start`. A rejected window gets minus infinity.
    pub fn row(
        &self,
        level: Level,
        integral: &Integral,
        start: usize,
        row_statistics: &[WindowStatistics],
    ) -> Vec<f32> {
        dispatch!(level, simd => self.row_in_lanes(simd, bytemuck::cast_slice(&integral.sums[start..]), row_statistics))
    }

    /// SIMD suits this because neighbouring windows read neighbouring sums, and are mostly rejected together.
    #[inline(always)]
    fn row_in_lanes<S: Simd>(&self, simd: S, sums: &[i32], row_statistics: &[WindowStatistics]) -> Vec<f32> {
        let mut row = Vec::with_capacity(row_statistics.len());
        let failed = f32x8::splat(simd, f32::NEG_INFINITY);
        for (block, row_statistics) in row_statistics.chunks(LANES).enumerate() {
            let sums = &sums[block * LANES..];
            let mut scales = [0.0; LANES];
            let mut contrasts = [0.0; LANES];
            // Lanes past the end of the row start as rejected.
            let mut totals = [f32::NEG_INFINITY; LANES];
            for (lane, statistics) in row_statistics.iter().enumerate() {
                scales[lane] = statistics.scale;
                contrasts[lane] = statistics.contrast;
                totals[lane] = 0.0;
            }

            let scale = f32x8::from_slice(simd, &scales);
            let contrast = f32x8::from_slice(simd, &contrasts);
            let mut total = f32x8::from_slice(simd, &totals);
            for (FeatureOffsets { corners, inverse_areas, is_contrast }, Stump { threshold, votes, min_votes, .. }) in
                &self.0
            {
                let value = if *is_contrast {
                    contrast
                } else {
                    let first = rectangle_sums(simd, sums, corners[0]) * inverse_areas[0];
                    let second = rectangle_sums(simd, sums, corners[1]) * inverse_areas[1];
                    (first - second) * scale
                };
                total += value.simd_ge(*threshold).select(f32x8::splat(simd, votes[1]), f32x8::splat(simd, votes[0]));
                let passes = total.simd_ge(*min_votes);
                total = passes.select(total, failed);
                if passes.all_false() {
                    break;
                }
            }
            row.extend_from_slice(&total.as_slice()[..row_statistics.len()]);
        }
        row
    }
}

#[inline(always)]
fn rectangle_sums<S: Simd>(simd: S, sums: &[i32], [a, b, c, d]: [usize; 4]) -> f32x8<S> {
    let diagonal = i32x8::from_slice(simd, &sums[d..d + LANES]) + i32x8::from_slice(simd, &sums[a..a + LANES]);
    (diagonal - i32x8::from_slice(simd, &sums[b..b + LANES]) - i32x8::from_slice(simd, &sums[c..c + LANES])).to_float()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
    use viewcast_core::{GreyImage, simd::SimdLevel};

    use super::*;

    #[test]
    fn windows_in_simd_lanes_get_the_votes_that_each_gets_alone() {
        let mut random = Random::seed_from_u64(1);
        let image = GreyImage::new(101, 67, (0..101 * 67).map(|_| random.random()).collect()).unwrap();
        let features = (0..12).map(|_| Feature::random(&mut random)).chain([Feature::CONTRAST]);
        let stumps = features.map(|feature| Stump { feature, threshold: 0.01, votes: [-0.7, 1.1], min_votes: -2.0 });
        let cascade = Cascade { stumps: stumps.collect() };

        let mut outcomes = [0; 2];
        for integral in Integral::pyramid(&image) {
            let scanner = Scanner::new(&cascade, integral.columns, true);
            let [across, down] = integral.positions();
            for start in (0..down).map(|y| y * integral.columns) {
                let row_statistics: Vec<_> = (start..start + across).map(|index| integral.statistics(index)).collect();
                let alone = (start..)
                    .zip(&row_statistics)
                    .map(|(index, &statistics)| scanner.votes(&integral.sums[index..], statistics));
                let alone = alone.inspect(|votes| outcomes[usize::from(votes.is_some())] += 1);
                let expected: Vec<_> = alone.map(|votes| votes.unwrap_or(f32::NEG_INFINITY)).collect();
                for level in SimdLevel::available() {
                    assert_eq!(scanner.row(level.token, &integral, start, &row_statistics), expected, "{}", level.name);
                }
            }
        }
        assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
    }
}
