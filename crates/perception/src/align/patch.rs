//! Seeks one small patch of A in B, to a fraction of a pixel, whatever the lighting.

use nalgebra::{Matrix2, SVector};

use super::{
    Picture,
    homography::{Homography, Pair, Point},
};

const RADIUS: usize = 7;
pub(super) const SIDE: usize = 2 * RADIUS + 1;
/// In grey levels, as a root mean square.
const MIN_CONTRAST: f32 = 0.7;
const MIN_CORRELATION: f32 = 0.7;
/// How far a patch may travel, and how far it may end from a homography that it agrees with, in samples.
const MAX_SHIFT: f64 = 4.0;
const TOLERANCE: f64 = 1.5;

type Patch = SVector<f32, { SIDE * SIDE }>;

pub(super) enum Finding {
    /// The patch is not known in both pictures.
    Outside,
    /// It is flat or a straight edge, so it says nothing.
    Plain,
    Lost,
    Found(Pair),
}

impl Finding {
    pub fn pair(&self) -> Option<Pair> {
        if let Self::Found(pair) = self { Some(*pair) } else { None }
    }
}

/// Samples are `step` pixels apart in whichever picture is the coarser, direction by direction.
pub(super) fn seek(a: &Picture, b: &Picture, homography: &Homography, from: Point, step: f64) -> Finding {
    let (Some(to), Some(jacobian)) = (homography.apply(from), homography.jacobian(from)) else {
        return Finding::Outside;
    };
    let Some(stretch) = (jacobian.transpose() * jacobian).try_symmetric_eigen(f64::EPSILON, 50) else {
        return Finding::Outside;
    };
    let lengths = stretch.eigenvalues.map(|square| step * a.finest_step().max(b.finest_step() / square.sqrt()));
    let axes_in_a = stretch.eigenvectors * Matrix2::from_diagonal(&lengths);
    let axes_in_b = jacobian * axes_in_a;
    let in_a = |shift: Point| cut(a, from + axes_in_a * shift, axes_in_a);
    let in_b = |shift: Point| cut(b, to + axes_in_b * shift, axes_in_b);

    let (Some(template), Some(mut seen)) = (in_a(Point::zeros()), in_b(Point::zeros())) else {
        return Finding::Outside;
    };
    let contrast = template.norm();
    if contrast < MIN_CONTRAST * SIDE as f32 {
        return Finding::Plain;
    }
    let slope = |axis: Point| Some((in_a(axis / 2.0)? - in_a(-axis / 2.0)?) / contrast);
    let (Some(dx), Some(dy)) = (slope(Point::x()), slope(Point::y())) else { return Finding::Outside };
    let structure = Matrix2::new(dx.dot(&dx), dx.dot(&dy), dx.dot(&dy), dy.dot(&dy)).cast::<f64>();
    let is_corner = structure.determinant() > 0.06 * structure.trace().powi(2);
    let Some(inverse) = structure.try_inverse().filter(|_| is_corner) else { return Finding::Plain };

    // Lucas and Kanade's iteration, on patches of unit length.
    let template = template / contrast;
    let mut shift = Point::zeros();
    for _ in 0..15 {
        let Some(unit) = seen.try_normalize(1e-3) else { break };
        let correlation = unit.dot(&template);
        let difference = template * correlation - unit;
        let update = inverse * Point::new(dx.dot(&difference).into(), dy.dot(&difference).into());
        shift += update;
        if update.norm() < 0.01 && correlation >= MIN_CORRELATION {
            let tolerance = TOLERANCE * axes_in_b.determinant().abs().sqrt();
            return Finding::Found(Pair { from, to: to + axes_in_b * shift, tolerance });
        }
        match in_b(shift) {
            Some(next) if shift.norm() <= MAX_SHIFT && update.norm() >= 0.01 => seen = next,
            _ => break,
        }
    }
    Finding::Lost
}

/// The patch less the plane that fits it, since shading would make unrelated patches correlate.
fn cut(picture: &Picture, centre: Point, axes: Matrix2<f64>) -> Option<Patch> {
    let level = (picture.level_for(axes.determinant().abs().sqrt()) + 0.4) as usize;
    let offset = |index: usize| [index % SIDE, index / SIDE].map(|along| along as f32 - RADIUS as f32);
    let mut patch =
        Patch::from_fn(|index, _| picture.sample(level, centre + axes * Point::from(offset(index).map(f64::from))));
    patch.add_scalar_mut(-patch.mean());
    for axis in 0..2 {
        let ramp = Patch::from_fn(|index, _| offset(index)[axis]);
        patch -= ramp * (patch.dot(&ramp) / ramp.norm_squared());
    }
    patch[0].is_finite().then_some(patch)
}
