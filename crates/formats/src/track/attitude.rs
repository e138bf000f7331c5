//! Finds the ground and the forward axis of poses whose file names neither.
//!
//! A ground vehicle stays near a plane, turns about that plane's normal, and faces the way that it moves. Each usual
//! frame is tried against that.

use nalgebra::{Matrix3, Vector3};

use super::{Up, trajectory::Pose, travel::Travel};
use crate::error::Fault;

/// More poses than this add nothing to the evidence.
const MAX_SAMPLES: usize = 2000;

// Each of these is the sine of an angle, averaged over the poses.
/// The slope that a vehicle may drive on, and that of ground that is plainly a floor.
const MAX_SLOPE: f64 = 0.55;
const MAX_GENTLE_SLOPE: f64 = 0.3;
/// A smaller slope is only rounding.
const MAX_ZERO_SLOPE: f64 = 1e-6;
/// Between a driving vehicle's heading and its motion.
const MAX_SIDEWAYS: f64 = 0.3;
const MAX_ROLL: f64 = 0.5;
/// How far poses on a plane may leave it or lean from it.
const MAX_OFF_PLANE: f64 = 0.15;
/// How far an axis may sway and still be upright.
const MAX_SWAY: f64 = 0.35;
/// Less turning is only a vehicle's shaking.
const MIN_TURNING: f64 = 0.03;

/// The fraction of the positions' variance that lies along one direction if the path is straight.
const MIN_STRAIGHTNESS: f64 = 0.999;

/// The weight of a level sideways axis in finding the ground. It decides only where the path is straight.
const ROLL_WEIGHT: f64 = 0.05;

/// What a pose is the pose of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mount {
    /// x is ahead, and z straight up or down.
    Body,
    /// x is right, y down and z ahead.
    Camera,
}

/// How to read a file's poses.
#[derive(Clone, Copy)]
pub(super) struct Attitude {
    /// Turns the file's world so that z is up.
    pub level: Matrix3<f64>,
    pub mount: Mount,
}

/// How well a reading suits a ground vehicle.
pub(super) struct Fit {
    pub travel: Option<Travel>,
    pub roll: f64,
    /// Whether it climbs or pitches more than wheels can.
    pub is_steep: bool,
}

impl Mount {
    pub fn forward(self) -> usize {
        if self == Self::Body { 0 } else { 2 }
    }

    pub fn sideways(self) -> usize {
        if self == Self::Body { 1 } else { 0 }
    }

    /// Of a rotation in a level world.
    pub fn heading(self, turn: &Matrix3<f64>) -> f64 {
        let ahead = turn.column(self.forward());
        // A camera that looks straight down faces the top of its image.
        if self == Self::Camera && ahead.z < -0.9 { turn[(0, 0)].atan2(-turn[(1, 0)]) } else { ahead.y.atan2(ahead.x) }
    }
}

impl Attitude {
    /// For a world with this axis up. A camera's frame is levelled too, since cameras look down.
    pub fn given(poses: &[Pose], up: Up) -> Self {
        let poses = sample(poses);
        let spread = Spread::of(&poses);
        let normal = spread.camera_up();
        let is_upright = normal.z < 0.5 && normal.y < 0.1;
        // A camera that is tilted past the vertical looks back, but the top of its image still leads.
        let is_past_vertical = || normal.z < -0.9 && Self::of_camera(normal).fit(&poses).is_driving_forwards();
        match up {
            Up::Z => Self::with_up(&poses, Vector3::z()),
            Up::MinusY if spread.is_plane(normal) && (is_upright || is_past_vertical()) => Self::of_camera(normal),
            Up::MinusY => Self::with_up(&poses, -Vector3::y()),
            Up::Y => Self::of_camera(Vector3::y()),
        }
    }

    /// Fails where the poses suit two worlds, or none.
    pub fn judge(poses: &[Pose]) -> Result<Self, Fault> {
        let has_turns = poses.iter().any(|pose| pose.turn != Matrix3::identity());
        let poses = sample(poses);
        let spread = Spread::of(&poses);
        let found = if has_turns { Self::of_turning(&poses, &spread) } else { Self::of_places(&poses, &spread) };
        found.ok_or_else(|| {
            Fault::new(
                "its poses do not show which way is up; give --up z for a world as in ROS, --up -y for the frame of \
                 the first camera, or --up y for a world as in ARKit",
            )
        })
    }

