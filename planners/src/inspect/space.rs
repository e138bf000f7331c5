//! Where a path may go, and the geometry of paths.

use nalgebra::Vector3;

use super::octree::Octree;

pub(super) type Vec3 = Vector3<f64>;

#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    pub known: &'a Octree,
    pub clearance: f64,
    pub heights: [f64; 2],
    /// Radians.
    pub steepest: f64,
    /// Metres more than the clearance that are kept where there is room.
    pub buffer: f64,
    /// How far the current carries the vehicle during a turn on the spot, which is kept too.
    pub drift: Vec3,
}

impl Space<'_> {
    /// `from` may lie outside the heights, as a vehicle that has drifted does.
    pub fn allows(&self, from: Vec3, to: Vec3) -> bool {
        self.is_possible(from, to) && self.known.is_clear(from, to, self.clearance)
    }

    /// The same, were there no obstacles.
    pub fn is_possible(&self, from: Vec3, to: Vec3) -> bool {
        (self.heights[0]..=self.heights[1]).contains(&to.z)
            && (to.z - from.z).abs() <= (to - from).norm() * self.steepest.sin()
    }

    /// What should be kept from a point that lies in the direction `towards`.
    pub fn room(&self, towards: Vec3) -> f64 {
        self.clearance + self.buffer + self.drift.dot(&towards).clamp(0.0, self.clearance)
    }

    pub fn within_heights(&self, place: Vec3) -> Vec3 {
        Vec3::new(place.x, place.y, place.z.clamp(self.heights[0], self.heights[1]))
    }
}

/// Where on a leg it comes nearest to `point`, from 0 to 1.
#[inline]
pub(super) fn share_along(from: Vec3, to: Vec3, point: Vec3) -> f64 {
    ((point - from).dot(&(to - from)) * (to - from).norm_squared().max(1e-30).recip()).clamp(0.0, 1.0)
}

#[inline]
pub(super) fn nearest_on_leg(from: Vec3, to: Vec3, point: Vec3) -> Vec3 {
    from.lerp(&to, share_along(from, to, point))
}

/// The cube of a grid that a place lies in.
pub(super) fn cell(place: Vec3, side: f64) -> [i64; 3] {
    (place / side).map(|cells| cells.floor() as i64).into()
}

pub(super) fn path_length(path: &[Vec3]) -> f64 {
    path.windows(2).map(|leg| (leg[1] - leg[0]).norm()).sum()
}

/// The place `metres` along a path, or its end, and the number of the waypoint that comes next.
pub(super) fn along(path: &[Vec3], mut metres: f64) -> (Vec3, usize) {
    for (next, leg) in (1..).zip(path.windows(2)) {
        let own = (leg[1] - leg[0]).norm();
        if metres < own {
            return (leg[0].lerp(&leg[1], metres / own), next);
        }
        metres -= own;
    }
    (path[path.len() - 1], path.len())
}

/// What is left of a path after `metres`.
pub(super) fn beyond(path: &[Vec3], metres: f64) -> Vec<Vec3> {
    let (first, next) = along(path, metres);
    [&[first], &path[next..]].concat()
}

/// The same from where it comes nearest to `place` within its first `reach` metres. A later stretch may pass nearer.
pub(super) fn remaining_path(path: &[Vec3], place: Vec3, reach: f64) -> Vec<Vec3> {
    let mut start = 0.0;
    let mut best = (f64::INFINITY, 0.0);
    for leg in path.windows(2) {
        let own = (leg[1] - leg[0]).norm();
        let share = share_along(leg[0], leg[1], place);
        let gap = (leg[0].lerp(&leg[1], share) - place).norm();
        if start <= reach && gap < best.0 {
            best = (gap, start + share * own);
        }
        start += own;
    }
    beyond(path, best.1)
}

/// Radians between two directions, or 0 if either has no length.
pub(super) fn turn(from: Vec3, to: Vec3) -> f64 {
    from.cross(&to).norm().atan2(from.dot(&to) + 0.0)
}
