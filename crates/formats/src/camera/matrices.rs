//! Builds a camera and its calibration from the matrices that ROS and OpenCV use: K (intrinsics), R (rectification) and
//! P (projection). It serves both calibration files and `CameraInfo` messages.

use viewcast_core::{Calibration, Camera, InvalidInput, Lens, Transform};

use crate::{error::ReadError, ros};

/// A skew below this fraction of fx is ignored.
const MAX_SKEW: f64 = 0.01;
/// If the principal point is off centre by more than this fraction of the image along both axes, the calibration is for
/// another resolution.
const MAX_DECENTRING: f64 = 0.2;

pub(super) struct Matrices<'a> {
    /// The width and height of the whole sensor.
    pub size: [u32; 2],
    /// The name of K's key in the file, and its numbers.
    pub k: (&'a str, Vec<f64>),
    pub binning: [u32; 2],
    pub region: Region,
}

/// The part of the sensor that is read out. All zeros mean the whole sensor.
pub(super) struct Region {
    pub offset: [u32; 2],
    pub size: [u32; 2],
}

impl ros::CameraInfo {
    /// Returns the calibration that undistorts and rectifies the camera's images.
    pub fn calibration(&self) -> Result<Calibration, InvalidInput> {
        let ros::RegionOfInterest { x_offset, y_offset, height, width, .. } = self.roi;
        let matrices = Matrices {
            size: [self.width, self.height],
            k: ("k", self.k.into()),
            binning: [self.binning_x, self.binning_y],
            region: Region { offset: [x_offset, y_offset], size: [width, height] },
        };
        let found = lens(&self.distortion_model, &self.d).and_then(|lens| matrices.calibration(lens, &self.r, &self.p));
        found.map_err(|error| InvalidInput::new("the CameraInfo:", error.into_problem()))
    }
}

pub(super) fn lens(model: &str, terms: &[f64]) -> Result<Lens, ReadError> {
    match (model, terms.len()) {
        ("", 4) if terms != [0.0; 4] => Err(ReadError::new(
            "has 4 distortion coefficients, which may be a fisheye's; add distortion_model, as plumb_bob or equidistant",
        )),
        ("", _) => Ok(Lens::named("plumb_bob", terms)?),
        _ => Ok(Lens::named(model, terms)?),
    }
}

impl Matrices<'_> {
    pub(super) fn camera(&self) -> Result<Camera, ReadError> {
        let (focal, centre) = intrinsics(self.k.0, &self.k.1)?;
        let camera = self.cropped_and_binned((focal, centre))?;

        let offsets = [0, 1].map(|axis| ((centre[axis] + 0.5) / f64::from(self.size[axis]) - 0.5).abs());
        if offsets.iter().any(|&offset| offset > 0.5) || offsets.iter().all(|&offset| offset > MAX_DECENTRING) {
            let [width, height] = self.size;
            return Err(ReadError::new(format!(
                "{} has its centre at {centre:?}, which does not fit an image of {width} x {height} pixels; give the \
                 size that was calibrated, with any crop as roi and any reduction as binning_x and binning_y",
                self.k.0
            )));
        }
        Ok(camera)
    }

    /// Builds the calibration. For a monocular camera, R and P may be absent or all zeros.
    pub(super) fn calibration(&self, lens: Lens, r: &[f64], p: &[f64]) -> Result<Calibration, ReadError> {
        let is_unset = |matrix: &[f64]| matrix.iter().all(|&entry| entry == 0.0);
        let rotation = match *r {
            _ if is_unset(r) => Transform::IDENTITY.rotation,
            [a, b, c, d, e, f, g, h, i] => [[a, b, c], [d, e, f], [g, h, i]],
            _ => return Err(ReadError::new(format!("rectification_matrix must have 9 numbers, but has {}", r.len()))),
        };

        let (rectified, baseline) = match *p {
            _ if is_unset(p) => (self.camera()?, 0.0),
            [fx, skew, cx, shift, 0.0, fy, cy, rise, 0.0, 0.0, 1.0, _] if rise.abs() <= 1e-3 * fy.abs() => {
                let matrix = intrinsics("projection_matrix", &[fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0])?;
                (self.cropped_and_binned(matrix)?, 0.0 - shift / fx)
            }
            _ => {
                let layout = "[fx, 0, cx, -fx * baseline, 0, fy, cy, 0, 0, 0, 1, 0]";
                let p = &p[..p.len().min(16)];
                return Err(ReadError::new(format!("projection_matrix must be {layout}, side by side, not {p:?}")));
            }
        };
        Ok(Calibration::new(self.camera()?, lens)?.rectified_by(rotation, rectified, baseline)?)
    }

    /// Applies the region of interest and the binning to the sensor's intrinsics.
    fn cropped_and_binned(&self, (focal, centre): ([f64; 2], [f64; 2])) -> Result<Camera, ReadError> {
        let sensor = self.size;
        let Region { offset, size } = &self.region;
        let size = if *size == [0; 2] { sensor } else { *size };
        if (0..2).any(|axis| offset[axis].saturating_add(size[axis]) > sensor[axis]) {
            return Err(ReadError::new(format!(
                "roi must lie within the image's {} x {} pixels",
                sensor[0], sensor[1]
            )));
        }

        // The calibration is that of the whole sensor. This is how ROS's image_geometry adapts it to cropped and binned
        // images.
        let binning = self.binning.map(|pixels| pixels.max(1));
        let [width, height] = [0, 1].map(|axis| (size[axis] / binning[axis]) as usize);
        let focal = [0, 1].map(|axis| focal[axis] / f64::from(binning[axis]));
        let centre = [0, 1].map(|axis| (centre[axis] - f64::from(offset[axis])) / f64::from(binning[axis]));
        Ok(Camera::new(width, height, focal, centre)?)
    }
}

/// Returns `[fx, fy]` and `[cx, cy]` from a camera matrix.
fn intrinsics(key: &str, matrix: &[f64]) -> Result<([f64; 2], [f64; 2]), ReadError> {
    const LAYOUT: &str = "[fx, 0, cx, 0, fy, cy, 0, 0, 1]";
    let problem = match *matrix {
        [0.0, _, _, _, 0.0, _, _, _, _] => "is zero, which marks an uncalibrated camera; calibrate it first".into(),
        [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0] => {
            "is the identity, which marks an uncalibrated camera; calibrate it first".into()
        }
        [fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0] if skew == 0.0 || skew.abs() <= MAX_SKEW * fx.abs() => {
            return Ok(([fx, fy], [cx, cy]));
        }
        [_, _, _, _, _, _, _, _, _] => format!("must be {LAYOUT}, row by row, not {matrix:?}"),
        _ => format!("must have the 9 numbers {LAYOUT}, but has {}", matrix.len()),
    };
    Err(ReadError::new(format!("{key} {problem}")))
}
