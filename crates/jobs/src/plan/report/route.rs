//! Places on a path, by the distance driven.

use viewcast_core::Path;

use crate::report::spread;

const MAX_WAYPOINTS: usize = 4000;

pub struct Route {
    places: Vec<[f64; 2]>,
    distances: Vec<f64>,
}

impl Route {
    /// With no more of the path's points than a drawing can show.
    pub fn of(path: &Path) -> Self {
        let waypoints = path.waypoints();
        let mut driven = vec![0.0];
        for (index, pair) in waypoints.windows(2).enumerate() {
            driven.push(driven[index] + (pair[1].x - pair[0].x).hypot(pair[1].y - pair[0].y));
        }

        let kept = || spread(waypoints.len(), MAX_WAYPOINTS);
        Self {
            places: kept().map(|index| [waypoints[index].x, waypoints[index].y]).collect(),
            distances: kept().map(|index| driven[index]).collect(),
        }
    }

    pub fn at(&self, distance: f64) -> [f64; 2] {
        let next = self.distances.partition_point(|&driven| driven < distance).clamp(1, self.places.len() - 1);
        let length = self.distances[next] - self.distances[next - 1];
        let share = if length > 0.0 { (distance - self.distances[next - 1]) / length } else { 0.0 };
        let from = self.places[next - 1];
        let to = self.places[next];
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    }

    /// The places at two distances, and every corner between them.
    pub fn between(&self, from: f64, to: f64) -> Vec<[f64; 2]> {
        let [first, last] = [from, to].map(|distance| self.distances.partition_point(|&driven| driven <= distance));
        [&[self.at(from)], &self.places[first..last], &[self.at(to)]].concat()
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
