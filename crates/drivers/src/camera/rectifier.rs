use viewcast_core::{Calibration, Camera, Frame, GreyImage, InvalidInput};
use viewcast_hal::{DeviceError, Optics};

const MAX_ZOOM: f64 = 8.0;
const ONE: u32 = 256;

/// Undistorts a camera's images, and rectifies a pair's.
///
/// The result is the left calibration's pinhole camera, zoomed in as far as it takes for every pixel to show the scene.
/// A black border would have corners of its own, and would be painted onto the map.
#[derive(Clone)]
pub struct Rectifier {
    optics: Optics,
    eyes: Vec<Eye>,
}

#[derive(Clone)]
struct Eye {
    size: [usize; 2],
    /// For each pixel of the result, its place in the raw image in 256ths of a pixel.
    places: Vec<[u32; 2]>,
}

impl Rectifier {
    /// For one camera, or for the left and the right one of a pair that was calibrated together.
    pub fn new(calibrations: &[Calibration]) -> Result<Self, InvalidInput> {
        let refuse = |problem: &str| Err(InvalidInput::new("calibrations", problem));
        let baseline = match calibrations {
            [_] => None,
            [left, right] if right.baseline() - left.baseline() >= 1e-3 => Some(right.baseline() - left.baseline()),
            [left, right] if left.baseline() > right.baseline() => return refuse("must give the left camera first"),
            [_, _] => return refuse("have no baseline: the right one's P must hold -fx * baseline, as a pair's does"),
            [] => return refuse("is empty; give one camera's calibration, or a left and a right one's"),
            _ => return refuse("must be one camera's, or a left and a right one's"),
        };
        if let Some(raw) = calibrations.iter().map(Calibration::raw).find(|raw| !is_centred(raw)) {
            let size = [raw.width(), raw.height()];
            let centre = raw.centre();
            return refuse(&format!(
                "put the principal point of {size:?} pixels at {centre:?}; were they scaled in part?"
            ));
        }
        let wide = calibrations[0].rectified();
        let zoomed =
            |zoom: f64| Camera::new(wide.width(), wide.height(), wide.focal().map(|it| it * zoom), wide.centre());
        let is_filled = |zoom: f64| zoomed(zoom).is_ok_and(|camera| calibrations.iter().all(|it| it.fills(&camera)));
        let mut short = 1.0;
        let mut enough = if is_filled(1.0) { 1.0 } else { MAX_ZOOM };
        if !is_filled(enough) {
            return refuse("leave the undistorted image empty; check the lens's model and its coefficients");
        }
        while enough - short > 1e-4 {
            let middle = (short + enough) / 2.0;
            *(if is_filled(middle) { &mut enough } else { &mut short }) = middle;
        }
        let model = zoomed(enough)?;
        let eyes = calibrations.iter().map(|calibration| Eye::new(calibration, &model)).collect();
        Ok(Self { optics: Optics::new(model, baseline), eyes })
    }

    /// What its frames are like.
    pub fn optics(&self) -> &Optics {
        &self.optics
    }

    /// Takes an image from each camera, or a pair's two side by side in one.
    pub fn rectify(&self, images: &[GreyImage]) -> Result<Frame, DeviceError> {
        let sizes: Vec<_> = images.iter().map(|image| [image.width(), image.height()]).collect();
        let expected = match &self.eyes[..] {
            [left, right] if images.len() == 1 => vec![[left.size[0] + right.size[0], left.size[1].max(right.size[1])]],
            eyes => eyes.iter().map(|eye| eye.size).collect(),
        };
        if sizes != expected {
            let [found, due] =
                [sizes, expected].map(|all| all.iter().map(|[x, y]| format!("{x} x {y}")).collect::<Vec<_>>());
            let found = found.join(" and ");
            let due = due.join(" and ");
            return Err(DeviceError::Failed(format!(
                "its images are {found} pixels, and the calibration is for {due}"
            )));
        }
        let model = &self.optics.model;
        let mut frames = Vec::new();
        for (index, eye) in self.eyes.iter().enumerate() {
            let (image, left) = images.get(index).map_or((&images[0], self.eyes[0].size[0]), |image| (image, 0));
            let pixels = eye.sample(&image.pixels()[left..], image.width());
            frames.push(
                GreyImage::new(model.width(), model.height(), pixels)
                    .map_err(|it| DeviceError::Failed(it.to_string()))?,
            );
        }
        Ok(Frame::new(frames.remove(0), frames.pop()))
    }

    /// Refuses more sources than there are cameras.
    pub(crate) fn check_sources(&self, name: &str, count: usize) -> Result<(), InvalidInput> {
        match (1..=self.eyes.len()).contains(&count) {
            true => Ok(()),
            false => {
                Err(InvalidInput::new(name, "must be one, or with a pair's two calibrations or names, one or two"))
            }
        }
    }
}

/// Within the middle four fifths.
fn is_centred(camera: &Camera) -> bool {
    [camera.width(), camera.height()]
        .into_iter()
        .zip(camera.centre())
        .all(|(side, at)| (at / side as f64 - 0.5).abs() <= 0.4)
}

fn source(calibration: &Calibration, camera: &Camera, pixel: [usize; 2]) -> Option<[f64; 2]> {
    let [x, y] = [0, 1].map(|axis| (pixel[axis] as f64 - camera.centre()[axis]) / camera.focal()[axis]);
    calibration.project([x, y, 1.0])
}

impl Eye {
    fn new(calibration: &Calibration, camera: &Camera) -> Self {
        let size = [calibration.raw().width(), calibration.raw().height()];
        let place = |index: usize| {
            let found =
                source(calibration, camera, [index % camera.width(), index / camera.width()]).unwrap_or_default();
            [0, 1].map(|axis| (found[axis].clamp(0.0, size[axis] as f64 - 1.0) * f64::from(ONE)).round() as u32)
        };
        Self { size, places: (0..camera.width() * camera.height()).map(place).collect() }
    }

    fn sample(&self, pixels: &[u8], stride: usize) -> Vec<u8> {
        let bilinear = |&[x, y]: &[u32; 2]| {
            let at = |column: u32, row: u32| u32::from(pixels[row as usize * stride + column as usize]);
            let along = |row: u32| at(x / ONE, row) * (ONE - x % ONE) + at(x.div_ceil(ONE), row) * (x % ONE);
            ((along(y / ONE) * (ONE - y % ONE) + along(y.div_ceil(ONE)) * (y % ONE) + ONE * ONE / 2) / (ONE * ONE))
                as u8
        };
        self.places.iter().map(bilinear).collect()
    }
}

impl std::fmt::Debug for Rectifier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Rectifier").field(&self.optics).finish()
    }
}
