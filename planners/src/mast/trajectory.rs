//! Interpolates the rover's pose and time at any point of a path, for the mast planner. Strader et al. (2020) call this
//! trajectory pi^body.
//!
//! Points are indexed by progress: the distance driven, plus an allowance for turning. Unlike distance, it grows during
//! a turn on the spot. Unlike time, it ignores waits and the rover's speed.

use nalgebra::Vector3;
use viewcast_core::{InvalidInput, Path, Pose, Waypoint, wrap_angle};

use super::{
    MastSettings, Steering,
    limits::MIN_AIMING_TILT,
    node::Node,
    segments::{self, Segment},
    steering::first_heading,
};
use crate::geometry::lerp;

/// A radian of turning counts as this many metres of progress.
pub(crate) const PROGRESS_PER_RADIAN: f64 = 0.5;
/// A path with less progress than this moves only by rounding.
const MIN_PROGRESS: f64 = 1e-6;
/// Wiggles in a path that are smaller than this, in metres, are taken for noise.
const MIN_POINT_SPACING: f64 = 0.05;

/// A point of the trajectory. Every field is interpolated linearly from one knot to the next.
#[derive(Clone, Copy, Debug)]
struct Knot {
    /// z is 0 unless the robot flies.
    position: [f64; 3],
    heading: f64,
    time: f64,
    driven: f64,
    progress: f64,
}

#[derive(Debug)]
pub(super) struct Trajectory {
    knots: Vec<Knot>,
    /// If the time between views is limited (`search_window`), elapsed time also counts as progress, so that views can
    /// be taken during a wait.
    min_progress_rate: f64,
    pub camera_height: f64,
    pub steering: Steering,
    pub has_free_start: bool,
    /// Whether the path gives the camera's heights.
    pub flies: bool,
}

impl Trajectory {
    pub fn new(path: &Path, settings: &MastSettings, camera_height: f64) -> Result<Self, InvalidInput> {
        let points = path.waypoints();
        let position = position_of(&points[0]);
        let flies = points[0].z.is_some();
        // A robot that steers by yaw has no heading of the path's, and need not turn at a corner.
        let is_holonomic = settings.steering == Steering::Yaw;
        let heading_of = |point: &Waypoint| if is_holonomic { Some(0.0) } else { point.heading };
        let segments = match heading_of(&points[0]) {
            Some(_) => Vec::new(),
            None if flies => segments::of_flight(points, first_heading(path)),
            None => segments::from_waypoints(points, MIN_POINT_SPACING.min(settings.max_step / 15.0)),
        };
        let heading = heading_of(&points[0]).or(segments.first().map(|segment| segment.bearing)).unwrap_or(0.0);

        let mut trajectory = Self {
            knots: vec![Knot { position, heading, time: points[0].time.unwrap_or(0.0), driven: 0.0, progress: 0.0 }],
            min_progress_rate: settings.search_window.map_or(0.0, |window| 0.5 * settings.max_step / window),
            camera_height,
            steering: settings.steering.clone(),
            has_free_start: settings.steering.has_free_start(path),
            flies,
        };

        for (point, heading) in points[1..].iter().filter_map(|point| Some((point, heading_of(point)?))) {
            trajectory.drive_facing(point, heading, settings);
        }
        for segment in &segments {
            if segment.continues_curve {
                trajectory.drive_facing(&segment.to, segment.bearing, settings);
            } else {
                trajectory.turn_and_drive(segment, settings);
            }
        }

        let last = trajectory.last();
        let end = points[points.len() - 1].time;
        trajectory.push(last.position, last.heading, end.unwrap_or(last.time));

        if trajectory.progress() < MIN_PROGRESS {
            return Err(InvalidInput::new("the path", "never moves or turns; a turn goes the shorter way round"));
        }
        Ok(trajectory)
    }

    fn last(&self) -> Knot {
        self.knots[self.knots.len() - 1]
    }

    fn push(&mut self, position: [f64; 3], heading: f64, time: f64) {
        let last = self.last();
        let step = distance(last.position, position);
        let moved = step + PROGRESS_PER_RADIAN * (heading - last.heading).abs();
        let progress = last.progress + moved.max(self.min_progress_rate * (time - last.time));
        self.knots.push(Knot { position, heading, time, driven: last.driven + step, progress });
    }

