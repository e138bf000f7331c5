//! Samples points on the faces of a PLY mesh, so that the mesh can be used as a point cloud with no gaps between its
//! vertices.

use std::collections::HashSet;

use nalgebra::Vector3;
use viewcast_core::limits::CLOUD_POINTS;

use crate::error::ReadError;

type Point = Vector3<f64>;

/// A surface that would have more points than this is sampled more coarsely, by up to `MAX_COARSENING`.
const MAX_FINE_POINTS: f64 = 2e6;
const MAX_COARSENING: f64 = 2.0;
/// Testing a point against this many of a polygon's edges costs about as much as storing it.
const EDGES_PER_POINT: f64 = 16.0;

/// Polygons, each as the indices of its vertices. One with two vertices is a line.
#[derive(Default)]
pub(super) struct Faces {
    corners: Vec<u32>,
    ends: Vec<usize>,
}

impl Faces {
    pub fn push(&mut self, corners: &[u32]) {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
    }

    /// Returns each face's vertices. A face is skipped if a vertex is missing from `vertices` or is not finite.
    fn polygons<'a>(&'a self, vertices: &'a [[f64; 3]]) -> impl Iterator<Item = Vec<Point>> + 'a {
        let corner = |&number: &u32| {
            let vertex = vertices.get(number as usize)?;
            vertex.iter().all(|metres| metres.is_finite()).then_some(Point::from(*vertex))
        };
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).filter_map(move |(start, &end)| self.corners[start..end].iter().map(corner).collect())
    }

    /// Returns the points to add to `vertices`, so that the faces have a point about every `spacing` metres.
    pub fn sample(&self, vertices: &[[f64; 3]], spacing: f64) -> Result<Vec<[f64; 3]>, ReadError> {
        let area: f64 = self.polygons(vertices).map(|polygon| normal(&polygon).norm() / 2.0).sum();
        let spacing = (area / MAX_FINE_POINTS).sqrt().max(spacing).min(MAX_COARSENING * spacing);
        let is_coarse = |polygon: &Vec<Point>| edges(polygon).any(|[from, to]| (to - from).norm() > 1.5 * spacing);
        let coarse = || self.polygons(vertices).filter(is_coarse);

        let sampling_cost: f64 = coarse().map(|polygon| sampling_cost(&polygon, spacing)).sum();
        if sampling_cost == 0.0 {
            return Ok(Vec::new());
        }
        if sampling_cost.is_nan() || sampling_cost > CLOUD_POINTS as f64 {
            return Err(ReadError::new(format!(
                "its faces cover {area:.0} square metres, which is too much for a point every {spacing} m; \
                 scale it to metres, or crop it"
            )));
        }

        // Faces share edges, and thin ones lie side by side, so only one point is kept in each small voxel.
        let voxel = |point: [f64; 3]| point.map(|metres| (2.0 * metres / spacing).round() as i64);
        let mut occupied_voxels: HashSet<_> = vertices.iter().copied().map(voxel).collect();
        let mut points = Vec::new();
        for polygon in coarse() {
            cover(&polygon, spacing, |point| {
                if occupied_voxels.insert(voxel(point.into())) {
                    points.push(point.into());
                }
            });
        }
        Ok(points)
    }
}

/// Returns an upper bound on the number of points that [`cover`] tries, weighted by the cost of each.
fn sampling_cost(polygon: &[Point], spacing: f64) -> f64 {
    let outline: f64 = edges(polygon).map(|[from, to]| (to - from).norm() / spacing + 1.0).sum();
    let inside: f64 = fan(polygon)
        .map(|triangle| (normal(&triangle).norm() / spacing + (triangle[1] - triangle[0]).norm()) / spacing)
        .sum();
    outline + inside / 2.0 * (polygon.len() as f64 / EDGES_PER_POINT).max(1.0)
}

fn cover(polygon: &[Point], spacing: f64, mut add: impl FnMut(Point)) {
    edges(polygon).flat_map(|[from, to]| line(from, to, spacing)).for_each(&mut add);

    let facing = normal(polygon);
    for [start, end, apex] in fan(polygon) {
        let height = normal(&[start, end, apex]).norm() / (end - start).norm();
        let rows = (height / spacing).ceil() as usize;
        for fraction in (0..rows).map(|row| row as f64 / rows as f64) {
            // The fan of a concave polygon reaches outside it, where it could close a doorway.
            line(start.lerp(&apex, fraction), end.lerp(&apex, fraction), spacing)
                .filter(|&point| polygon.len() == 3 || contains(polygon, facing, point))
                .for_each(&mut add);
        }
    }
}

fn line(from: Point, to: Point, spacing: f64) -> impl Iterator<Item = Point> {
    let steps = ((to - from).norm() / spacing).ceil().max(1.0);
    (0..=steps as usize).map(move |step| from.lerp(&to, step as f64 / steps))
}

fn edges(polygon: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// Splits a polygon into a fan of triangles from its first corner, each with its longest side first.
fn fan(polygon: &[Point]) -> impl Iterator<Item = [Point; 3]> {
    polygon.windows(2).skip(1).map(|pair| {
        let a = polygon[0];
        let b = pair[0];
        let c = pair[1];
        let base = |triangle: &[Point; 3]| (triangle[1] - triangle[0]).norm();
        [[b, c, a], [c, a, b]]
            .into_iter()
            .fold([a, b, c], |best, other| if base(&other) > base(&best) { other } else { best })
    })
}

/// Returns the polygon's normal, whose length is twice its area.
fn normal(polygon: &[Point]) -> Point {
    edges(polygon).map(|[from, to]| (from - polygon[0]).cross(&(to - polygon[0]))).sum()
}

/// Tests whether a point is inside a polygon, by the even-odd rule, in the projection along the axis nearest to
/// `normal`. A polygon with no normal, such as a quad whose corners are listed in a Z, contains all of its fan.
fn contains(polygon: &[Point], normal: Point, point: Point) -> bool {
    let across = (normal.iamax() + 1) % 3;
    let up = (normal.iamax() + 2) % 3;
    let is_crossed = |[from, to]: &[Point; 2]| {
        let fraction = (point[up] - from[up]) / (to[up] - from[up]);
        (from[up] > point[up]) != (to[up] > point[up]) && from.lerp(to, fraction)[across] > point[across]
    };
    normal.norm() < 1e-9 || edges(polygon).filter(is_crossed).count() % 2 == 1
}
