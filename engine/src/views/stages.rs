use viewcast_core::GreyImage;
use viewcast_shaders::layouts::{Feature, LandmarkQuery, Motion, PairJob};

use super::{pose::Pose, pyramid::Region, relief::DepthLattice, scene::Scene};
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
    /// From each row's pixels and its bits of known ground.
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

/// What a backend does for one scene, which each call is lent. Batches may be of any size.
pub trait Stages: Drawing + PlanarSolving {}

impl<T: Drawing + PlanarSolving> Stages for T {}

/// From poses to images, depths and features. Each pose takes the flat path if it can, and the relief path otherwise.
pub trait Drawing: Send {
    /// The image and its mask, with `noise` if asked.
    fn render(&mut self, scene: &Scene, poses: &[Pose], noisy: bool) -> Result<Vec<Rendering>>;
    /// `relief_scan` and `relief_lattice`, on any ground.
    fn depths(&mut self, scene: &Scene, poses: &[Pose]) -> Result<Vec<DepthLattice>>;
    /// The image, then `clearance` and `fast`.
    fn count_corners(&mut self, scene: &Scene, poses: &[Pose]) -> Result<Vec<u32>>;
    /// `visible`.
    fn count_landmarks(&mut self, points: &[u32], queries: &[LandmarkQuery]) -> Result<Vec<u32>>;
    /// Every stage from the image to `describe`, for up to so many features in each view.
    fn extract(&mut self, scene: &Scene, poses: &[Pose], max_features: u32) -> Result<Vec<Vec<Feature>>>;
    /// The same, for as many as the scene's settings give, into each pose's slot on the backend. The slots must differ.
    fn describe(&mut self, scene: &Scene, poses: &[Pose], slots: &[u32]) -> Result<()>;
    /// Takes a scene that differs from the last only in these regions of its map.
    fn update(&mut self, scene: &Scene, changed: &[Region]) -> Result<()>;
}

/// From the features in numbered slots to motions over a plane. It never sees a map or a pose.
pub trait PlanarSolving {
    /// `matching`, `ransac`, `pose` and `spread`.
    fn solve(&mut self, scene: &Scene, pairs: &[PairJob]) -> Result<Vec<Motion>>;
    /// Reads a slot.
    fn features(&mut self, slot: u32) -> Result<Vec<Feature>>;
    /// Fills a slot with features from elsewhere.
    #[cfg(feature = "internals")]
    fn store_features(&mut self, scene: &Scene, slot: u32, features: &[Feature]) -> Result<()>;
}
