//! Positions on a path, by the distance driven.

use viewcast_core::Path;

use crate::report::{Point, spread};

const MAX_WAYPOINTS: usize = 4000;

pub struct Route {
    points: Vec<Point>,
    distances: Vec<f64>,
}

impl Route {
    /// Keeps no more of the path's points than a figure can show.
    pub fn of(path: &Path) -> Self {
        let points: Vec<_> = path.waypoints().iter().map(|waypoint| [waypoint.x, waypoint.y]).collect();
        let mut driven = vec![0.0];
        for (index, [from, to]) in path.waypoints().array_windows().enumerate() {
            driven.push(driven[index] + from.distance_to(to));
        }

        let (points, distances) =
            spread(points.len(), MAX_WAYPOINTS).map(|index| (points[index], driven[index])).unzip();
        Self { points, distances }
    }

    pub fn at(&self, distance: f64) -> Point {
        let next = self.distances.partition_point(|&driven| driven < distance).clamp(1, self.points.len() - 1);
        let length = self.distances[next] - self.distances[next - 1];
        let fraction = if length > 0.0 { (distance - self.distances[next - 1]) / length } else { 0.0 };
        let from = self.points[next - 1];
        let to = self.points[next];
        [0, 1].map(|axis| from[axis] + fraction * (to[axis] - from[axis]))
    }

    /// The points at two distances, and every corner between them.
    pub fn between(&self, from: f64, to: f64) -> Vec<Point> {
        let [first, last] = [from, to].map(|distance| self.distances.partition_point(|&driven| driven <= distance));
        [&[self.at(from)], &self.points[first..last], &[self.at(to)]].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_keeps_its_corners() {
        let route = Route::of(&Path::through(&[[0.0, 0.0], [2.0, 0.0], [2.0, 4.0]]).unwrap());
        assert_eq!(route.between(1.0, 3.0), [[1.0, 0.0], [2.0, 0.0], [2.0, 1.0]]);
        assert_eq!([route.at(0.0), route.at(6.0)], [[0.0, 0.0], [2.0, 4.0]]);
    }
}