    fn of_places(poses: &[Pose], spread: &Spread) -> Option<Self> {
        let slope = spread.slope(Vector3::z());
        let normal = spread.camera_up();
        if slope < MAX_GENTLE_SLOPE {
            // A camera that looks steeply down and drives straight never rotates either. It moves along its own -y,
            // as does a vehicle that drives south in a world with z up.
            let may_be_camera = spread.is_straight() && Self::of_camera(normal).fit(poses).is_driving_forwards();
            // A camera would have to look exactly down, and be turned aside, to keep z constant while x changes.
            let is_drawn_on_ground = slope < MAX_ZERO_SLOPE && spread.slope(Vector3::x()) > MAX_ZERO_SLOPE;
            (is_drawn_on_ground || !may_be_camera).then(|| Self::with_up(poses, Vector3::z()))
        } else {
            (slope > MAX_SLOPE && spread.is_plane(normal) && normal.y < -0.5).then(|| Self::of_camera(normal))
        }
    }

    fn of_turning(poses: &[Pose], spread: &Spread) -> Option<Self> {
        let z = Vector3::z();
        // Odometry's world is its sensor's first pose, however that sensor is tilted.
        let starts_at_identity = (poses[0].turn - Matrix3::identity()).norm() < 0.05;

        if let Some(normal) = spread.normal(Mount::Body).map(|normal| normal * normal.z.signum()) {
            let tilted = Self { level: level(normal), mount: Mount::Body };
            let is_tilted = normal.z > 0.5 && spread.is_plane(normal) && spread.turns_about(normal, z);
            if starts_at_identity && is_tilted && tilted.fit(poses).is_driving() {
                return Some(tilted);
            }
        }

        let normal = spread.camera_up();
        let upright = Self::with_up(poses, z);
        let upright_fit = upright.fit(poses);
        if upright_fit.is_driving() {
            // A camera that looks down and to one side moves along its x too, and turns about a slanting axis.
            let is_slanting = (-0.99..-0.5).contains(&normal.y) && normal.z < 0.0 && spread.is_plane(normal);
            let may_look_aside = starts_at_identity && is_slanting && spread.turns_about(normal, z);
            return (!may_look_aside).then_some(upright);
        }

        let camera = Self::of_camera(normal);
        let camera_fit = camera.fit(poses);
        let is_camera_world = normal.z < 0.5 && (starts_at_identity || normal.y < -0.5);
        if is_camera_world && spread.slope(normal) < MAX_GENTLE_SLOPE && camera_fit.is_driving() {
            // A camera that looks straight down moves as a crabbing body does, and one that reverses as OpenGL's does.
            let is_nadir = normal.z < -0.99;
            let is_reversing = camera_fit.travel.is_some_and(|travel| travel.backwards > 0.7);
            if !(is_nadir && is_reversing) {
                return (!is_nadir && !is_reversing).then_some(camera);
            }
        }

        // What is left does not face the way that it moves: it crabs, turns on the spot, flies or is carried.
        let is_camera_plane = is_camera_world && normal.y < -0.5 && spread.is_plane(normal);
        let is_steady = spread.sway(z) < MAX_SWAY;
        if is_camera_plane && spread.turns_about(normal, z) {
            return (!is_steady || spread.slope(z) > MAX_SLOPE).then_some(camera);
        }
        let max_slope = if starts_at_identity { MAX_OFF_PLANE } else { MAX_GENTLE_SLOPE };
        let shows_z =
            spread.slope(z) < max_slope || spread.turns_about(z, Vector3::y()) || spread.mean_turn[(1, 1)] < 0.7;
        if shows_z && (is_steady || upright_fit.roll < MAX_OFF_PLANE) {
            return Some(upright);
        }
        (is_camera_plane && spread.slope(z) > MAX_SLOPE).then_some(camera)
    }

    fn of_camera(up: Vector3<f64>) -> Self {
        Self { level: level(up), mount: Mount::Camera }
    }

    /// The mount is told by which of its axes is upright.
    fn with_up(poses: &[Pose], up: Vector3<f64>) -> Self {
        let rise = mean(poses, |pose| pose.turn).transpose() * up;
        let [body, camera] = [Mount::Body, Mount::Camera].map(|mount| Self { level: level(up), mount });
        // An aircraft's z points down, and so does that of a camera that looks at its feet.
        let looks_down = || camera.fit(poses).is_driving() && !body.fit(poses).is_driving();
        let is_body = rise.z > rise.y.abs().max(0.2) || (rise.z < -0.7 && rise.y.abs() < 0.25 && !looks_down());
        if is_body { body } else { camera }
    }

