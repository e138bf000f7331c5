//! Visual odometry on the camera's own frames.

mod corners;
mod ground;
mod motion;
mod patch;
mod plane;
mod stereo;
mod surface;
mod tracking;

use rayon::prelude::*;
use viewcast_core::{Frame, GreyImage, InvalidInput, Pointing, Rig, Transform};

pub use self::{ground::GroundOdometer, surface::surface_points};
use self::{motion::Solver, plane::Plane, stereo::Landmark};

/// The strongest landmarks, which are sought first and over a wide area.
const SCOUTS: usize = 100;
/// Radians by which the guess may be out, and pixels by which the first estimate may be.
const WIDE_SEARCH: f64 = 0.065;
const NARROW_SEARCH: f64 = 3.0;
/// Fewer inliers are a failure, and half as many are enough for a first estimate.
const MIN_INLIERS: usize = 15;

/// Measures the camera's motion from frame to frame. Implement it to bring your own odometry.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_perception::*}; }
/// use viewcast::{Frame, GreyImage, Pointing, Rig, Transform, odometry::*};
///
/// let random = std::iter::successors(Some(1u32), |it| Some(it.wrapping_mul(1_664_525).wrapping_add(1_013_904_223)));
/// let gravel: Vec<u8> = random.map(|it| (it >> 24) as u8).take(640 * 490).collect();
/// let from_row = |row: usize| GreyImage::new(640, 480, gravel[640 * row..][..640 * 480].to_vec());
///
/// // One camera looks straight down, and the ground moves 10 pixels down its image.
/// let (rig, down) = (Rig::default(), Pointing { pan: 0.0, tilt: 90f64.to_radians() });
/// let mut odometer = GroundOdometer::new(&rig)?;
/// odometer.track(&Frame::new(from_row(10)?, None), down, &Transform::IDENTITY);
/// let tracking = odometer.track(&Frame::new(from_row(0)?, None), down, &Transform::IDENTITY);
///
/// let metres = 10.0 * rig.camera_height / rig.camera.focal()[1];
/// assert!(tracking.motion.is_some_and(|motion| (motion.translation[1] + metres).abs() < 0.005));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Odometer: Send {
    /// Takes the next frame. `guess` is `last_from_this` for the left camera, by the wheels and the encoders.
    ///
    /// Whatever the outcome, the next motion is measured from this frame.
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking;
}

/// What an [`Odometer`] made of a frame.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tracking {
    /// `last_from_this` for the left camera. `None` if odometry failed, and for the first frame.
    pub motion: Option<Transform>,
    /// Features that agree with it.
    pub inliers: usize,
    /// Points that it saw, in this frame's left camera. Obstacles are found among them. There may be none.
    pub points: Vec<[f64; 3]>,
}

/// Stereo odometry by correlation. Each feature has its own depth and slope, so the ground need not be flat.
///
/// A frame with no right image, or of another size than the rig's, is a failure.
#[derive(Clone)]
pub struct StereoOdometer {
    rig: Rig,
    last: Option<(Plane, Vec<Landmark>)>,
}

impl StereoOdometer {
    /// An odometer that has seen nothing yet.
    pub fn new(rig: &Rig) -> Result<Self, InvalidInput> {
        rig.validate()?;
        Ok(Self { rig: rig.clone(), last: None })
    }

    fn plane(&self, image: &GreyImage) -> Option<Plane> {
        let camera = &self.rig.camera;
        ((image.width(), image.height()) == (camera.width(), camera.height())).then(|| Plane::new(image))
    }

    fn advance(
        &mut self,
        image: Option<Plane>,
        pointing: Pointing,
        guess: &Transform,
        in_depth: impl Fn(&Rig, &Plane, [usize; 2]) -> Option<Landmark> + Sync,
    ) -> Tracking {
        let Some(image) = image else {
            self.last = None;
            return Tracking::default();
        };
        let measured = self.measure(&image, guess);
        let corners = corners::find(&image, &self.rig, pointing);
        let landmarks: Vec<_> = corners.par_iter().filter_map(|&pixel| in_depth(&self.rig, &image, pixel)).collect();
        let points = landmarks.iter().map(|landmark| landmark.point(&self.rig, [0.0; 2])).collect();
        self.last = Some((image, landmarks));
        Tracking { motion: measured.map(|it| it.0), inliers: measured.map_or(0, |it| it.1), points }
    }

    fn measure(&self, image: &Plane, guess: &Transform) -> Option<(Transform, usize)> {
        let (last, landmarks) = self.last.as_ref()?;
        let solver = Solver::new(&self.rig);
        let seek = |landmarks: &[Landmark], motion: &Transform, reach: f64, slip: f64| -> Vec<_> {
            let search = tracking::Search { rig: &self.rig, last, image, motion, reach, slip };
            landmarks.par_iter().filter_map(|landmark| search.find(landmark)).collect()
        };
        let guess = guess.inverse();
        let wide = WIDE_SEARCH * self.rig.camera.focal()[0];
        let scouts = SCOUTS.min(landmarks.len());
        // Wheels that turn the body half round can be out by four times as much.
        [(scouts, wide), (landmarks.len(), wide), (scouts, 4.0 * wide)].into_iter().find_map(|(count, wide)| {
            let rough = solver.consensus(&seek(&landmarks[..count], &guess, wide, 0.15), &guess, MIN_INLIERS / 2)?;
            let (motion, inliers) = solver.refine(&seek(landmarks, &rough, NARROW_SEARCH, 0.0), &rough)?;
            (inliers >= MIN_INLIERS).then(|| (motion.inverse(), inliers))
        })
    }
}

impl Odometer for StereoOdometer {
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking {
        let right = frame.right.as_ref().and_then(|image| self.plane(image));
        let in_depth = |rig: &Rig, left: &Plane, pixel| stereo::landmark(rig, pointing, [left, right.as_ref()?], pixel);
        self.advance(self.plane(&frame.left).filter(|_| right.is_some()), pointing, guess, in_depth)
    }
}

impl std::fmt::Debug for StereoOdometer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StereoOdometer").field("rig", &self.rig).finish_non_exhaustive()
    }
}
