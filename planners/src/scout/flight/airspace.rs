//! How long a tour takes, and its best order (Eq. 30 and 33).

use std::f64::consts::{FRAC_PI_6, PI};

use viewcast_core::shorter_way;

use super::Flight;
use crate::{
    geometry::{bearing, distance},
    scout::{Picture, ScoutSettings},
};

/// A tour of up to this many pictures is put in its very best order.
pub(super) const EXACT: usize = 6;

pub(in crate::scout) struct Airspace {
    pub take_off: [f64; 3],
    pub landing: [f64; 3],
    /// Where the rover waits.
    pub rover: [f64; 2],
    margin: f64,
    speed: f64,
    hover: f64,
    budget: f64,
}

impl Airspace {
    pub fn new([take_off, landing]: [[f64; 3]; 2], rover: [f64; 2], settings: &ScoutSettings) -> Self {
        let ScoutSettings { margin, speed, hover, flight_time: budget, .. } = *settings;
        Self { take_off, landing, rover, margin, speed, hover, budget }
    }

    pub fn is_clear(&self, [x, y, _]: [f64; 3]) -> bool {
        distance([x, y], self.rover) >= self.margin
    }

    /// Seconds for the pictures in this order.
    pub fn time(&self, pictures: &[Picture]) -> f64 {
        let stops = self.stops(pictures);
        stops.array_windows().map(|&[from, to]| self.leg(from, to)).sum::<f64>() + self.hover * pictures.len() as f64
    }

    pub fn fits(&self, pictures: &[Picture]) -> bool {
        self.time(pictures) <= self.budget
    }

    /// A tour with one more picture, if that can be flown.
    pub fn with(&self, pictures: &[Picture], extra: Picture) -> Option<Vec<Picture>> {
        if !self.is_clear(extra.position()) {
            return None;
        }
        let mut tour = pictures.to_vec();
        tour.insert(self.cheapest_gap(pictures, extra).0, extra);
        if !self.fits(&tour) && (3..=EXACT).contains(&tour.len()) {
            tour = self.ordered(tour);
        }
        self.fits(&tour).then_some(tour)
    }

    /// Where in a tour one more picture adds fewest seconds, and how many.
    pub fn cheapest_gap(&self, pictures: &[Picture], extra: Picture) -> (usize, f64) {
        let stops = self.stops(pictures);
        let place = extra.position();
        let detour =
            |&[from, to]: &[_; 2]| self.leg(from, place) + self.leg(place, to) - self.leg(from, to) + self.hover;
        stops.array_windows().map(detour).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// An order that is no longer.
    pub fn ordered(&self, pictures: Vec<Picture>) -> Vec<Picture> {
        let stops = self.stops(&pictures);
        let legs: Vec<Vec<f64>> =
            stops.iter().map(|&from| stops.iter().map(|&to| self.leg(from, to)).collect()).collect();
        let order = if pictures.len() <= EXACT { shortest(&legs) } else { uncrossed(&legs) };
        order.into_iter().map(|stop| pictures[stop - 1]).collect()
    }

    pub fn flight(&self, pictures: Vec<Picture>) -> Flight {
        let pictures = self.ordered(pictures);
        let mut waypoints = vec![self.take_off];
        for &[from, to] in self.stops(&pictures).array_windows() {
            let (corners, length) = self.detour(from, to);
            let mut last = [from[0], from[1]];
            let mut gone = 0.0;
            for corner in corners {
                gone = gone + distance(last, corner);
                last = corner;
                waypoints.push([corner[0], corner[1], from[2] + (to[2] - from[2]) * gone / length]);
            }
            waypoints.push(to);
        }
        Flight { duration: self.time(&pictures), pictures, waypoints }
    }

    fn stops(&self, pictures: &[Picture]) -> Vec<[f64; 3]> {
        [self.take_off].into_iter().chain(pictures.iter().map(Picture::position)).chain([self.landing]).collect()
    }

    /// In seconds. The copter climbs evenly along it.
    fn leg(&self, from: [f64; 3], to: [f64; 3]) -> f64 {
        (self.detour(from, to).1.powi(2) + (to[2] - from[2]).powi(2)).sqrt() / self.speed
    }

    /// The corners of the shorter way round the rover, if it lies between, and the way's length over the ground.
    fn detour(&self, from: [f64; 3], to: [f64; 3]) -> (Vec<[f64; 2]>, f64) {
        let ends = [from, to].map(|[x, y, _]| [x, y]);
        let straight = distance(ends[0], ends[1]);
        let ranges = ends.map(|end| distance(end, self.rover));
        if ranges[0] + ranges[1] > straight + 2.0 * self.margin {
            return (Vec::new(), straight);
        }
        let bearings = ends.map(|end| bearing(self.rover, end));
        let turn = shorter_way(bearings[1] - bearings[0]);
        let tangents = ranges.map(|range| (self.margin / range).min(1.0).acos());
        let arc = (turn.abs() - tangents[0] - tangents[1]).min(PI);
        if arc <= 0.0 || self.margin == 0.0 {
            return (Vec::new(), straight);
        }
        let sides = (arc / FRAC_PI_6).ceil();
        let corner = |index: usize| {
            let bearing = bearings[0] + (tangents[0] + (index as f64 + 0.5) * arc / sides).copysign(turn);
            let (north, east) = bearing.sin_cos();
            let radius = self.margin / (0.5 * arc / sides).cos();
            [self.rover[0] + radius * east, self.rover[1] + radius * north]
        };
        let length = self.margin * (tangents[0].tan() + tangents[1].tan() + 2.0 * sides * (0.5 * arc / sides).tan());
        ((0..sides as usize).map(corner).collect(), length)
    }
}

/// The best order of the stops between the first and the last, by Held and Karp's method.
fn shortest(legs: &[Vec<f64>]) -> Vec<usize> {
    let count = legs.len() - 2;
    // For each set of stops, the least time to pass them all and come to each other stop, and the stop before that.
    let mut best = vec![[(f64::INFINITY, 0); EXACT + 2]; 1 << count];
    for set in 0..best.len() {
        for to in 1..legs.len() {
            let within = (1..=count).filter(|stop| set >> (stop - 1) & 1 == 1);
            let ways = within.map(|stop| (best[set ^ 1 << (stop - 1)][stop].0 + legs[stop][to], stop));
            best[set][to] = ways.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((legs[0][to], 0));
        }
    }
    let mut order = vec![0; count];
    let mut set = best.len() - 1;
    let mut stop = count + 1;
    for place in order.iter_mut().rev() {
        stop = best[set][stop].1;
        *place = stop;
        set = set ^ 1 << (stop - 1);
    }
    order
}

/// Turns stretches of the order round while that shortens it.
fn uncrossed(legs: &[Vec<f64>]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..legs.len()).collect();
    let end = legs.len() - 1;
    let mut is_shorter = true;
    while std::mem::take(&mut is_shorter) {
        for (first, last) in (1..end).flat_map(|first| (first + 1..end).map(move |last| (first, last))) {
            let [a, b, c, d] = [first - 1, first, last, last + 1].map(|place| order[place]);
            if legs[a][c] + legs[b][d] < (1.0 - 1e-9) * (legs[a][b] + legs[c][d]) {
                order[first..=last].reverse();
                is_shorter = true;
            }
        }
    }
    order[1..end].into()
}