    pub fn fit(&self, poses: &[Pose]) -> Fit {
        let poses = sample(poses);
        let turns: Vec<_> = poses.iter().map(|pose| self.level * pose.turn).collect();
        let places: Vec<_> = poses.iter().map(|pose| (self.level * pose.place).xy().into()).collect();
        let headings: Vec<_> = turns.iter().map(|turn| self.mount.heading(turn)).collect();
        let roll = |turn: &Matrix3<f64>| {
            let is_upside_down = self.mount == Mount::Camera && turn[(2, 1)] > 0.5;
            if is_upside_down { 1.0 } else { turn[(2, self.mount.sideways())].abs() }
        };
        let pitch = |turn: &Matrix3<f64>| if self.mount == Mount::Body { turn[(2, 0)].abs() } else { 0.0 };
        let average = |of: &dyn Fn(&Matrix3<f64>) -> f64| turns.iter().map(of).sum::<f64>() / turns.len() as f64;
        let slope = Spread::of(&poses).slope(self.level.row(2).transpose());
        Fit {
            travel: Travel::of(&places, &headings),
            roll: average(&roll),
            is_steep: slope.max(average(&pitch)) > MAX_SLOPE,
        }
    }
}

impl Fit {
    fn is_driving(&self) -> bool {
        !self.is_steep && self.roll < MAX_ROLL && self.travel.is_some_and(|travel| travel.sideways < MAX_SIDEWAYS)
    }

    fn is_driving_forwards(&self) -> bool {
        self.is_driving() && self.travel.is_some_and(|travel| travel.backwards < 0.5)
    }
}

/// How the places and the rotations vary, along each direction of the world.
struct Spread {
    /// Their covariance, as a share of the whole.
    places: Matrix3<f64>,
    /// For a direction `d`, `d' * turns * d` is the variance of that direction as the poses see it.
    turns: Matrix3<f64>,
    mean_turn: Matrix3<f64>,
    /// The scatter of the poses' x and y axes.
    axes: [Matrix3<f64>; 2],
}

impl Spread {
    fn of(poses: &[Pose]) -> Self {
        let centre = poses.iter().map(|pose| pose.place).sum::<Vector3<f64>>() / poses.len() as f64;
        let covariance = mean(poses, |pose| (pose.place - centre) * (pose.place - centre).transpose());
        let mean_turn = mean(poses, |pose| pose.turn);
        Self {
            // The added square centimetre keeps the jitter of a standing vehicle from counting as travel.
            places: covariance / (covariance.trace() + 1e-4),
            turns: Matrix3::identity() - mean_turn * mean_turn.transpose(),
            mean_turn,
            axes: [0, 1].map(|axis| mean(poses, |pose| pose.turn.column(axis) * pose.turn.column(axis).transpose())),
        }
    }

    fn slope(&self, up: Vector3<f64>) -> f64 {
        up.dot(&(self.places * up)).max(0.0).sqrt()
    }

    fn sway(&self, up: Vector3<f64>) -> f64 {
        up.dot(&(self.turns * up)).max(0.0).sqrt()
    }

    fn is_straight(&self) -> bool {
        // The Frobenius norm of a covariance equals its trace only if its rank is 1.
        self.places.norm() > MIN_STRAIGHTNESS * self.places.trace()
    }

    fn is_plane(&self, normal: Vector3<f64>) -> bool {
        self.slope(normal).max(self.sway(normal)) < MAX_OFF_PLANE
    }

    fn turns_about(&self, axis: Vector3<f64>, rather_than: Vector3<f64>) -> bool {
        self.sway(rather_than) > MIN_TURNING.max(3.0 * self.sway(axis))
    }

    /// The direction of least travel and least sway, with either sign, if one stands out.
    fn normal(&self, mount: Mount) -> Option<Vector3<f64>> {
        let sum = self.places + self.turns + ROLL_WEIGHT * self.axes[mount.sideways()];
        let eigen = sum.try_symmetric_eigen(f64::EPSILON, 100)?;
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let [least, next, _] = order.map(|index| eigen.eigenvalues[index]);
        (next > 2.0 * least + 1e-3).then(|| eigen.eigenvectors.column(order[0]).into())
    }

    /// Up, if the poses are those of a camera that looks ahead or down.
    fn camera_up(&self) -> Vector3<f64> {
        let down = self.mean_turn * Vector3::new(0.0, 1.0, 0.5);
        let normal = self.normal(Mount::Camera).map(|normal| if normal.dot(&down) > 0.0 { -normal } else { normal });
        normal.filter(|normal| (normal + Vector3::y()).norm() > 1e-6).unwrap_or(-Vector3::y())
    }
}

/// The rotation that takes `up` to z, and keeps x to the east.
fn level(up: Vector3<f64>) -> Matrix3<f64> {
    let north = up.cross(&Vector3::x()).try_normalize(1e-6).unwrap_or(Vector3::y());
    Matrix3::from_columns(&[north.cross(&up), north, up]).transpose()
}

fn sample(poses: &[Pose]) -> Vec<Pose> {
    poses.iter().step_by(poses.len().div_ceil(MAX_SAMPLES).max(1)).copied().collect()
}

fn mean(poses: &[Pose], of: impl Fn(&Pose) -> Matrix3<f64>) -> Matrix3<f64> {
    poses.iter().map(of).sum::<Matrix3<f64>>() / poses.len() as f64
}
