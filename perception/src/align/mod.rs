//! Finds the homography between two pictures of a plane, or says why there is none.
//!
//! Matched features propose a homography, and patches across the whole overlap then refine it and put it to the test.
//! When that fails, the search starts again with more features, and then with simulated tilts.

pub(crate) mod describe;
mod detect;
mod evidence;
pub(crate) mod homography;
mod matching;
mod patch;
mod picture;
mod plane;
mod ransac;
mod refine;
mod unknown;
mod view;

use viewcast_core::InvalidInput;

pub use self::picture::Picture;
use self::view::View;

/// Fewer feature matches than this agree by chance.
const MIN_INLIERS: usize = 7;

/// How to search.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlignSettings {
    /// Seeds RANSAC. The result depends on it, and not on the number of threads.
    pub seed: u64,
    /// The last search to try before giving up.
    pub effort: Effort,
}

/// The searches, in the order in which they are tried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Effort {
    /// The strongest features of a reduced copy.
    Quick,
    /// Many more features, and finer ones: for a small overlap or a large change of scale.
    Dense,
    /// Features of each picture as it would look from the side: for a large change of viewpoint.
    #[default]
    Tilted,
}

/// How two pictures lie on each other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Alignment {
    /// Takes A's pixels to B's, with centres at whole numbers. It is stored by rows, and its last element is 1.
    pub homography: [[f64; 3]; 3],
    /// Feature matches that agree with it.
    pub inliers: usize,
    /// Feature matches in all.
    pub matches: usize,
    /// Patches of the overlap that confirm it, and to which it is fitted.
    pub patches: usize,
    /// The root mean square of those patches' distances from it, in B's pixels.
    pub residual: f64,
    /// The search that found it.
    pub effort: Effort,
    /// Where each of the patches lies in both pictures.
    pub(crate) pairs: Vec<homography::Pair>,
}

/// Why two pictures have no alignment.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AlignError {
    /// A picture is too small.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// A picture is blank, or nearly.
    #[error("the {} image has too little texture", if *.is_first { "first" } else { "second" })]
    #[non_exhaustive]
    Featureless {
        /// True for A, and false for B.
        is_first: bool,
    },
    /// The features have nothing in common.
    #[error("too few features match; the images may not overlap, or one may be mirrored")]
    Unmatched,
    /// Some features agree on a homography, but the rest of the overlap that it implies does not.
    #[error("some features match, but the rest of the overlap does not; the scene may differ or be far from flat")]
    Contradicted,
    /// What agrees is too narrow to fix a homography.
    #[error("the images match only along a line or in one small patch, which does not fix a homography")]
    Narrow,
}

/// The homography from `a`'s pixels to `b`'s. The work runs on the current rayon pool.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_perception::*}; }
/// use viewcast::{GreyImage, align::*};
///
/// let random = std::iter::successors(Some(1u32), |it| Some(it.wrapping_mul(1_664_525).wrapping_add(1_013_904_223)));
/// let gravel: Vec<u8> = random.map(|it| (it >> 24) as u8).take(256 * 272).collect();
/// let from_row = |row: usize| GreyImage::new(256, 256, gravel[256 * row..][..256 * 256].to_vec());
///
/// let found = align(&Picture::new(&from_row(16)?), &Picture::new(&from_row(0)?), &AlignSettings::default())?;
/// assert!((found.homography[1][2] - 16.0).abs() < 0.5, "the ground lies 16 rows lower in the second");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn align(a: &Picture, b: &Picture, settings: &AlignSettings) -> Result<Alignment, AlignError> {
    a.check_size("the first image")?;
    b.check_size("the second image")?;
    let mut failure = AlignError::Unmatched;
    let mut search = |from: &View, to: &View, effort| match attempt([a, b], [from, to], effort, settings.seed) {
        Ok(alignment) => Some(alignment),
        Err(AlignError::Unmatched) => None,
        Err(telling) => {
            failure = telling;
            None
        }
    };

    let mut upright = [a.quick_view(), b.quick_view()];
    let mut found = search(upright[0], upright[1], Effort::Quick);
    if found.is_none() && settings.effort >= Effort::Dense {
        upright = [a.dense_view(), b.dense_view()];
        found = search(upright[0], upright[1], Effort::Dense);
    }
    if let Some(blank) = upright.iter().position(|view| view.features.len() < MIN_INLIERS) {
        return Err(AlignError::Featureless { is_first: blank == 0 });
    }
    if found.is_none() && settings.effort >= Effort::Tilted {
        found = view::tilts().find_map(|tilt| {
            search(&View::tilted(a, tilt), b.quick_view(), Effort::Tilted)
                .or_else(|| search(a.quick_view(), &View::tilted(b, tilt), Effort::Tilted))
        });
    }
    found.ok_or(failure)
}

fn attempt([a, b]: [&Picture; 2], [from, to]: [&View; 2], effort: Effort, seed: u64) -> Result<Alignment, AlignError> {
    let matches = matching::between(&from.features, &to.features);
    let count_inliers = |between_views| matches.iter().filter(|found| found.pair.fits(&between_views)).count();
    let proposal = ransac::search(&matches, seed).filter(|&proposal| count_inliers(proposal) >= MIN_INLIERS);
    let proposal = from.to_image.inverse().then(&proposal.ok_or(AlignError::Unmatched)?).then(&to.to_image);

    let refined = refine::refine(a, b, proposal)?;
    let inliers = count_inliers(from.to_image.then(&refined.homography).then(&to.to_image.inverse()));
    if inliers < MIN_INLIERS {
        return Err(AlignError::Contradicted);
    }
    Ok(Alignment {
        homography: refined.homography.rows(),
        inliers,
        matches: matches.len(),
        patches: refined.pairs.len(),
        residual: refined.residual,
        effort,
        pairs: refined.pairs,
    })
}
