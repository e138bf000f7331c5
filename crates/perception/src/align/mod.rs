//! Finds the homography between two pictures of a plane, or says why there is none.
//!
//! Matched features propose a homography, and patches across the whole overlap then refine it and put it to the test.
//! When that fails, the search starts again with more features, and then with simulated tilts.

pub(crate) mod blocks;
pub(crate) mod describe;
mod detect;
mod evidence;
pub(crate) mod homography;
mod matching;
mod patch;
mod picture;
mod plane;
mod proposal;
mod ransac;
mod refine;
mod unknown;
mod view;

use viewcast_core::InvalidInput;

pub use self::picture::Picture;
use self::{
    blocks::{Blocks, Likeness},
    homography::{Homography, Pair},
    proposal::{Proposal, median_shift},
    view::View,
};

/// Fewer feature matches than this agree by chance.
const MIN_INLIERS: usize = 7;
/// The pixels by which something that is fixed to the camera may shake.
const MAX_SHAKE: f64 = 4.0;
/// With fewer changed blocks than this, or a smaller share of the frame, the camera stood still and something passed.
const MIN_CHANGED_BLOCKS: usize = 8;
const MIN_CHANGED_SHARE: f64 = 1.0 / 3.0;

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
    pub(crate) pairs: Vec<Pair>,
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
    /// The scene has changed behind something that has not moved, and does not align.
    #[error("only what is fixed in the frame matches, such as the vehicle or a projector's dots, and not the scene")]
    Fixed,
    /// More than one homography fits.
    #[error("the scene repeats, so the images fit in more than one way")]
    Repeating,
}

/// The homography from `a`'s pixels to `b`'s. The work runs on the current rayon pool.
///
/// It is that of the scene, and not of what is fixed in the frame, such as the vehicle that carries the camera.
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

    let quick = Proposal::new([a.quick_view(), b.quick_view()], None, settings.seed);
    let behind = quick.as_ref().and_then(|it| align_behind_fixed(a, b, &it.homography, it.shift, settings));
    if let Some(outcome) = behind {
        return outcome;
    }

    let found = search(a, b, quick, None, settings)?;
    if found.effort == Effort::Quick {
        return Ok(found);
    }
    // Only the slower searches see features as small as a projector's dots.
    let shift = median_shift(found.pairs.iter().copied());
    align_behind_fixed(a, b, &Homography::from_rows(found.homography), shift, settings).unwrap_or(Ok(found))
}

/// `None` unless what is proposed has hardly moved, by `shift` pixels, and yet much of the frame has changed.
fn align_behind_fixed(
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
        let likenesses: Vec<_> = (0..blocks.count()).map(|at| blocks.compare(at, a, b, proposed)).collect();
        let fixed = blocks.fixed(&likenesses);
        let changed_blocks = likenesses.iter().filter(|&&likeness| likeness == Likeness::Changed).count();
        let changed_share = fixed.iter().filter(|&&is_fixed| !is_fixed).count() as f64 / fixed.len() as f64;
        (changed_blocks >= MIN_CHANGED_BLOCKS && changed_share >= MIN_CHANGED_SHARE).then_some((blocks, fixed))
    };
    // Dots or dust all over the frame hide a change from small blocks, but not from large ones.
    let (blocks, fixed) = find_fixed(Blocks::over(a)).or_else(|| find_fixed(Blocks::coarsely_over(a)))?;

    let [a, b] = [a, b].map(|picture| picture.without(|at| fixed[blocks.index_at(at)]));
    let ignored = Some(proposed);
    let quick = Proposal::new([a.quick_view(), b.quick_view()], ignored, settings.seed);
    match search(&a, &b, quick, ignored, settings) {
        Ok(found) if median_shift(found.pairs.iter().copied()) > shift + pixel => Some(Ok(found)),
        Err(AlignError::Repeating) => Some(Err(AlignError::Repeating)),
        // A slow scene may itself be what was proposed.
        _ => (shift < pixel).then_some(Err(AlignError::Fixed)),
    }
}

/// Tries the searches in turn, from the quick one's proposal. Matches that fit `ignored` are not used.
fn search(
    a: &Picture,
    b: &Picture,
    quick: Option<Proposal>,
    ignored: Option<&Homography>,
    settings: &AlignSettings,
) -> Result<Alignment, AlignError> {
    let mut failure = AlignError::Unmatched;
    let mut confirm = |proposal: Option<Proposal>, effort| match proposal?.confirm(a, b, effort, settings.seed) {
        // A slower search could only miss the other ways.
        settled @ (Ok(_) | Err(AlignError::Repeating)) => Some(settled),
        Err(AlignError::Unmatched) => None,
        Err(telling) => {
            failure = telling;
            None
        }
    };

    let mut upright = [a.quick_view(), b.quick_view()];
    let mut found = confirm(quick, Effort::Quick);
    let mut search =
        |from: &View, to: &View, effort| confirm(Proposal::new([from, to], ignored, settings.seed), effort);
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
    found.unwrap_or(Err(failure))
}
