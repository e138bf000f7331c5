//! The traits that the CPU and GPU backends implement for view scoring. `Renderer` turns camera poses into images,
//! depths and features, and `PlanarSolver` turns two views' features into a camera motion over flat ground.

use viewcast_core::GreyImage;
use viewcast_shaders::layouts::{Feature, LandmarkJob, LandmarkQuery, Motion, PairJob};

use super::{pose::CameraPose, pyramid::Region, relief::DepthLattice, scene::Scene, slots::PAIRS_PER_BATCH};
use crate::error::Result;

/// What a camera would see.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rendering {
    /// The view. The sky and unknown ground are 0.
    pub image: GreyImage,
    /// 255 where the view shows known ground, and otherwise 0.
    pub mask: GreyImage,
}

impl Rendering {
    /// Assembles a rendering from each row's pixels and its bits of known ground.
    pub(crate) fn from_rows<'a>(width: usize, rows: impl Iterator<Item = (&'a [u8], &'a [u32])>) -> Result<Self> {
        let mut image = Vec::new();
        let mut mask = Vec::new();
        for (pixels, known) in rows {
            mask.extend((0..width).map(|x| 255 * (known[x / 32] >> (x % 32) & 1) as u8));
            image.extend(pixels.iter().zip(&mask[mask.len() - width..]).map(|(pixel, known)| pixel & known));
        }
        let height = mask.len() / width;
        Ok(Self { image: GreyImage::new(width, height, image)?, mask: GreyImage::new(width, height, mask)? })
    }
}

/// The stages that a backend runs for one scene, which is passed to each call. Batches may be of any size.
pub trait Stages: Renderer + PlanarSolver {}

impl<T: Renderer + PlanarSolver> Stages for T {}

/// Turns poses into images, depths and features. Each pose uses the flat renderer if it can, and the relief renderer
/// otherwise.
pub trait Renderer: Send {
    /// Renders each image and its mask, with the sensor's noise if `noisy`.
    fn render(&mut self, scene: &Scene, poses: &[CameraPose], noisy: bool) -> Result<Vec<Rendering>>;
    /// Computes depths on any ground, by `relief_scan` and `relief_lattice`.
    fn depths(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<DepthLattice>>;
    /// Renders each image and counts its corners, by `clearance` and `fast`.
    fn count_corners(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<u32>>;
    /// Finds the map's corners in each square, by `landmarks`. Each is `x | y << 16` within its square.
    fn find_landmarks(&mut self, scene: &Scene, jobs: &[LandmarkJob]) -> Result<Vec<Vec<u32>>>;
    /// Counts the points within each query's sides, by `visible`.
    fn count_landmarks(&mut self, points: &[u32], queries: &[LandmarkQuery]) -> Result<Vec<u32>>;
    /// Runs every stage from rendering to `describe`, and returns up to `max_features` for each view.
    fn extract(&mut self, scene: &Scene, poses: &[CameraPose], max_features: u32) -> Result<Vec<Vec<Feature>>>;
    /// Like `extract`, but with the scene's limit on features, and stores them in each pose's slot on the backend. The
    /// slots must differ.
    fn describe(&mut self, scene: &Scene, poses: &[CameraPose], slots: &[u32]) -> Result<()>;
    /// Updates the backend after these regions of the scene's map have changed.
    fn update(&mut self, scene: &Scene, changed: &[Region]) -> Result<()>;
}

/// Turns the features in numbered slots into motions over a plane. It never sees a map or a pose.
pub trait PlanarSolver {
    /// Starts to solve each pair by `matching`, `ransac`, `pose` and `spread`, from what its slots hold at this call.
    /// Returns the motions that are ready, which may be those of earlier calls: each motion is returned once, in the
    /// order of submission. Until all have been, only `describe` may be called besides.
    fn submit_pairs(&mut self, scene: &Scene, pairs: &[PairJob]) -> Result<Vec<Motion>>;
    /// Waits for the motions that `submit_pairs` has not returned.
    fn finish_pairs(&mut self) -> Result<Vec<Motion>> {
        Ok(Vec::new())
    }
    /// How many pairs to submit at a time.
    fn pairs_per_batch(&self) -> usize {
        PAIRS_PER_BATCH
    }
    /// Submits the pairs, and waits for their motions.
    #[cfg(feature = "internals")]
    fn solve(&mut self, scene: &Scene, pairs: &[PairJob]) -> Result<Vec<Motion>> {
        Ok([self.submit_pairs(scene, pairs)?, self.finish_pairs()?].concat())
    }
    /// Reads a slot.
    fn features(&mut self, slot: u32) -> Result<Vec<Feature>>;
    /// Fills a slot with features from elsewhere.
    #[cfg(feature = "internals")]
    fn store_features(&mut self, scene: &Scene, slot: u32, features: &[Feature]) -> Result<()>;
}
