//! ROS `camera_info` in YAML: a calibration file, or a message echoed from a topic.

use std::path::Path;

use serde::{Deserialize, de::DeserializeOwned};
use viewcast_core::{Calibration, Camera, InvalidInput, Lens};

use crate::error::{Fault, FormatError, excerpt};
use crate::ros;
use crate::text::{self, SETTINGS_LIMIT, Undecodable};

const EXPECTED: &str = "a ROS camera_info file has image_width, image_height and camera_matrix, \
                        and an echoed message has width, height and k";

/// Skew, as a share of fx, that is small enough to leave out like the distortion.
const NEGLIGIBLE_SKEW: f64 = 0.01;

#[derive(Deserialize)]
#[serde(expecting = "the keys of a camera")]
struct CameraInfo {
    #[serde(alias = "width")]
    image_width: Option<f64>,
    #[serde(alias = "height")]
    image_height: Option<f64>,
    camera_matrix: Option<Matrix>,
    #[serde(alias = "K")]
    k: Option<Vec<f64>>,
    #[serde(default)]
    binning_x: u32,
    #[serde(default)]
    binning_y: u32,
    #[serde(default)]
    roi: Region,
}

/// The keys that only undistortion needs.
#[derive(Deserialize)]
struct Distortion {
    distortion_model: Option<String>,
    distortion_coefficients: Option<Matrix>,
    #[serde(alias = "D")]
    d: Option<Vec<f64>>,
    rectification_matrix: Option<Matrix>,
    #[serde(alias = "R")]
    r: Option<Vec<f64>>,
    projection_matrix: Option<Matrix>,
    #[serde(alias = "P")]
    p: Option<Vec<f64>>,
}

#[derive(Deserialize)]
struct Matrix {
    data: Vec<f64>,
}

/// The part of the sensor that is read out. All zeros stand for the whole of it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Region {
    x_offset: u32,
    y_offset: u32,
    width: u32,
    height: u32,
}

/// Reads a ROS `camera_info` calibration file, or the output of `ros2 topic echo` or `rostopic echo`.
///
/// The result is the pinhole camera of the camera matrix K, whose images are the undistorted ones. The distortion,
/// rectification and projection are not used.
pub fn read_camera(file: &Path) -> Result<Camera, FormatError> {
    text::read(file, SETTINGS_LIMIT, Undecodable::Replace)
        .and_then(|text| parse::<CameraInfo>(&text)?.camera())
        .map_err(|fault| fault.in_file(file))
}

/// Reads the same files with their lens, rectification and projection, which undistort a real camera's images.
pub fn read_calibration(file: &Path) -> Result<Calibration, FormatError> {
    let calibrate = |text: String| {
        let Distortion { distortion_model, distortion_coefficients, d, rectification_matrix, r, projection_matrix, p } =
            parse(&text)?;
        let is_bent = distortion_model.as_ref().is_some_and(|model| !["", "none"].contains(&model.as_str()));
        if is_bent && distortion_coefficients.is_none() && d.is_none() {
            return Err(Fault::new("has a distortion_model, but no distortion_coefficients (or d)"));
        }
        let [d, r, p] = [(distortion_coefficients, d), (rectification_matrix, r), (projection_matrix, p)]
            .map(|(matrix, list)| matrix.map(|it| it.data).or(list).unwrap_or_default());
        parse::<CameraInfo>(&text)?.calibration(lens(&distortion_model.unwrap_or_default(), &d)?, &r, &p)
    };
    text::read(file, SETTINGS_LIMIT, Undecodable::Replace).and_then(calibrate).map_err(|fault| fault.in_file(file))
}

