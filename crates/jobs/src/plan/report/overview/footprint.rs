//! Where a camera's axis and the edges of its image meet the ground.

use viewcast_core::{Camera, Heights, Transform};

use crate::report::Point;

/// Footprints end at this many times the depth of the aim point; they may really reach the horizon.
const DEPTH_BEYOND_AIM: f64 = 1.6;
/// In camera heights: how far the aim point is sought, and where a footprint ends if there is none.
const MAX_AIM_DEPTH: f64 = 30.0;
const DEPTH_WITHOUT_AIM: f64 = 5.0;
/// Each side of the outline has this many segments, so that it bends with the ground.
const SIDE_SEGMENTS: u32 = 6;
const RAY_STEPS: u32 = 100;
const BISECTIONS: u32 = 12;

pub struct Footprint {
    /// Where the optical axis meets the ground.
    pub aim: Option<Point>,
    pub outline: Vec<Point>,
}

/// Casts a camera's rays onto the ground.
pub struct RayCaster<'a> {
    pub world_from_camera: Transform,
    pub heights: Option<&'a Heights>,
    /// The height under the rover, at which ground is taken to lie where there are no heights.
    pub level: f64,
}

impl RayCaster<'_> {
    pub fn footprint(&self, camera: &Camera) -> Footprint {
        let height = self.world_from_camera.translation[2] - self.level;
        let aim_depth = self.depth([0.0, 0.0], MAX_AIM_DEPTH * height);
        let max_depth = aim_depth.map_or(DEPTH_WITHOUT_AIM * height, |depth| DEPTH_BEYOND_AIM * depth);

        let ray = |axis: usize, pixel: f64| (pixel - camera.centre()[axis]) / camera.focal()[axis];
        let [left, right] = [-0.5, camera.width() as f64 - 0.5].map(|column| ray(0, column));
        let [top, bottom] = [-0.5, camera.height() as f64 - 0.5].map(|row| ray(1, row));
        let highest = |x: f64| bisect(top, bottom, |y| self.depth([x, y], max_depth).is_some());

        let edges = (subdivide(left, right).map(|x| [x, highest(x)]))
            .chain(subdivide(highest(right), bottom).map(|y| [right, y]))
            .chain(subdivide(right, left).map(|x| [x, bottom]))
            .chain(subdivide(bottom, highest(left)).map(|y| [left, y]));
        Footprint {
            aim: aim_depth.map(|depth| self.ground_point([0.0, 0.0], depth)),
            outline: edges.filter_map(|ray| Some(self.ground_point(ray, self.depth(ray, max_depth)?))).collect(),
        }
    }

    fn point(&self, [x, y]: Point, depth: f64) -> [f64; 3] {
        self.world_from_camera.apply([x * depth, y * depth, depth])
    }

    fn ground_point(&self, ray: Point, depth: f64) -> Point {
        let [x, y, _] = self.point(ray, depth);
        [x, y]
    }

    /// The depth at which the ray through (x, y, 1) first meets the ground.
    fn depth(&self, ray: Point, max_depth: f64) -> Option<f64> {
        let is_underground = |depth: f64| {
            let [x, y, z] = self.point(ray, depth);
            z <= self.heights.and_then(|heights| heights.at([x, y])).unwrap_or(self.level)
        };
        let step = max_depth / f64::from(RAY_STEPS);
        let under = (1..=RAY_STEPS).map(|steps| step * f64::from(steps)).find(|&depth| is_underground(depth))?;
        Some(bisect(under - step, under, is_underground))
    }
}

/// Evenly spaced values from `from` up to, but excluding, `to`.
fn subdivide(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..SIDE_SEGMENTS).map(move |part| from + (to - from) * f64::from(part) / f64::from(SIDE_SEGMENTS))
}

/// Finds the number nearest to `outside` that is still inside.
fn bisect(mut outside: f64, mut inside: f64, is_inside: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = (outside + inside) / 2.0;
        if is_inside(middle) {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    inside
}

#[cfg(test)]
mod tests {
    use viewcast_core::View;

    use super::*;

    #[test]
    fn rising_ground_brings_the_footprint_nearer() {
        let facing_east = View::new(0.0, 0.0, 0.0, 0.0, 45f64.to_radians()).level_from_camera();
        let world_from_camera = Transform { translation: [0.0, 0.0, 1.5], ..facing_east };
        let ramp = Heights::new([2, 1], [-5.0, 5.0], [20.0, 40.0], [-20.0, -20.0]).unwrap();
        let [level, rising] = [None, Some(&ramp)]
            .map(|heights| RayCaster { world_from_camera, heights, level: 0.0 }.footprint(&Camera::default()));

        // The axis is z = 1.5 - x, and the ramp z = x / 2.
        assert!((level.aim.unwrap()[0] - 1.5).abs() < 1e-3 && (rising.aim.unwrap()[0] - 1.0).abs() < 1e-3);
        let [level, rising] = [level, rising].map(|it| it.outline.iter().map(|point| point[0]).fold(0.0, f64::max));
        assert!(1.0 < rising && rising < level, "{rising} and {level}");
    }
}
