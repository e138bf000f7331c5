//! Defines the free space that the inspection vehicle's path may pass through, and geometry helpers for 3D paths. Free
//! space is bounded by height limits, a maximum slope, and the clearance (the minimum distance to an obstacle).

use nalgebra::Vector3;

use super::octree::Octree;

/// A position or a direction in the world's axes.
pub(super) type Vec3 = Vector3<f64>;

#[derive(Clone, Copy)]
pub(super) struct FreeSpace<'a> {
    /// The known points of the structure.
    pub known: &'a Octree,
    pub clearance: f64,
    pub heights: [f64; 2],
    /// The steepest climb or dive, in radians.
    pub steepest: f64,
    /// The metres beyond the clearance that are kept where there is room.
    pub buffer: f64,
    /// How far the current carries the vehicle during a turn on the spot. Room is kept for that too.
    pub drift: Vec3,
}

impl FreeSpace<'_> {
    /// Whether a straight segment respects the height limits, the maximum slope and the clearance. `from` may lie
    /// outside the height limits, as a vehicle that has drifted does.
    pub fn allows(&self, from: Vec3, to: Vec3) -> bool {
        (self.heights[0]..=self.heights[1]).contains(&to.z)
            && (to.z - from.z).abs() <= (to - from).norm() * self.steepest.sin()
            && self.known.is_clear(from, to, self.clearance)
    }

    /// The distance that should be kept from a point that lies in the direction `towards`.
    pub fn desired_clearance(&self, towards: Vec3) -> f64 {
        self.clearance + self.buffer + self.drift.dot(&towards).clamp(0.0, self.clearance)
    }

    pub fn clamp_height(&self, position: Vec3) -> Vec3 {
        Vec3::new(position.x, position.y, position.z.clamp(self.heights[0], self.heights[1]))
    }
}

/// Where a segment comes nearest to `point`, as a fraction of its length.
#[inline]
pub(super) fn nearest_fraction(from: Vec3, to: Vec3, point: Vec3) -> f64 {
    ((point - from).dot(&(to - from)) * (to - from).norm_squared().max(1e-30).recip()).clamp(0.0, 1.0)
}

#[inline]
pub(super) fn nearest_on_segment(from: Vec3, to: Vec3, point: Vec3) -> Vec3 {
    from.lerp(&to, nearest_fraction(from, to, point))
}

/// The index of the cube that a position lies in, on a grid of cubes with this side.
pub(super) fn voxel(position: Vec3, side: f64) -> [i64; 3] {
    (position / side).map(|cells| cells.floor() as i64).into()
}

pub(super) fn path_length(path: &[Vec3]) -> f64 {
    path.windows(2).map(|segment| (segment[1] - segment[0]).norm()).sum()
}

/// The point at `distance` along a path, or its end, and the index of the waypoint that comes next.
pub(super) fn point_along(path: &[Vec3], mut distance: f64) -> (Vec3, usize) {
    for (next, segment) in (1..).zip(path.windows(2)) {
        let length = (segment[1] - segment[0]).norm();
        if distance < length {
            return (segment[0].lerp(&segment[1], distance / length), next);
        }
        distance -= length;
    }
    (path[path.len() - 1], path.len())
}

/// The part of a path that lies beyond `distance`.
pub(super) fn path_beyond(path: &[Vec3], distance: f64) -> Vec<Vec3> {
    let (first, next) = point_along(path, distance);
    [&[first], &path[next..]].concat()
}

/// The rest of a path from where it comes nearest to `position`. Only segments that start within `search_length` count,
/// since a later stretch may pass nearer.
pub(super) fn remaining_path(path: &[Vec3], position: Vec3, search_length: f64) -> Vec<Vec3> {
    let mut start = 0.0;
    let mut min_gap = f64::INFINITY;
    let mut to_nearest = 0.0;
    for &[from, to] in path.array_windows() {
        let length = (to - from).norm();
        let fraction = nearest_fraction(from, to, position);
        let gap = (from.lerp(&to, fraction) - position).norm();
        if start <= search_length && gap < min_gap {
            min_gap = gap;
            to_nearest = start + fraction * length;
        }
        start += length;
    }
    path_beyond(path, to_nearest)
}

/// The angle between two directions in radians, or 0 if either has no length.
pub(super) fn angle_between(from: Vec3, to: Vec3) -> f64 {
    // Adding zero turns -0.0 into 0.0, for which `atan2` gives 0 and not pi.
    from.cross(&to).norm().atan2(from.dot(&to) + 0.0)
}
