//! From matched features to a homography that the patches confirm.

use super::{
    AlignError, Alignment, Effort, MIN_INLIERS, Picture,
    blocks::{Blocks, Likeness},
    evidence::MIN_PATCHES,
    homography::{Homography, Pair},
    matching::{self, Match},
    ransac, refine,
    view::View,
};

/// A second homography that fits this share of the blocks that the first does is as good an answer.
const MIN_RIVAL_SHARE: f64 = 0.8;

/// The homography that most of two views' matches agree on.
pub(super) struct Proposal {
    /// Between the images' pixels.
    pub homography: Homography,
    /// How far the matches that agree have moved in the frame.
    pub shift: f64,
    /// In the views' own pixels.
    matches: Vec<Match>,
    to_images: [Homography; 2],
}

impl Proposal {
    pub fn new([from, to]: [&View; 2], ignored: Option<&Homography>, seed: u64) -> Option<Self> {
        let mut matches = matching::between(&from.features, &to.features);
        if let Some(ignored) = ignored {
            let between_views = from.to_image.then(ignored).then(&to.to_image.inverse());
            matches.retain(|found| !found.pair.fits(&between_views));
        }

        let between_views = ransac::search(&matches, seed)?;
        let inliers = || matches.iter().map(|found| found.pair).filter(|pair| pair.fits(&between_views));
        if inliers().count() < MIN_INLIERS {
            return None;
        }
        let in_images =
            |pair: Pair| Some(Pair { from: from.to_image.apply(pair.from)?, to: to.to_image.apply(pair.to)?, ..pair });
        Some(Self {
            homography: from.to_image.inverse().then(&between_views).then(&to.to_image),
            shift: median_shift(inliers().filter_map(in_images)),
            matches,
            to_images: [from.to_image, to.to_image],
        })
    }

    pub fn confirm(self, a: &Picture, b: &Picture, effort: Effort, seed: u64) -> Result<Alignment, AlignError> {
        let refined = refine::refine(a, b, self.homography)?;
        let between_views = self.to_images[0].then(&refined.homography).then(&self.to_images[1].inverse());
        let matches = self.matches.len();
        let others: Vec<Match> = self.matches.into_iter().filter(|found| !found.pair.fits(&between_views)).collect();
        let inliers = matches - others.len();
        if inliers < MIN_INLIERS {
            return Err(AlignError::Contradicted);
        }

        // A pattern that repeats shares its matches out among its periods.
        if others.len() >= inliers / 2
            && let Some(rival) = ransac::search(&others, seed)
            && 3 * others.iter().filter(|found| found.pair.fits(&rival)).count() >= inliers
        {
            let rival = self.to_images[0].inverse().then(&rival).then(&self.to_images[1]);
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

/// Whether the rival explains the same ground. That of a second plane in the scene explains other ground.
fn fits_as_well(a: &Picture, b: &Picture, homography: &Homography, rival: &Homography) -> bool {
    let blocks = Blocks::over(a);
    let is_contested = |&block: &usize| {
        let [first, second] = [homography, rival].map(|it| it.apply(blocks.centre(block)));
        let is_apart = first.zip(second).is_some_and(|(first, second)| (first - second).norm() > blocks.width() / 2.0);
        is_apart && blocks.compare(block, a, b, homography) == Likeness::Same
    };
    let verdicts: Vec<_> =
        (0..blocks.count()).filter(is_contested).map(|block| blocks.compare(block, a, b, rival)).collect();

    let [same, changed] =
        [Likeness::Same, Likeness::Changed].map(|wanted| verdicts.iter().filter(|&&it| it == wanted).count());
    same >= MIN_PATCHES && same as f64 >= MIN_RIVAL_SHARE * (same + changed) as f64
}

pub(super) fn median_shift(pairs: impl Iterator<Item = Pair>) -> f64 {
    let mut shifts: Vec<f64> = pairs.map(|pair| (pair.to - pair.from).norm()).collect();
    shifts.sort_by(f64::total_cmp);
    shifts.get(shifts.len() / 2).copied().unwrap_or(0.0)
}