impl ros::CameraInfo {
    /// What undistorts and rectifies its camera's images.
    pub fn calibration(&self) -> Result<Calibration, InvalidInput> {
        let ros::RegionOfInterest { x_offset, y_offset, height, width, .. } = self.roi;
        let info = CameraInfo {
            image_width: Some(self.width.into()),
            image_height: Some(self.height.into()),
            camera_matrix: None,
            k: Some(self.k.into()),
            binning_x: self.binning_x,
            binning_y: self.binning_y,
            roi: Region { x_offset, y_offset, width, height },
        };
        let calibration = lens(&self.distortion_model, &self.d).and_then(|it| info.calibration(it, &self.r, &self.p));
        calibration.map_err(|fault| InvalidInput::new("the CameraInfo:", fault.into_problem()))
    }
}

fn lens(model: &str, terms: &[f64]) -> Result<Lens, Fault> {
    let is_zero_from = |index: usize| terms.iter().skip(index).all(|&term| term == 0.0);
    let term = |index: usize| terms.get(index).copied().unwrap_or(0.0);
    match model {
        "equidistant" | "fisheye" if terms.len() >= 4 && is_zero_from(4) => {
            Ok(Lens::Equidistant(std::array::from_fn(term)))
        }
        "equidistant" | "fisheye" => Err(Fault::new(format!("an equidistant lens has 4 coefficients, not {terms:?}"))),
        "" | "none" | "plumb_bob" | "rational_polynomial" | "radtan" if is_zero_from(0) => Ok(Lens::Pinhole),
        "plumb_bob" | "rational_polynomial" | "radtan" if terms.len() >= 4 && is_zero_from(8) => {
            Ok(Lens::RadialTangential(std::array::from_fn(term)))
        }
        // Four could be a fisheye's.
        "" if terms.len() >= 5 && is_zero_from(8) => Ok(Lens::RadialTangential(std::array::from_fn(term))),
        _ => Err(Fault::new(format!(
            "distortion_model is {} with {} coefficients; it must be plumb_bob or rational_polynomial with 4 to 8, or \
             equidistant with 4",
            excerpt(model),
            terms.len()
        ))),
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, Fault> {
    if text.trim().is_empty() {
        return Err(Fault::new(format!("is empty; {EXPECTED}")));
    }
    serde_saphyr::from_str(&first_document(text)).map_err(|error| {
        let message = error.without_snippet().render_with_formatter(&serde_saphyr::UserMessageFormatter);
        let Some(location) = error.location() else { return Fault::new(format!("{message}; {EXPECTED}")) };
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = cause
            .replace("invalid floating point", "expected a number, without quotes or a unit,")
            .replace("expected mapping start", "expected `key: value`");
        Fault::new(format!("{cause} at column {}; {EXPECTED}", location.column())).on_line(location.line() as usize)
    })
}

/// An echo repeats its message until it is interrupted, so the last one may be incomplete. Lines keep their numbers.
fn first_document(text: &str) -> String {
    let mut document = String::new();
    let mut started = false;
    for line in text.lines() {
        let is_separator = line.trim_end() == "---";
        if is_separator && started {
            break;
        }
        // OpenCV's `%YAML:1.0` is not a valid directive.
        if !is_separator && !line.starts_with("%YAML") {
            started |= !matches!(line.trim_start().chars().next(), None | Some('#'));
            document.push_str(line);
        }
        document.push('\n');
    }
    document
}

impl CameraInfo {
    /// An R or a P of zeros, or none, is what a camera on its own may have.
    fn calibration(&self, lens: Lens, r: &[f64], p: &[f64]) -> Result<Calibration, Fault> {
        let is_unset = |matrix: &[f64]| matrix.iter().all(|&entry| entry == 0.0);
        let rotation = match *r {
            _ if is_unset(r) => viewcast_core::Transform::IDENTITY.rotation,
            [a, b, c, d, e, f, g, h, i] => [[a, b, c], [d, e, f], [g, h, i]],
            _ => return Err(Fault::new(format!("rectification_matrix must have 9 numbers, but has {}", r.len()))),
        };
        let (rectified, baseline) = match *p {
            _ if is_unset(p) => (self.camera()?, 0.0),
            [fx, skew, cx, shift, 0.0, fy, cy, rise, 0.0, 0.0, 1.0, _] if rise.abs() <= 1e-3 * fy.abs() => {
                let matrix = intrinsics("projection_matrix", &[fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0])?;
                (self.as_read_out(matrix)?, 0.0 - shift / fx)
            }
            _ => {
                let layout = "[fx, 0, cx, -fx * baseline, 0, fy, cy, 0, 0, 0, 1, 0]";
                return Err(Fault::new(format!("projection_matrix must be {layout}, side by side, not {p:?}")));
            }
        };
        Ok(Calibration::new(self.camera()?, lens)?.rectified_by(rotation, rectified, baseline)?)
    }

    fn camera(&self) -> Result<Camera, Fault> {
        let matrix = match (&self.camera_matrix, &self.k) {
            (Some(matrix), _) => intrinsics("camera_matrix", &matrix.data)?,
            (None, Some(matrix)) => intrinsics("k", matrix)?,
            (None, None) => return Err(Fault::new(format!("has no camera_matrix; {EXPECTED}"))),
        };
        self.as_read_out(matrix)
    }

    fn as_read_out(&self, (focal, centre): ([f64; 2], [f64; 2])) -> Result<Camera, Fault> {
        let sensor = [side("image_width", self.image_width)?, side("image_height", self.image_height)?];
        let (offset, size) = self.roi.within(sensor)?;
        // The calibration is that of the whole sensor. This is how ROS's image_geometry adapts it to the images.
        let binning = [self.binning_x.max(1), self.binning_y.max(1)];
        let [width, height] = [0, 1].map(|axis| (size[axis] / binning[axis]) as usize);
        let focal = [0, 1].map(|axis| focal[axis] / f64::from(binning[axis]));
        let centre = [0, 1].map(|axis| (centre[axis] - f64::from(offset[axis])) / f64::from(binning[axis]));
        Ok(Camera::new(width, height, focal, centre)?)
    }
}

impl Region {
    /// The offset and the size.
    fn within(&self, sensor: [u32; 2]) -> Result<([u32; 2], [u32; 2]), Fault> {
        let offset = [self.x_offset, self.y_offset];
        let size = if (self.width, self.height) == (0, 0) { sensor } else { [self.width, self.height] };
        if (0..2).any(|axis| offset[axis].saturating_add(size[axis]) > sensor[axis]) {
            return Err(Fault::new(format!("roi must lie within the image's {} x {} pixels", sensor[0], sensor[1])));
        }
        Ok((offset, size))
    }
}

fn side(key: &str, pixels: Option<f64>) -> Result<u32, Fault> {
    match pixels {
        Some(pixels) if pixels >= 1.0 && f64::from(pixels as u32) == pixels => Ok(pixels as u32),
        Some(pixels) => Err(Fault::new(format!("{key} must be a positive whole number of pixels, not {pixels:?}"))),
        None => Err(Fault::new(format!("has no {key}; {EXPECTED}"))),
    }
}

/// `[fx, fy]` and `[cx, cy]`.
fn intrinsics(key: &str, matrix: &[f64]) -> Result<([f64; 2], [f64; 2]), Fault> {
    const LAYOUT: &str = "[fx, 0, cx, 0, fy, cy, 0, 0, 1]";
    let problem = match *matrix {
        [0.0, _, _, _, 0.0, _, _, _, _] => "is zero, which marks an uncalibrated camera; calibrate it first".into(),
        [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0] => {
            "is the identity, which marks an uncalibrated camera; calibrate it first".into()
        }
        [fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0] if skew == 0.0 || skew.abs() <= NEGLIGIBLE_SKEW * fx.abs() => {
            return Ok(([fx, fy], [cx, cy]));
        }
        [_, _, _, _, _, _, _, _, _] => format!("must be {LAYOUT}, row by row, not {matrix:?}"),
        _ => format!("must have the 9 numbers {LAYOUT}, but has {}", matrix.len()),
    };
    Err(Fault::new(format!("{key} {problem}")))
}
