//! Proposes a homography from the matched features of two images, and verifies it with tracked patches. It also detects
//! repetitive texture, on which a second (rival) homography fits equally well.

use super::{
    AlignError, Alignment, Effort, MIN_INLIERS, Picture,
    blocks::{BlockMatch, Blocks},
    feature_set::FeatureSet,
    homography::{Correspondence, Homography},
    matching::{self, Match},
    ransac, refine,
    verification::MIN_PATCHES,
};

/// A rival homography is as good an answer if it fits this fraction of the blocks that the first one fits.
const MIN_RIVAL_FRACTION: f64 = 0.8;

/// The homography that most of two feature sets' matches agree on.
pub(super) struct Proposal {
    /// Maps the first image's pixels to the second's.
    pub homography: Homography,
    /// The median distance in pixels that the inliers have moved in the frame.
    pub shift: f64,
    /// The matches are in the pixels of the resampled views in which their features were found.
    matches: Vec<Match>,
    images_from_views: [Homography; 2],
}

impl Proposal {
    pub fn new([from, to]: [&FeatureSet; 2], ignored: Option<&Homography>, seed: u64) -> Option<Self> {
        let mut matches = matching::between(&from.features, &to.features);
        if let Some(ignored) = ignored {
            let between_views = from.image_from_view.then(ignored).then(&to.image_from_view.inverse());
            matches.retain(|found| !found.pair.fits(&between_views));
        }

        let between_views = ransac::search(&matches, seed)?;
        let inliers = || matches.iter().map(|found| found.pair).filter(|pair| pair.fits(&between_views));
        if inliers().count() < MIN_INLIERS {
            return None;
        }

        let in_images = |pair: Correspondence| {
            Some(Correspondence {
                from: from.image_from_view.apply(pair.from)?,
                to: to.image_from_view.apply(pair.to)?,
                ..pair
            })
        };
        Some(Self {
            homography: from.image_from_view.inverse().then(&between_views).then(&to.image_from_view),
            shift: median_shift(inliers().filter_map(in_images)),
            matches,
            images_from_views: [from.image_from_view, to.image_from_view],
        })
    }

    pub fn verify(self, a: &Picture, b: &Picture, effort: Effort, seed: u64) -> Result<Alignment, AlignError> {
        let refined = refine::refine(a, b, self.homography)?;
        let between_views =
            self.images_from_views[0].then(&refined.homography).then(&self.images_from_views[1].inverse());
        let matches = self.matches.len();
        let outliers: Vec<Match> = self.matches.into_iter().filter(|found| !found.pair.fits(&between_views)).collect();
        let inliers = matches - outliers.len();
        if inliers < MIN_INLIERS {
            return Err(AlignError::Contradicted);
        }

        // In a repeating pattern, the matches are divided among homographies that lie one period apart.
        if outliers.len() >= inliers / 2
            && let Some(rival) = ransac::search(&outliers, seed)
            && 3 * outliers.iter().filter(|found| found.pair.fits(&rival)).count() >= inliers
        {
            let rival = self.images_from_views[0].inverse().then(&rival).then(&self.images_from_views[1]);
            if fits_as_well(a, b, &refined.homography, &rival) {
                return Err(AlignError::Repeating);
            }
        }

        Ok(Alignment {
            homography: refined.homography.rows(),
            inliers,
            matches,
            patches: refined.pairs.len(),
            residual: refined.residual,
            effort,
            pairs: refined.pairs,
        })
    }
}

/// Whether the rival fits the same image blocks as the homography. A rival from a second plane in the scene would fit
/// different blocks.
fn fits_as_well(a: &Picture, b: &Picture, homography: &Homography, rival: &Homography) -> bool {
    let blocks = Blocks::over(a);
    let is_contested = |&block: &usize| {
        let [first, second] = [homography, rival].map(|candidate| candidate.apply(blocks.centre(block)));
        let is_apart = first.zip(second).is_some_and(|(first, second)| (first - second).norm() > blocks.width() / 2.0);
        is_apart && blocks.compare(block, a, b, homography) == BlockMatch::Same
    };
    let verdicts: Vec<_> =
        (0..blocks.count()).filter(is_contested).map(|block| blocks.compare(block, a, b, rival)).collect();

    let count = |wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count();
    let same = count(BlockMatch::Same);
    let changed = count(BlockMatch::Changed);
    same >= MIN_PATCHES && same as f64 >= MIN_RIVAL_FRACTION * (same + changed) as f64
}

pub(super) fn median_shift(pairs: impl Iterator<Item = Correspondence>) -> f64 {
    let mut shifts: Vec<f64> = pairs.map(|pair| (pair.to - pair.from).norm()).collect();
    shifts.sort_by(f64::total_cmp);
    shifts.get(shifts.len() / 2).copied().unwrap_or(0.0)
}
