//! Finds the homography between two images of a plane, or reports why there is none. It serves mosaics, and locates the
//! rover's own map in an overhead image.
//!
//! Matched features propose a homography, and patches across the whole overlap then refine and verify it.
//! When that fails, the search starts again with more features, and then with simulated tilts.

pub(crate) mod blocks;
pub(crate) mod descriptor;
mod feature_set;
mod float_image;
pub(crate) mod homography;
mod keypoints;
mod masking;
mod matching;
mod patch;
mod picture;
mod proposal;
mod ransac;
mod refine;
mod verification;

use viewcast_core::InvalidInput;

pub use self::picture::Picture;
use self::{
    blocks::{BlockMatch, Blocks},
    feature_set::FeatureSet,
    homography::{Correspondence, Homography},
    proposal::{Proposal, median_shift},
};

/// Fewer inliers than this could be chance.
const MIN_INLIERS: usize = 7;
/// Something that is fixed to the camera may shake by this many pixels.
const MAX_SHAKE: f64 = 4.0;
/// If fewer blocks than this have changed, or a smaller fraction of the frame, assume that the camera stood still while
/// an object moved past it.
const MIN_CHANGED_BLOCKS: usize = 8;
const MIN_CHANGED_FRACTION: f64 = 1.0 / 3.0;

/// The settings of [`align`].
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
    /// Uses the strongest features of a downsampled copy.
    Quick,
    /// Uses many more features, and finer ones, for a small overlap or a large change of scale.
    Dense,
    /// Uses features of each image under simulated tilts (ASIFT), for a large change of viewpoint.
    #[default]
    Tilted,
}

/// The homography between two images, and the evidence for it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Alignment {
    /// Maps the first image's pixels (A) to the second's (B), with pixel centres at integer coordinates. It is stored
    /// by rows, and its last element is 1.
    pub homography: [[f64; 3]; 3],
    /// The number of feature matches that agree with the homography.
    pub inliers: usize,
    /// The total number of feature matches.
    pub matches: usize,
    /// The number of tracked patches that confirm the homography, and to which it is fitted.
    pub patches: usize,
    /// The RMS reprojection error of those patches, in B's pixels.
    pub residual: f64,
    /// The search that found the homography.
    pub effort: Effort,
    /// Where each of the patches lies in both images.
    pub(crate) pairs: Vec<Correspondence>,
}

/// Why two images have no alignment.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AlignError {
    /// An image is too small.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// An image is blank, or nearly.
    #[error("the {} image has too little texture", if *.is_first { "first" } else { "second" })]
    #[non_exhaustive]
    Featureless {
        /// True for A, and false for B.
        is_first: bool,
    },
    /// Too few features match.
    #[error("too few features match; the images may not overlap, or one may be mirrored")]
    Unmatched,
    /// Some features agree on a homography, but the rest of the overlap that it implies does not.
    #[error("some features match, but the rest of the overlap does not; the scene may differ or be far from flat")]
    Contradicted,
    /// The matching region is too narrow to determine a homography.
    #[error("the images match only along a line or in one small patch, which does not fix a homography")]
    Narrow,
    /// Only something fixed in the frame matches. The scene behind it has changed, and does not align.
    #[error("only what is fixed in the frame matches, such as the vehicle or a projector's dots, and not the scene")]
    Fixed,
    /// More than one homography fits.
    #[error("the scene repeats, so the images fit in more than one way")]
    Repeating,
}

/// The homography from `a`'s pixels to `b`'s. The work runs on the current rayon pool.
///
/// The result aligns the scene, and ignores what is fixed in the frame, such as the vehicle that carries the camera.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_perception::*}; }
/// use viewcast::{GreyImage, align::*};
///
/// let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
/// let random = std::iter::successors(Some(1u32), next);
/// let gravel: Vec<u8> = random.map(|state| (state >> 24) as u8).take(256 * 272).collect();
/// let from_row = |row: usize| GreyImage::new(256, 256, gravel[256 * row..][..256 * 256].to_vec());
///
/// let found = align(&Picture::new(&from_row(16)?), &Picture::new(&from_row(0)?), &AlignSettings::default())?;
/// assert!((found.homography[1][2] - 16.0).abs() < 0.5, "the ground lies 16 rows lower in the second");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn align(a: &Picture, b: &Picture, settings: &AlignSettings) -> Result<Alignment, AlignError> {
    a.check_size("the first image")?;
    b.check_size("the second image")?;

    let quick = Proposal::new([a.quick_features(), b.quick_features()], None, settings.seed);
    let without_fixed_parts =
        quick.as_ref().and_then(|quick| align_without_fixed_parts(a, b, &quick.homography, quick.shift, settings));
    if let Some(outcome) = without_fixed_parts {
        return outcome;
    }

    let found = search(a, b, quick, None, settings)?;
    if found.effort == Effort::Quick {
        return Ok(found);
    }
    // Only the slower searches see features as small as a projector's dots.
    let shift = median_shift(found.pairs.iter().copied());
    align_without_fixed_parts(a, b, &Homography::from_rows(found.homography), shift, settings).unwrap_or(Ok(found))
}

