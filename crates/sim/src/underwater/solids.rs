//! Defines boxes and poles as signed distance functions, and samples points on their surfaces. The simulator's
//! underwater worlds are built from them.

use nalgebra::{Isometry3, Point3, Vector3};
use rand::RngExt;

use crate::random::Random;

/// Metres between points.
const SPACING: f64 = 0.1;

/// A function that is negative inside the solid, and near its surface is about the distance to it.
pub(super) type Solid = Box<dyn Fn(Point3<f64>) -> f64>;

/// A box of `size` that stands on `base`, turned by `yaw`.
pub(super) fn block(base: [f64; 3], size: [f64; 3], yaw: f64) -> Solid {
    let half = Vector3::from(size) / 2.0;
    let [x, y, z] = base;
    let world_from_block = Isometry3::new(Vector3::new(x, y, z + half.z), Vector3::z() * yaw);
    Box::new(move |point| (world_from_block.inverse_transform_point(&point).coords.abs() - half).max())
}

/// A round bar with flat ends.
pub(super) fn pole(from: [f64; 3], to: [f64; 3], radius: f64) -> Solid {
    let start = Point3::from(from);
    let span = Vector3::from(to) - Vector3::from(from);
    let axis = span.normalize();
    let length = span.norm();
    Box::new(move |point| {
        let along = (point - start).dot(&axis);
        ((point - start - axis * along).norm() - radius).max(-along).max(along - length)
    })
}

/// Samples the part of a surface that lies within a box, with about one point for each `SPACING` squared.
pub(super) fn sample(
    solid: &dyn Fn(Point3<f64>) -> f64,
    [low, high]: [[f64; 3]; 2],
    random: &mut Random,
) -> Vec<[f64; 3]> {
    let mut points = Vec::new();
    let cells = [0, 1, 2].map(|axis| ((high[axis] - low[axis]) / SPACING) as usize);
    for (x, y) in (0..cells[0]).flat_map(|x| (0..cells[1]).map(move |y| (x, y))) {
        let mut z = 0;
        while z < cells[2] {
            let middle = Point3::from(low) + Vector3::new(x as f64 + 0.5, y as f64 + 0.5, z as f64 + 0.5) * SPACING;
            let distance = solid(middle);
            // Half the distance is safe to skip, though a solid's value may overstate it.
            z += 1 + (0.5 * distance.abs() / SPACING - 1.0).max(0.0) as usize;

            let is_on_surface = distance.abs() < SPACING
                && (-0.5..0.5).contains(&(distance / gradient(solid, middle).norm() / SPACING));
            if !is_on_surface {
                continue;
            }

            // Newton's method projects a jittered point onto the surface.
            let mut point = middle + Vector3::from_fn(|_, _| random.random_range(-0.25..0.25) * SPACING);
            for _ in 0..3 {
                let gradient = gradient(solid, point);
                point -= gradient * solid(point) / gradient.norm_squared().max(0.25);
            }
            if solid(point).abs() < 0.01 && point.z >= low[2] {
                points.push(point.into());
            }
        }
    }
    points
}

fn gradient(solid: &dyn Fn(Point3<f64>) -> f64, point: Point3<f64>) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| (solid(point + Vector3::ith(axis, 1e-4)) - solid(point)) / 1e-4)
}
