use viewcast_core::{Grid, InvalidInput, Pose, limits};

use crate::geometry::{distance, lerp};

/// Metres along the corridor from its start, and to the left of its middle.
pub(super) type Place = [f64; 2];

/// The rectangle that a survey maps, and that its rover keeps to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corridor {
    start: [f64; 2],
    goal: [f64; 2],
    half_width: f64,
    /// The south-west and north-east corners of the ground that there is.
    bounds: [[f64; 2]; 2],
}

impl Corridor {
    /// From `start` to `goal`, and `half_width` metres to either side.
    pub fn new(start: [f64; 2], goal: [f64; 2], half_width: f64) -> Result<Self, InvalidInput> {
        for (name, place) in [("start", start), ("goal", goal)] {
            place.iter().try_for_each(|&it| InvalidInput::check(name, it, -limits::COORDINATE..=limits::COORDINATE))?;
        }
        InvalidInput::check("half_width", half_width, 0.0..=1e6)?;
        InvalidInput::check("the distance from the start to the goal", distance(start, goal), 1e-3..=1e7)?;
        Ok(Self { start, goal, half_width, bounds: [[f64::NEG_INFINITY; 2], [f64::INFINITY; 2]] })
    }

    /// Leaves out what lies beyond `grid`, which must hold the start and the goal.
    pub fn within(self, grid: &Grid) -> Result<Self, InvalidInput> {
        let [west, south] = grid.origin();
        let [width, height] = grid.extent();
        let east = west + width;
        let north = south + height;
        for (name, [x, y]) in [("start", self.start), ("goal", self.goal)] {
            if !(west - SLACK..=east + SLACK).contains(&x) || !(south - SLACK..=north + SLACK).contains(&y) {
                let problem =
                    format!("({x}, {y}) is off the map, which runs from ({west}, {south}) to ({east}, {north})");
                return Err(InvalidInput::new(name, problem));
            }
        }
        // The planner spreads its sites and scales its kernel by the width, so that must be no more than there is.
        let cut = Self { bounds: [[west, south], [east, north]], ..self };
        let corners =
            [[west, south], [west, north], [east, south], [east, north]].map(|corner| cut.place_of(corner)[0]);
        let reach = |along: f64| cut.confine([along, f64::MAX])[1].max(-cut.confine([along, f64::MIN])[1]);
        Ok(Self { half_width: corners.into_iter().map(reach).fold(0.0, f64::max), ..cut })
    }

    /// Where the rover starts, facing the goal.
    pub fn start(&self) -> Pose {
        let [east, north] = self.direction();
        Pose { x: self.start[0], y: self.start[1], heading: north.atan2(east) }
    }

    /// Where it must end.
    pub fn goal(&self) -> [f64; 2] {
        self.goal
    }

    /// Metres from the start to the goal.
    pub fn length(&self) -> f64 {
        distance(self.start, self.goal)
    }

    /// Metres to either side.
    pub fn half_width(&self) -> f64 {
        self.half_width
    }

    /// Of the whole rectangle, counter-clockwise.
    pub fn corners(&self) -> [[f64; 2]; 4] {
        let far = self.length();
        let side = self.half_width;
        [[0.0, -side], [far, -side], [far, side], [0.0, side]].map(|place| self.to_world(place))
    }

    /// Whether a place in the world lies in it.
    pub fn contains(&self, world: [f64; 2]) -> bool {
        let place = self.place_of(world);
        distance(place, self.confine(place)) <= SLACK
    }

    pub(super) fn place_of(&self, world: [f64; 2]) -> Place {
        let [east, north] = self.direction();
        let [x, y] = [0, 1].map(|axis| world[axis] - self.start[axis]);
        [x * east + y * north, y * east - x * north]
    }

    pub(super) fn to_world(self, [along, left]: Place) -> [f64; 2] {
        let [east, north] = self.direction();
        [self.start[0] + along * east - left * north, self.start[1] + along * north + left * east]
    }

    /// Moves a place between the ends, and then sideways into the corridor. That is convex, so legs stay in it too.
    pub(super) fn confine(&self, [along, left]: Place) -> Place {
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

    fn direction(&self) -> [f64; 2] {
        [0, 1].map(|axis| (self.goal[axis] - self.start[axis]) / self.length())
    }
}

/// Metres that rounding may add.
const SLACK: f64 = 1e-6;

pub(super) fn length(path: &[Place]) -> f64 {
    path.windows(2).map(|leg| distance(leg[0], leg[1])).sum()
}

/// The middles of `count` equal parts of a path of two places or more.
pub(super) fn spaced(path: &[Place], count: usize) -> impl Iterator<Item = Place> {
    let spacing = length(path) / count as f64;
    let mut leg = 0;
    let mut passed = 0.0;
    (0..count).map(move |index| {
        let wanted = (index as f64 + 0.5) * spacing;
        while leg + 2 < path.len() && passed + distance(path[leg], path[leg + 1]) < wanted {
            passed = passed + distance(path[leg], path[leg + 1]);
            leg = leg + 1;
        }
        lerp(path[leg], path[leg + 1], (wanted - passed) / distance(path[leg], path[leg + 1]).max(f64::MIN_POSITIVE))
    })
}
