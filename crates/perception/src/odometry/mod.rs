//! Implements visual odometry, which measures the camera's motion between the frames that a rover captures. Corners
//! with a known depth (landmarks) are tracked into the next frame, and a rigid motion is fitted to them.

mod corners;
mod ground;
mod motion;
mod patch;
mod prepared;
mod stereo;
mod surface;
mod tracking;

use rayon::prelude::*;
use viewcast_core::{Frame, GreyImage, InvalidInput, Pointing, Rig, Transform};

pub use self::{
    ground::GroundOdometer,
    surface::{faint_surface_points, surface_points},
};
use self::{
    motion::{Solution, Solver},
    prepared::PreparedImage,
    stereo::Landmark,
};

/// This many of the strongest landmarks are tracked first, over a wide area, for a first estimate of the motion.
const FIRST_PASS_LANDMARKS: usize = 100;
/// The guess may be wrong by this angle in radians, and by this fraction of its translation.
const MAX_GUESS_ANGLE: f64 = 0.065;
const MAX_WHEEL_SLIP: f64 = 0.15;
/// The first estimate may be wrong by this many pixels.
const MAX_ESTIMATE_ERROR: f64 = 3.0;
/// Odometry fails with fewer inliers than this. Half as many are enough for a first estimate.
const MIN_INLIERS: usize = 15;

/// Measures the camera's motion from frame to frame. Implement it to bring your own odometry.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_perception::*}; }
/// use viewcast::{Frame, GreyImage, Pointing, Rig, Transform, odometry::*};
///
/// let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
/// let random = std::iter::successors(Some(1u32), next);
/// let gravel: Vec<u8> = random.map(|state| (state >> 24) as u8).take(640 * 490).collect();
/// let from_row = |row: usize| GreyImage::new(640, 480, gravel[640 * row..][..640 * 480].to_vec());
///
/// // One camera looks straight down, and the ground moves 10 pixels down its image.
/// let rig = Rig::default();
/// let down = Pointing { pan: 0.0, tilt: 90f64.to_radians() };
/// let mut odometer = GroundOdometer::new(&rig)?;
/// odometer.track(&Frame::new(from_row(10)?, None), down, &Transform::IDENTITY);
/// let tracking = odometer.track(&Frame::new(from_row(0)?, None), down, &Transform::IDENTITY);
///
/// let metres = 10.0 * rig.camera_height / rig.camera.focal()[1];
/// assert!(tracking.motion.is_some_and(|motion| (motion.translation[1] + metres).abs() < 0.005));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Odometer: Send {
    /// Processes the next frame. `guess` is the left camera's `last_from_this`, from wheel odometry and the mast's
    /// encoders.
    ///
    /// Whatever the outcome, the next motion is measured from this frame.
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking;

    /// Says that the next frame does not follow the last, and comes from this rig. Its motion is not used. A robot with
    /// no mast calls this, when it changes its camera or turns to look around.
    fn restart(&mut self, _rig: &Rig) {}
}

/// An [`Odometer`]'s result for one frame.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tracking {
    /// `last_from_this` for the left camera. `None` if odometry failed, and for the first frame.
    pub motion: Option<Transform>,
    /// The covariance of the motion's fit: the translation along this camera's x, y and z in metres, and then the
    /// rotation about them in radians. Without it, a drive cannot say how uncertain its pose is.
    pub covariance: Option<[[f64; 6]; 6]>,
    /// The number of features that agree with the motion.
    pub inliers: usize,
    /// The 3D points that were measured, in this frame's left camera, for obstacle detection. There may be none.
    pub points: Vec<[f64; 3]>,
}

/// Stereo odometry by correlation. Each feature has its own depth and slope, so the ground need not be flat.
///
/// A frame with no right image, or of another size than the rig's, is a failure.
#[derive(Clone)]
pub struct StereoOdometer {
    rig: Rig,
    /// The last left image, and its landmarks.
    last: Option<(PreparedImage, Vec<Landmark>)>,
}

impl StereoOdometer {
    /// An odometer that has seen nothing yet.
    pub fn new(rig: &Rig) -> Result<Self, InvalidInput> {
        rig.validate()?;
        Ok(Self { rig: rig.clone(), last: None })
    }

    /// Returns `None` if the image is not of the rig's size.
    fn prepare(&self, image: &GreyImage) -> Option<PreparedImage> {
        let camera = &self.rig.camera;
        ((image.width(), image.height()) == (camera.width(), camera.height())).then(|| PreparedImage::new(image))
    }

    /// Measures the motion since the last frame, and keeps this one. `make_landmark` gives a corner its depth.
    fn advance(
        &mut self,
        image: Option<PreparedImage>,
        pointing: Pointing,
        guess: &Transform,
        make_landmark: impl Fn(&Rig, &PreparedImage, [usize; 2]) -> Option<Landmark> + Sync,
    ) -> Tracking {
        let Some(image) = image else {
            self.last = None;
            return Tracking::default();
        };

        let measured = self.measure(&image, guess);

        let corners = corners::find(&image, &self.rig, pointing);
        let landmarks: Vec<_> =
            corners.par_iter().filter_map(|&pixel| make_landmark(&self.rig, &image, pixel)).collect();
        let points = landmarks.iter().map(|landmark| landmark.point(&self.rig, [0.0; 2])).collect();
        self.last = Some((image, landmarks));
        match measured {
            Some(Solution { this_from_last, inliers, covariance }) => {
                Tracking { motion: Some(this_from_last.inverse()), covariance: Some(covariance), inliers, points }
            }
            None => Tracking { points, ..Tracking::default() },
        }
    }

    fn measure(&self, image: &PreparedImage, guess: &Transform) -> Option<Solution> {
        let (last, landmarks) = self.last.as_ref()?;
        let solver = Solver::new(&self.rig);
        let track = |landmarks: &[Landmark], this_from_last: &Transform, radius: f64, slip: f64| -> Vec<_> {
            let search = tracking::Search { rig: &self.rig, last, image, this_from_last, radius, slip };
            landmarks.par_iter().filter_map(|landmark| search.find(landmark)).collect()
        };

        let guess = guess.inverse();
        let wide = MAX_GUESS_ANGLE * self.rig.camera.focal()[0];
        let strongest = &landmarks[..FIRST_PASS_LANDMARKS.min(landmarks.len())];
        // The last attempt is for wheel odometry after a half turn in place, whose error can be four times as large.
        let attempts = [(strongest, wide), (&landmarks[..], wide), (strongest, 4.0 * wide)];
        attempts.into_iter().find_map(|(first_pass, radius)| {
            let rough = solver.ransac(&track(first_pass, &guess, radius, MAX_WHEEL_SLIP), &guess, MIN_INLIERS / 2)?;
            let solution = solver.refine(&track(landmarks, &rough, MAX_ESTIMATE_ERROR, 0.0), &rough)?;
            (solution.inliers >= MIN_INLIERS).then_some(solution)
        })
    }
}

impl Odometer for StereoOdometer {
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking {
        let right = frame.right.as_ref().and_then(|image| self.prepare(image));
        let make_landmark =
            |rig: &Rig, left: &PreparedImage, pixel| stereo::landmark(rig, pointing, [left, right.as_ref()?], pixel);
        self.advance(self.prepare(&frame.left).filter(|_| right.is_some()), pointing, guess, make_landmark)
    }

    fn restart(&mut self, rig: &Rig) {
        *self = Self { rig: rig.clone(), last: None };
    }
}

impl std::fmt::Debug for StereoOdometer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StereoOdometer").field("rig", &self.rig).finish_non_exhaustive()
    }
}