    /// Drives to a waypoint, and turns to `heading` on the move.
    fn drive_facing(&mut self, to: &Waypoint, heading: f64, settings: &MastSettings) {
        let last = self.last();
        let position = position_of(to);
        let turn = wrap_angle(heading - last.heading);
        let duration = (distance(last.position, position) / settings.speed).max(turn.abs() / settings.turn_rate);
        self.push(position, last.heading + turn, to.time.unwrap_or(last.time + duration));
    }

    /// Turns to a segment's bearing, on the spot if there is time, and then drives along it.
    fn turn_and_drive(&mut self, &Segment { to, departure, bearing, .. }: &Segment, settings: &MastSettings) {
        let last = self.last();
        let position = position_of(&to);
        let heading = last.heading + wrap_angle(bearing - last.heading);
        let turning = (heading - last.heading).abs() / settings.turn_rate;

        let Some((departure, arrival)) = departure.zip(to.time) else {
            self.push(last.position, heading, last.time + turning);
            self.push(position, heading, last.time + turning + distance(last.position, position) / settings.speed);
            return;
        };

        // The times say where the rover is, so a turn must fit in a wait, or else happen on the move.
        if departure > last.time {
            self.push(last.position, heading, departure.min(last.time + turning));
            self.push(last.position, heading, departure);
        } else if turning < arrival - departure {
            self.push(lerp(last.position, position, turning / (arrival - departure)), heading, departure + turning);
        }
        self.push(position, heading, arrival);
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

    /// The node at `progress`, with the mast at `pointing`.
    pub fn node(&self, progress: f64, pointing: [f64; 2]) -> Node {
        let Knot { position: [x, y, z], heading, time, driven, progress } = self.knot_at(progress);
        let mut view = self.steering.view(Pose { x, y, heading }, pointing);
        view.z = self.flies.then_some(z);

        let mut aiming = view;
        aiming.tilt = view.tilt.max(MIN_AIMING_TILT);
        let target = aiming.target(self.height_of(view.camera)).unwrap_or([x, y]);
        Node { view, pointing, path_heading: heading, time, driven, progress, target, reused_view: None }
    }

    /// The nodes of a plan whose pointing is the search's to choose.
    pub fn chosen_among<'a>(&self, plan: &'a [Node]) -> &'a [Node] {
        &plan[usize::from(!self.has_free_start)..]
    }

    /// How far from the rover a pointing aims, in metres.
    pub fn aim_range(&self, pointing: [f64; 2]) -> f64 {
        let view = self.steering.view(Pose::default(), pointing);
        self.height_of(view.camera) / view.tilt.max(MIN_AIMING_TILT).tan()
    }

    /// The height of a fixed camera, or else of the mast's.
    fn height_of(&self, camera: Option<usize>) -> f64 {
        match (&self.steering, camera) {
            (Steering::Cameras(cameras), Some(index)) => cameras[index].position[2],
            _ => self.camera_height,
        }
    }

    /// The times between which the robot moves and turns evenly.
    pub fn knot_times(&self) -> impl Iterator<Item = f64> {
        self.knots.iter().map(|knot| knot.time)
    }

    /// Outside the path's times, this is the pose at the nearer end.
    pub fn waypoint_at(&self, time: f64) -> Waypoint {
        let next = self.knots.partition_point(|knot| knot.time < time);
        let a = self.knots[next.max(1) - 1];
        let b = self.knots[next.min(self.knots.len() - 1)];

        let fraction = if b.time > a.time { (time - a.time) / (b.time - a.time) } else { 0.0 };
        let [x, y, z] = lerp(a.position, b.position, fraction);
        let [heading] = lerp([a.heading], [b.heading], fraction);
        let mut point = Waypoint::new(x, y);
        point.z = self.flies.then_some(z);
        point.time = Some(time);
        point.heading = Some(wrap_angle(heading));
        point
    }

    fn knot_at(&self, progress: f64) -> Knot {
        if progress <= 0.0 {
            return self.knots[0];
        }
        if progress >= self.progress() {
            return self.last();
        }

        let next = self.knots.partition_point(|knot| knot.progress < progress);
        let a = self.knots[next - 1];
        let b = self.knots[next];

        let fraction = (progress - a.progress) / (b.progress - a.progress);
        let [heading, time, driven] = lerp([a.heading, a.time, a.driven], [b.heading, b.time, b.driven], fraction);
        Knot { position: lerp(a.position, b.position, fraction), heading, time, driven, progress }
    }
}

fn position_of(point: &Waypoint) -> [f64; 3] {
    [point.x, point.y, point.z.unwrap_or(0.0)]
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (Vector3::from(b) - Vector3::from(a)).norm()
}
