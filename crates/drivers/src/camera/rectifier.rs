//! Undistorts and rectifies the raw images of every camera driver, through a lookup table that is built once from the
//! calibration.

use viewcast_core::{Calibration, Camera, Frame, GreyImage, InvalidInput};
use viewcast_hal::{DeviceError, Optics};

const MAX_ZOOM: f64 = 8.0;
/// The lookup table divides each pixel into this many steps.
const SUBPIXELS: u32 = 256;

/// Undistorts a camera's images, and rectifies a pair's.
///
/// The result is the left calibration's pinhole camera, zoomed in as far as it takes for every pixel to show the scene.
/// A black border would have corners of its own, and would be painted onto the map.
#[derive(Clone)]
pub struct Rectifier {
    optics: Optics,
    tables: Vec<LookupTable>,
}

#[derive(Clone)]
struct LookupTable {
    size: [usize; 2],
    /// For each pixel of the result, its position in the raw image in 256ths of a pixel.
    positions: Vec<[u32; 2]>,
}

impl Rectifier {
    /// Builds the tables for one camera, or for the left and the right one of a pair that was calibrated together.
    pub fn new(calibrations: &[Calibration]) -> Result<Self, InvalidInput> {
        let invalid = |problem: &str| Err(InvalidInput::new("calibrations", problem));
        let baseline = match calibrations {
            [_] => None,
            [left, right] if right.baseline() - left.baseline() >= 1e-3 => Some(right.baseline() - left.baseline()),
            [left, right] if left.baseline() > right.baseline() => return invalid("must give the left camera first"),
            [_, _] => return invalid("have no baseline: the right one's P must hold -fx * baseline, as a pair's does"),
            [] => return invalid("is empty; give one camera's calibration, or a left and a right one's"),
            _ => return invalid("must be one camera's, or a left and a right one's"),
        };

        if let Some(raw) = calibrations.iter().map(Calibration::raw).find(|raw| !is_centred(raw)) {
            let size = [raw.width(), raw.height()];
            let centre = raw.centre();
            return invalid(&format!(
                "put the principal point of {size:?} pixels at {centre:?}; were they scaled in part?"
            ));
        }

        let unzoomed = calibrations[0].rectified();
        let zoomed = |zoom: f64| {
            Camera::new(unzoomed.width(), unzoomed.height(), unzoomed.focal().map(|it| it * zoom), unzoomed.centre())
        };
        let is_filled = |zoom: f64| zoomed(zoom).is_ok_and(|camera| calibrations.iter().all(|it| it.fills(&camera)));

        // Bisection finds the smallest zoom at which every pixel shows the scene.
        let mut too_wide = 1.0;
        let mut enough = if is_filled(1.0) { 1.0 } else { MAX_ZOOM };
        if !is_filled(enough) {
            return invalid("leave the undistorted image empty; check the lens's model and its coefficients");
        }
        while enough - too_wide > 1e-4 {
            let middle = (too_wide + enough) / 2.0;
            if is_filled(middle) {
                enough = middle;
            } else {
                too_wide = middle;
            }
        }

        let model = zoomed(enough)?;
        let tables = calibrations.iter().map(|calibration| LookupTable::new(calibration, &model)).collect();
        Ok(Self { optics: Optics::new(model, baseline), tables })
    }

    /// The geometry of the rectified frames.
    pub fn optics(&self) -> &Optics {
        &self.optics
    }

    /// Rectifies one image from each camera, or a single image that holds a stereo pair side by side.
    pub fn rectify(&self, images: &[GreyImage]) -> Result<Frame, DeviceError> {
        let sizes: Vec<_> = images.iter().map(|image| [image.width(), image.height()]).collect();
        let expected = match &self.tables[..] {
            [left, right] if images.len() == 1 => vec![[left.size[0] + right.size[0], left.size[1].max(right.size[1])]],
            tables => tables.iter().map(|table| table.size).collect(),
        };
        if sizes != expected {
            let found = describe_sizes(&sizes);
            let calibrated = describe_sizes(&expected);
            return Err(DeviceError::Failed(format!(
                "its images are {found} pixels, and the calibration is for {calibrated}"
            )));
        }

        let model = &self.optics.model;
        let mut frames = Vec::new();
        for (index, table) in self.tables.iter().enumerate() {
            let (image, left) = match images.get(index) {
                Some(image) => (image, 0),
                None => (&images[0], self.tables[0].size[0]),
            };
            let pixels = table.sample(&image.pixels()[left..], image.width());
            frames.push(
                GreyImage::new(model.width(), model.height(), pixels)
                    .map_err(|it| DeviceError::Failed(it.to_string()))?,
            );
        }
        Ok(Frame::new(frames.remove(0), frames.pop()))
    }

    /// Refuses more sources than there are cameras.
    pub(crate) fn check_sources(&self, name: &str, count: usize) -> Result<(), InvalidInput> {
        if !(1..=self.tables.len()).contains(&count) {
            return Err(InvalidInput::new(name, "must be one, or with a pair's two calibrations or names, one or two"));
        }
        Ok(())
    }
}

fn describe_sizes(sizes: &[[usize; 2]]) -> String {
    sizes.iter().map(|[width, height]| format!("{width} x {height}")).collect::<Vec<_>>().join(" and ")
}

/// Whether the principal point lies within the middle four fifths of the image.
fn is_centred(camera: &Camera) -> bool {
    [camera.width(), camera.height()]
        .into_iter()
        .zip(camera.centre())
        .all(|(side, at)| (at / side as f64 - 0.5).abs() <= 0.4)
}

/// The position in the raw image that a pixel of the rectified camera shows.
fn raw_position(calibration: &Calibration, camera: &Camera, pixel: [usize; 2]) -> Option<[f64; 2]> {
    let [x, y] = [0, 1].map(|axis| (pixel[axis] as f64 - camera.centre()[axis]) / camera.focal()[axis]);
    calibration.project([x, y, 1.0])
}

impl LookupTable {
    fn new(calibration: &Calibration, camera: &Camera) -> Self {
        let size = [calibration.raw().width(), calibration.raw().height()];
        let position = |index: usize| {
            let found =
                raw_position(calibration, camera, [index % camera.width(), index / camera.width()]).unwrap_or_default();
            [0, 1].map(|axis| (found[axis].clamp(0.0, size[axis] as f64 - 1.0) * f64::from(SUBPIXELS)).round() as u32)
        };
        Self { size, positions: (0..camera.width() * camera.height()).map(position).collect() }
    }

    fn sample(&self, pixels: &[u8], stride: usize) -> Vec<u8> {
        let bilinear = |&[x, y]: &[u32; 2]| {
            let at = |column: u32, row: u32| u32::from(pixels[row as usize * stride + column as usize]);
            let blend = |low: u32, high: u32, position: u32| {
                let fraction = position % SUBPIXELS;
                low * (SUBPIXELS - fraction) + high * fraction
            };
            let along = |row: u32| blend(at(x / SUBPIXELS, row), at(x.div_ceil(SUBPIXELS), row), x);

            let scale = SUBPIXELS * SUBPIXELS;
            ((blend(along(y / SUBPIXELS), along(y.div_ceil(SUBPIXELS)), y) + scale / 2) / scale) as u8
        };
        self.positions.iter().map(bilinear).collect()
    }
}

impl std::fmt::Debug for Rectifier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Rectifier").field(&self.optics).finish()
    }
}
