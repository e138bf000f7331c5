//! Tracks one small patch from the first image (A) into the second (B) by Lucas-Kanade, to a fraction of a pixel and
//! regardless of lighting. Alignment refines and verifies its homography with these patches.

use nalgebra::{Matrix2, SVector};

use super::{
    Picture,
    homography::{Correspondence, Homography, Point},
};

const RADIUS: usize = 7;
pub(super) const SIDE: usize = 2 * RADIUS + 1;
/// A patch whose root-mean-square contrast is below this many grey levels has no texture.
const MIN_CONTRAST: f32 = 0.7;
const MIN_CORRELATION: f32 = 0.7;
/// A patch may move this many samples from where the homography predicts.
const MAX_SHIFT: f64 = 4.0;
/// A tracked patch agrees with a homography if it lies within this many samples of it.
const TOLERANCE: f64 = 1.5;

type Patch = SVector<f32, { SIDE * SIDE }>;

pub(super) enum PatchResult {
    /// The patch is masked or outside one of the images.
    Outside,
    /// The patch is flat or a straight edge, so it cannot be tracked.
    Textureless,
    Lost,
    Found(Correspondence),
}

impl PatchResult {
    pub fn pair(&self) -> Option<Correspondence> {
        if let Self::Found(pair) = self { Some(*pair) } else { None }
    }
}

/// Tracks the patch centred on `from`. Along each direction, its samples are `step` pixels apart in the coarser image.
pub(super) fn track(a: &Picture, b: &Picture, homography: &Homography, from: Point, step: f64) -> PatchResult {
    let Some(to) = homography.apply(from) else { return PatchResult::Outside };
    let Some(jacobian) = homography.jacobian(from) else { return PatchResult::Outside };
    let Some(stretch) = (jacobian.transpose() * jacobian).try_symmetric_eigen(f64::EPSILON, 50) else {
        return PatchResult::Outside;
    };

    let lengths = stretch.eigenvalues.map(|square| step * a.finest_step().max(b.finest_step() / square.sqrt()));
    let axes_in_a = stretch.eigenvectors * Matrix2::from_diagonal(&lengths);
    let axes_in_b = jacobian * axes_in_a;
    let in_a = |shift: Point| sample_patch(a, from + axes_in_a * shift, axes_in_a);
    let in_b = |shift: Point| sample_patch(b, to + axes_in_b * shift, axes_in_b);

    let Some(template) = in_a(Point::zeros()) else { return PatchResult::Outside };
    let Some(mut seen) = in_b(Point::zeros()) else { return PatchResult::Outside };
    let contrast = template.norm();
    if contrast < MIN_CONTRAST * SIDE as f32 {
        return PatchResult::Textureless;
    }

    let gradient = |axis: Point| Some((in_a(axis / 2.0)? - in_a(-axis / 2.0)?) / contrast);
    let Some(dx) = gradient(Point::x()) else { return PatchResult::Outside };
    let Some(dy) = gradient(Point::y()) else { return PatchResult::Outside };
    let structure_tensor = Matrix2::new(dx.dot(&dx), dx.dot(&dy), dx.dot(&dy), dy.dot(&dy)).cast::<f64>();
    let is_corner = structure_tensor.determinant() > 0.06 * structure_tensor.trace().powi(2);
    let Some(inverse) = structure_tensor.try_inverse().filter(|_| is_corner) else { return PatchResult::Textureless };

    // This is the Lucas-Kanade iteration, on patches that are normalised to unit length.
    let template = template / contrast;
    let mut shift = Point::zeros();
    for _ in 0..15 {
        let Some(normalised) = seen.try_normalize(1e-3) else { break };
        let correlation = normalised.dot(&template);
        let difference = template * correlation - normalised;
        let update = inverse * Point::new(dx.dot(&difference).into(), dy.dot(&difference).into());
        shift += update;
        if update.norm() < 0.01 && correlation >= MIN_CORRELATION {
            let tolerance = TOLERANCE * axes_in_b.determinant().abs().sqrt();
            return PatchResult::Found(Correspondence { from, to: to + axes_in_b * shift, tolerance });
        }
        match in_b(shift) {
            Some(next) if shift.norm() <= MAX_SHIFT && update.norm() >= 0.01 => seen = next,
            _ => break,
        }
    }
    PatchResult::Lost
}

/// Samples a patch along `axes`, and removes its shading. Returns `None` if any of it is unknown.
fn sample_patch(picture: &Picture, centre: Point, axes: Matrix2<f64>) -> Option<Patch> {
    let level = (picture.level_for(axes.determinant().abs().sqrt()) + 0.4) as usize;
    let patch = without_shading::<SIDE, { SIDE * SIDE }>(|offset| picture.sample(level, centre + axes * offset));
    patch[0].is_finite().then_some(patch)
}

/// Samples a square at offsets from its centre, and subtracts the plane that best fits the samples. Shading would
/// otherwise make unrelated squares correlate.
pub(super) fn without_shading<const WIDTH: usize, const AREA: usize>(
    sample: impl Fn(Point) -> f32,
) -> SVector<f32, AREA> {
    let offset = |index: usize| [index % WIDTH, index / WIDTH].map(|along| along as f32 - (WIDTH - 1) as f32 / 2.0);
    let mut samples = SVector::<f32, AREA>::from_fn(|index, _| sample(Point::from(offset(index).map(f64::from))));

    samples.add_scalar_mut(-samples.mean());
    for axis in 0..2 {
        let ramp = SVector::<f32, AREA>::from_fn(|index, _| offset(index)[axis]);
        samples -= ramp * (samples.dot(&ramp) / ramp.norm_squared());
    }
    samples
}
