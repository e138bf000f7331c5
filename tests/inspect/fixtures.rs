//! Structures, simulated dives and brute-force checks that the tests of inspection share.

use viewcast::{
    BackendChoice, Cloud, Engine, EngineSettings, LoopError, Pose3,
    inspect::*,
    sim::{Structure, Swimmer, SwimmerSettings},
};

pub type Point = [f64; 3];

pub fn engine() -> Engine {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = 1;
    Engine::new(&settings).unwrap()
}

pub fn at(position: Point) -> Pose3 {
    Pose3 { position, ..Pose3::default() }
}

pub fn cloud(points: &[Point]) -> Cloud {
    Cloud::new(points.into()).unwrap()
}

pub fn in_mode(mode: Mode) -> InspectSettings {
    let mut settings = InspectSettings::default();
    settings.mode = mode;
    settings
}

/// A point every 0.1 m between two corners.
pub fn wall(low: Point, high: Point) -> Vec<Point> {
    let marks = |axis: usize| {
        (0..=((high[axis] - low[axis]) * 10.0).round() as u32).map(move |at| low[axis] + f64::from(at) / 10.0)
    };
    marks(0).flat_map(|x| marks(1).flat_map(move |y| marks(2).map(move |z| [x, y, z]))).collect()
}

/// A square tube from x = 0 to 8, which is open only at x = 0.
pub fn cup(half_width: f64) -> Vec<Point> {
    let a = -half_width;
    let b = half_width;
    let sides =
        [a, b].map(|side| [wall([0.0, side, a], [8.0, side, b]), wall([0.0, a, side], [8.0, b, side])].concat());
    [sides.concat(), wall([8.0, a, a], [8.0, b, b])].concat()
}

pub fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

pub fn length(path: &[Point]) -> f64 {
    path.windows(2).map(|segment| distance(segment[0], segment[1])).sum()
}

/// The minimum distance from a path to the points, by brute force at every 2 cm.
pub fn clearance(path: &[Point], points: &[Point]) -> f64 {
    let mut min = f64::INFINITY;
    for segment in path.windows(2) {
        let metres = distance(segment[0], segment[1]);
        let gap = |axis: usize, point: &Point| (point[axis] - segment[0][axis]).abs();
        let steps = (metres / 0.02).ceil().max(1.0);
        for &point in points.iter().filter(|point| (0..3).all(|axis| gap(axis, point) < metres + 2.0)) {
            for step in 0..=steps as u32 {
                let position = [0, 1, 2]
                    .map(|axis| segment[0][axis] + (segment[1][axis] - segment[0][axis]) * f64::from(step) / steps);
                min = min.min((0..3).map(|axis| (position[axis] - point[axis]).powi(2)).sum());
            }
        }
    }
    min.sqrt()
}

/// The set-up of a simulated run.
pub struct Dive {
    pub points: Vec<Point>,
    pub start: Point,
    pub mission: Mission,
    pub settings: InspectSettings,
    pub robot: SwimmerSettings,
}

pub struct Outcome {
    pub steps: Vec<Step>,
    pub track: Vec<Point>,
    pub ending: Result<(), LoopError>,
    pub swimmer: Swimmer,
    pub inspector: Inspector,
}

impl Dive {
    pub fn new(points: Vec<Point>, start: Point, goal: Point, mode: Mode) -> Self {
        Self { points, start, mission: Mission::new(goal), settings: in_mode(mode), robot: SwimmerSettings::default() }
    }

    pub fn run(&self) -> Outcome {
        let swimmer = Swimmer::new(&Structure::new(cloud(&self.points)).unwrap(), at(self.start), &self.robot).unwrap();
        let mut inspector =
            Inspector::new(&engine(), swimmer.clone(), swimmer.sensors(), &self.mission, &self.settings).unwrap();
        let mut steps = Vec::new();
        let ending =
            std::iter::from_fn(|| inspector.step().transpose()).try_for_each(|step| step.map(|step| steps.push(step)));
        let track = [self.start].into_iter().chain(steps.iter().map(|step| step.pose.position)).collect();
        Outcome { steps, track, ending, swimmer, inspector }
    }

    /// Runs the dive, and asserts that it reaches its goal and keeps 0.4 m from every point.
    #[track_caller]
    pub fn succeed(&self) -> Outcome {
        let outcome = self.run();
        assert!(outcome.ending.is_ok(), "{:?}", outcome.ending);
        assert!(distance(*outcome.track.last().unwrap(), self.mission.goal) <= self.settings.goal_tolerance);
        let min = clearance(&outcome.track, &self.points);
        assert!(min >= 0.4 && (min.min(2.0) - outcome.swimmer.clearance().min(2.0)).abs() < 1e-3, "{min}");
        outcome
    }
}

impl Outcome {
    /// The fraction of the points that any of the first `sensors` saw.
    pub fn fraction_seen(&self, sensors: usize) -> f64 {
        let each: Vec<_> = (0..sensors).map(|sensor| self.swimmer.seen_by(sensor)).collect();
        (0..each[0].len()).filter(|&point| each.iter().any(|seen| seen[point])).count() as f64 / each[0].len() as f64
    }

    pub fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.steps.iter().filter_map(|step| step.plan.as_ref())
    }
}