/// Handles a proposed homography that may have matched something fixed to the camera: masks that part, and aligns the
/// rest.
///
/// Returns `None`, which keeps the proposal, unless its matches have hardly moved (by `shift` pixels) and yet much of
/// the frame has changed.
fn align_without_fixed_parts(
    a: &Picture,
    b: &Picture,
    proposed: &Homography,
    shift: f64,
    settings: &AlignSettings,
) -> Option<Result<Alignment, AlignError>> {
    let pixel = a.finest_step();
    if a.bounds() != b.bounds() || shift > MAX_SHAKE * pixel {
        return None;
    }

    let find_fixed = |blocks: Blocks| {
        let block_matches: Vec<_> = (0..blocks.count()).map(|block| blocks.compare(block, a, b, proposed)).collect();
        let fixed = blocks.fixed(&block_matches);
        let changed_blocks = block_matches.iter().filter(|&&block_match| block_match == BlockMatch::Changed).count();
        let changed_fraction = fixed.iter().filter(|&&is_fixed| !is_fixed).count() as f64 / fixed.len() as f64;
        (changed_blocks >= MIN_CHANGED_BLOCKS && changed_fraction >= MIN_CHANGED_FRACTION).then_some((blocks, fixed))
    };
    // Dots or dust all over the frame hide a change from small blocks, but not from large ones.
    let (blocks, fixed) = find_fixed(Blocks::over(a)).or_else(|| find_fixed(Blocks::coarsely_over(a)))?;

    let [a, b] = [a, b].map(|picture| picture.without(|at| fixed[blocks.index_at(at)]));
    let ignored = Some(proposed);
    let quick = Proposal::new([a.quick_features(), b.quick_features()], ignored, settings.seed);
    match search(&a, &b, quick, ignored, settings) {
        Ok(found) if median_shift(found.pairs.iter().copied()) > shift + pixel => Some(Ok(found)),
        Err(AlignError::Repeating) => Some(Err(AlignError::Repeating)),
        // If the matches moved by a pixel or more, they may be those of a scene that moves slowly.
        _ => (shift < pixel).then_some(Err(AlignError::Fixed)),
    }
}

/// Tries the searches in turn, starting with the quick one's proposal. Matches that fit `ignored` are not used.
fn search(
    a: &Picture,
    b: &Picture,
    quick: Option<Proposal>,
    ignored: Option<&Homography>,
    settings: &AlignSettings,
) -> Result<Alignment, AlignError> {
    let mut failure = AlignError::Unmatched;
    let mut verify = |proposal: Option<Proposal>, effort| match proposal?.verify(a, b, effort, settings.seed) {
        // Stop on repetitive texture, since a slower search could succeed only by missing the competing alignments.
        outcome @ (Ok(_) | Err(AlignError::Repeating)) => Some(outcome),
        Err(AlignError::Unmatched) => None,
        Err(error) => {
            failure = error;
            None
        }
    };

    let mut upright = [a.quick_features(), b.quick_features()];
    let mut found = verify(quick, Effort::Quick);
    let mut try_features =
        |from: &FeatureSet, to: &FeatureSet, effort| verify(Proposal::new([from, to], ignored, settings.seed), effort);
    if found.is_none() && settings.effort >= Effort::Dense {
        upright = [a.dense_features(), b.dense_features()];
        found = try_features(upright[0], upright[1], Effort::Dense);
    }
    if let Some(blank) = upright.iter().position(|view| view.features.len() < MIN_INLIERS) {
        return Err(AlignError::Featureless { is_first: blank == 0 });
    }
    if found.is_none() && settings.effort >= Effort::Tilted {
        found = feature_set::tilts().find_map(|tilt| {
            try_features(&FeatureSet::tilted(a, tilt), b.quick_features(), Effort::Tilted)
                .or_else(|| try_features(a.quick_features(), &FeatureSet::tilted(b, tilt), Effort::Tilted))
        });
    }
    found.unwrap_or(Err(failure))
}
