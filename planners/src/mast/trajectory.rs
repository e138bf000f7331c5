//! The body's pose at any point of a path (the paper's pi^body).

use viewcast_core::{InvalidInput, Path, Pose, View, Waypoint, shorter_way};

use super::{
    MastSettings,
    legs::{self, Leg},
    node::Node,
};
use crate::geometry::{distance, lerp};

/// Metres of progress in a radian of turning.
pub(crate) const PROGRESS_PER_RADIAN: f64 = 0.5;
/// Less progress than this is only rounding.
const SAME_PLACE: f64 = 1e-6;
/// Metres below which a path's wiggles are taken for noise.
const GRAIN: f64 = 0.05;

/// Everything changes evenly from one knot to the next.
#[derive(Clone, Copy, Debug)]
struct Knot {
    place: [f64; 2],
    heading: f64,
    time: f64,
    driven: f64,
    progress: f64,
}

#[derive(Debug)]
pub(super) struct Trajectory {
    knots: Vec<Knot>,
    /// Under a search window, time passing is progress too, so that views can be taken during a wait.
    least_progress_rate: f64,
    pub camera_height: f64,
}

impl Trajectory {
    pub fn new(path: &Path, settings: &MastSettings, camera_height: f64) -> Result<Self, InvalidInput> {
        let points = path.waypoints();
        let place = [points[0].x, points[0].y];
        let legs = match points[0].heading {
            Some(_) => Vec::new(),
            None => legs::of(points, GRAIN.min(settings.max_step / 15.0)),
        };
        let heading = points[0].heading.or(legs.first().map(|leg| leg.bearing)).unwrap_or(0.0);
        let mut trajectory = Self {
            knots: vec![Knot { place, heading, time: points[0].time.unwrap_or(0.0), driven: 0.0, progress: 0.0 }],
            least_progress_rate: settings.search_window.map_or(0.0, |window| 0.5 * settings.max_step / window),
            camera_height,
        };
        for (point, heading) in points[1..].iter().filter_map(|point| Some((point, point.heading?))) {
            trajectory.drive_facing(point, heading, settings);
        }
        for leg in &legs {
            match leg.is_gentle {
                true => trajectory.drive_facing(&leg.to, leg.bearing, settings),
                false => trajectory.turn_and_drive(leg, settings),
            }
        }
        let last = trajectory.last();
        let end = points[points.len() - 1].time;
        trajectory.push(last.place, last.heading, end.unwrap_or(last.time));
        if trajectory.progress() < SAME_PLACE {
            return Err(InvalidInput::new("the path", "never moves or turns; a turn goes the shorter way round"));
        }
        Ok(trajectory)
    }

    fn last(&self) -> Knot {
        self.knots[self.knots.len() - 1]
    }

    fn push(&mut self, place: [f64; 2], heading: f64, time: f64) {
        let last = self.last();
        let step = distance(last.place, place);
        let moved = step + PROGRESS_PER_RADIAN * (heading - last.heading).abs();
        let progress = last.progress + moved.max(self.least_progress_rate * (time - last.time));
        self.knots.push(Knot { place, heading, time, driven: last.driven + step, progress });
    }

    fn drive_facing(&mut self, to: &Waypoint, heading: f64, settings: &MastSettings) {
        let last = self.last();
        let place = [to.x, to.y];
        let turn = shorter_way(heading - last.heading);
        let duration = (distance(last.place, place) / settings.speed).max(turn.abs() / settings.turn_rate);
        self.push(place, last.heading + turn, to.time.unwrap_or(last.time + duration));
    }

    fn turn_and_drive(&mut self, &Leg { to, departure, bearing, .. }: &Leg, settings: &MastSettings) {
        let last = self.last();
        let place = [to.x, to.y];
        let heading = last.heading + shorter_way(bearing - last.heading);
        let turning = (heading - last.heading).abs() / settings.turn_rate;
        let Some((departure, arrival)) = departure.zip(to.time) else {
            self.push(last.place, heading, last.time + turning);
            return self.push(place, heading, last.time + turning + distance(last.place, place) / settings.speed);
        };
        // The times say where the body is, so a turn must fit in a wait, or else happen on the move.
        if departure > last.time {
            self.push(last.place, heading, departure.min(last.time + turning));
            self.push(last.place, heading, departure);
        } else if turning < arrival - departure {
            self.push(lerp(last.place, place, turning / (arrival - departure)), heading, departure + turning);
        }
        self.push(place, heading, arrival);
    }

    /// The progress at the end.
    pub fn progress(&self) -> f64 {
        self.last().progress
    }

    /// Seconds from the start to the end.
    pub fn duration(&self) -> f64 {
        self.last().time - self.knots[0].time
    }

    /// Metres driven by the end.
    pub fn length(&self) -> f64 {
        self.last().driven
    }

    /// The node at `progress`, with the mast at `[pan, tilt]`. The tilt must be below the horizon.
    pub fn node(&self, progress: f64, [pan, tilt]: [f64; 2]) -> Node {
        let knot = self.knot_at(progress);
        let view = View::new(knot.place[0], knot.place[1], knot.heading, pan, tilt);
        let target = view.target(self.camera_height).unwrap_or(knot.place);
        Node { view, time: knot.time, driven: knot.driven, progress: knot.progress, target, stand_in: None }
    }

    pub fn pose_at(&self, time: f64) -> Pose {
        let next = self.knots.partition_point(|knot| knot.time < time);
        let a = self.knots[next.max(1) - 1];
        let b = self.knots[next.min(self.knots.len() - 1)];
        let share = if b.time > a.time { (time - a.time) / (b.time - a.time) } else { 0.0 };
        let [x, y] = lerp(a.place, b.place, share);
        let [heading] = lerp([a.heading], [b.heading], share);
        Pose { x, y, heading: shorter_way(heading) }
    }

    fn knot_at(&self, progress: f64) -> Knot {
        if progress <= 0.0 || progress >= self.progress() {
            return if progress <= 0.0 { self.knots[0] } else { self.last() };
        }
        let next = self.knots.partition_point(|knot| knot.progress < progress);
        let a = self.knots[next - 1];
        let b = self.knots[next];
        let share = (progress - a.progress) / (b.progress - a.progress);
        let [heading, time, driven] = lerp([a.heading, a.time, a.driven], [b.heading, b.time, b.driven], share);
        Knot { place: lerp(a.place, b.place, share), heading, time, driven, progress }
    }
}

/// Where the body is along a path at any time, as the planner takes it.
#[doc(hidden)]
#[derive(Debug)]
pub struct Schedule(Trajectory);

impl Schedule {
    /// The settings give the body's speed and turn rate, for a path with no times.
    pub fn new(path: &Path, settings: &MastSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        Trajectory::new(path, settings, 1.0).map(Self)
    }

    /// Seconds from the start to the end.
    pub fn duration(&self) -> f64 {
        self.0.duration()
    }

    /// The pose at a time on the clock of [`Step::time`](super::Step::time). Outside the path's times it is an end's.
    pub fn pose_at(&self, time: f64) -> Pose {
        self.0.pose_at(time)
    }
}
