//! The corridor is the rectangle from start to goal that a spectrometer survey maps. This file converts between world
//! and corridor coordinates, keeps points inside the corridor, and spaces points along a path.

use viewcast_core::{Grid, InvalidInput, Pose, limits};

use crate::geometry::{distance, lerp};

/// A point that rounding has put this many metres outside an edge still counts as inside.
const EDGE_TOLERANCE: f64 = 1e-6;

/// A point as metres along the corridor from its start, and to the left of its centre line.
pub(super) type CorridorPoint = [f64; 2];

/// The rectangle that a survey maps, and that its rover keeps to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corridor {
    start: [f64; 2],
    goal: [f64; 2],
    half_width: f64,
    /// The south-west and north-east corners of the map, to which it is cropped.
    bounds: [[f64; 2]; 2],
}

impl Corridor {
    /// Makes a corridor from `start` to `goal` that reaches `half_width` metres to either side.
    pub fn new(start: [f64; 2], goal: [f64; 2], half_width: f64) -> Result<Self, InvalidInput> {
        for (name, point) in [("start", start), ("goal", goal)] {
            for metres in point {
                InvalidInput::check(name, metres, -limits::COORDINATE..=limits::COORDINATE)?;
            }
        }
        InvalidInput::check("half_width", half_width, 0.0..=1e6)?;
        InvalidInput::check("the distance from the start to the goal", distance(start, goal), 1e-3..=1e7)?;
        Ok(Self { start, goal, half_width, bounds: [[f64::NEG_INFINITY; 2], [f64::INFINITY; 2]] })
    }

    /// Crops the corridor to `grid`, which must contain the start and the goal.
    pub fn within(self, grid: &Grid) -> Result<Self, InvalidInput> {
        let [west, south] = grid.origin();
        let [width, height] = grid.extent();
        let east = west + width;
        let north = south + height;
        for (name, [x, y]) in [("start", self.start), ("goal", self.goal)] {
            if !(west - EDGE_TOLERANCE..=east + EDGE_TOLERANCE).contains(&x)
                || !(south - EDGE_TOLERANCE..=north + EDGE_TOLERANCE).contains(&y)
            {
                let problem =
                    format!("({x}, {y}) is off the map, which runs from ({west}, {south}) to ({east}, {north})");
                return Err(InvalidInput::new(name, problem));
            }
        }

        // The planner spaces its lattice and scales its kernel by the width, so that must not exceed the map's.
        let cropped = Self { bounds: [[west, south], [east, north]], ..self };
        let corners =
            [[west, south], [west, north], [east, south], [east, north]].map(|corner| cropped.to_corridor(corner)[0]);
        let reach = |along: f64| cropped.clamp([along, f64::MAX])[1].max(-cropped.clamp([along, f64::MIN])[1]);
        Ok(Self { half_width: corners.into_iter().map(reach).fold(0.0, f64::max), ..cropped })
    }

    /// Where the rover starts, facing the goal.
    pub fn start(&self) -> Pose {
        let [east, north] = self.direction();
        Pose { x: self.start[0], y: self.start[1], heading: north.atan2(east) }
    }

    /// Where the rover must end.
    pub fn goal(&self) -> [f64; 2] {
        self.goal
    }

    /// The distance in metres from the start to the goal.
    pub fn length(&self) -> f64 {
        distance(self.start, self.goal)
    }

    /// The distance in metres from the centre line to either side.
    pub fn half_width(&self) -> f64 {
        self.half_width
    }

    /// The corners of the uncropped rectangle, counter-clockwise.
    pub fn corners(&self) -> [[f64; 2]; 4] {
        let length = self.length();
        let side = self.half_width;
        [[0.0, -side], [length, -side], [length, side], [0.0, side]].map(|point| self.to_world(point))
    }

    /// Whether a point in the world lies in the corridor.
    pub fn contains(&self, world: [f64; 2]) -> bool {
        let point = self.to_corridor(world);
        distance(point, self.clamp(point)) <= EDGE_TOLERANCE
    }

    pub(super) fn to_corridor(self, world: [f64; 2]) -> CorridorPoint {
        let [east, north] = self.direction();
        let [x, y] = [0, 1].map(|axis| world[axis] - self.start[axis]);
        [x * east + y * north, y * east - x * north]
    }

    pub(super) fn to_world(self, [along, left]: CorridorPoint) -> [f64; 2] {
        let [east, north] = self.direction();
        [self.start[0] + along * east - left * north, self.start[1] + along * north + left * east]
    }

    /// Clamps a point to between the ends, and then sideways into the corridor. The corridor is convex, so a leg
    /// between two such points stays in it too.
    pub(super) fn clamp(&self, [along, left]: CorridorPoint) -> CorridorPoint {
        let along = along.clamp(0.0, self.length());
        let [east, north] = self.direction();
        let middle = self.to_world([along, 0.0]);

        let mut left = left.clamp(-self.half_width, self.half_width);
        for (axis, slope) in [-north, east].into_iter().enumerate().filter(|(_, slope)| slope.abs() > 1e-12) {
            let [a, b] = self.bounds.map(|corner| (corner[axis] - middle[axis]) / slope);
            left = left.clamp(a.min(b).min(0.0), a.max(b).max(0.0));
        }
        [along, left]
    }

    /// The unit vector from the start to the goal.
    fn direction(&self) -> [f64; 2] {
        [0, 1].map(|axis| (self.goal[axis] - self.start[axis]) / self.length())
    }
}

fn path_length(path: &[CorridorPoint]) -> f64 {
    path.windows(2).map(|leg| distance(leg[0], leg[1])).sum()
}

/// The midpoints of `count` equal parts of a path, which must have two points or more.
pub(super) fn evenly_spaced(path: &[CorridorPoint], count: usize) -> impl Iterator<Item = CorridorPoint> {
    let spacing = path_length(path) / count as f64;
    let mut leg = 0;
    let mut passed = 0.0;
    (0..count).map(move |index| {
        let wanted = (index as f64 + 0.5) * spacing;
        while leg + 2 < path.len() && passed + distance(path[leg], path[leg + 1]) < wanted {
            passed += distance(path[leg], path[leg + 1]);
            leg += 1;
        }
        lerp(path[leg], path[leg + 1], (wanted - passed) / distance(path[leg], path[leg + 1]).max(f64::MIN_POSITIVE))
    })
}
