//! Infers the axis convention of a pose log that does not state it: which world axis is up, and which of the poses' own
//! axes points forward. A ground path and its headings can then be read from the log. Here "body" means the vehicle's
//! frame (x forward), as opposed to a camera's optical frame (z forward).
//!
//! A ground vehicle stays near a plane, turns about that plane's normal, and faces the way that it moves. Each common
//! convention is tested against those assumptions.

use nalgebra::{Matrix3, Vector3};
use viewcast_core::argument;

use super::{Up, trajectory::Pose, travel::Travel};
use crate::error::ReadError;

/// More poses than this add nothing to the evidence.
const MAX_SAMPLES: usize = 2000;

// Each limit in this group is the sine of an angle, averaged over the poses.
/// A vehicle can drive on slopes up to `MAX_SLOPE`. Below `MAX_GENTLE_SLOPE`, the ground is clearly level.
const MAX_SLOPE: f64 = 0.55;
const MAX_GENTLE_SLOPE: f64 = 0.3;
/// A smaller slope is only rounding.
const MAX_ZERO_SLOPE: f64 = 1e-6;
/// A driving vehicle's heading is at most this far from its direction of travel.
const MAX_SIDEWAYS: f64 = 0.3;
const MAX_ROLL: f64 = 0.5;
/// A camera that is tilted further past the vertical is upside down.
const MAX_OVERTURN: f64 = 0.4;
/// Poses on a plane may leave it or tilt from it by this much.
const MAX_OFF_PLANE: f64 = 0.15;
/// An axis that sways by less than this is still upright.
const MAX_SWAY: f64 = 0.35;
/// A smaller rotation is only the vehicle's shaking.
const MIN_TURNING: f64 = 0.03;

/// A smaller tilt from the ground's plane may be a vehicle's own.
const MIN_CAMERA_TILT: f64 = 0.05;

/// The fraction of the positions' variance that lies along one direction if the path is straight.
const MIN_STRAIGHTNESS: f64 = 0.999;

/// In finding the ground's normal, this weights the assumption of no roll. It decides only where the path is straight.
const ROLL_WEIGHT: f64 = 0.05;

/// Which kind of frame the poses describe.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PoseFrame {
    /// x is ahead, and z straight up or down.
    Body,
    /// x is right, y down and z ahead.
    Camera,
}

/// The frame conventions of a file's poses.
#[derive(Clone, Copy)]
pub(super) struct PoseConvention {
    /// Rotates the file's world into one with z up.
    pub level_from_file: Matrix3<f64>,
    pub frame: PoseFrame,
}

/// How well the poses suit a ground vehicle under some convention.
pub(super) struct Fit {
    pub travel: Option<Travel>,
    pub roll: f64,
    /// Whether the vehicle climbs or pitches more than wheels can.
    pub is_steep: bool,
}

impl PoseFrame {
    /// Returns the index of the axis that points forward.
    pub fn forward(self) -> usize {
        if self == Self::Body { 0 } else { 2 }
    }

    pub fn sideways(self) -> usize {
        if self == Self::Body { 1 } else { 0 }
    }

    /// Returns the heading of an orientation in a world with z up.
    pub fn heading(self, rotation: &Matrix3<f64>) -> f64 {
        let ahead = rotation.column(self.forward());
        // A camera that looks straight down faces the top of its image, and one that looks straight up the bottom.
        if self == Self::Camera && ahead.z.abs() > 0.9 {
            rotation[(0, 0)].atan2(-rotation[(1, 0)])
        } else {
            ahead.y.atan2(ahead.x)
        }
    }
}

impl PoseConvention {
    /// Returns the convention for a world with this axis up. A camera's world is also levelled, since cameras are
    /// usually tilted.
    pub fn for_up_axis(poses: &[Pose], up: Up) -> Self {
        let poses = sample(poses);
        let statistics = PoseStatistics::new(&poses);
        let axis = match up {
            Up::Z => Vector3::z(),
            Up::MinusZ => -Vector3::z(),
            Up::MinusY => -Vector3::y(),
            Up::Y => return Self::for_camera(Vector3::y()),
        };
        let as_given = Self::with_up(&poses, axis);
        let normal = statistics.camera_up_towards(axis);
        let levelled = Self::for_camera(normal);

        let drives = levelled.fit(&poses).is_driving();
        let is_camera_world = match up {
            Up::MinusY => drives || normal.z < 0.5,
            // Only a tilt tells the world of a camera that looks up from that of a vehicle that crabs. Positions alone
            // may climb a hill.
            Up::Z => drives && starts_at_identity(&poses) && normal.y < -MIN_CAMERA_TILT && has_rotations(&poses),
            _ => drives && starts_at_identity(&poses),
        };
        if is_camera_world && statistics.is_plane(normal) { levelled } else { as_given }
    }

    /// Refuses -y as the way up for a camera so near the vertical that either side of its plane may be up. The other
    /// side would mirror the path.
    pub fn check_up_axis(poses: &[Pose], up: Up) -> Result<(), ReadError> {
        let poses = sample(poses);
        let statistics = PoseStatistics::new(&poses);
        let normal = statistics.camera_up_towards(-Vector3::y());
        let fit = Self::for_camera(normal).fit(&poses);
        // One that reverses while it looks steeply up moves as one that is tilted past straight down.
        let is_ambiguous = normal.z.abs() > 0.99 || (normal.z > 0.9 && !fit.is_driving_forwards());
        if up != Up::MinusY || !is_ambiguous || !statistics.is_plane(normal) || !fit.is_driving() {
            return Ok(());
        }
        Err(ReadError::new(format!(
            "its camera looks nearly straight down or up, so -y does not say which way is up; give {} if it looks \
             down, or {} if it looks up",
            argument("up -z"),
            argument("up z")
        )))
    }

    /// Infers the convention from the motion. Fails if the poses suit two worlds, or none.
    pub fn infer(poses: &[Pose]) -> Result<Self, ReadError> {
        let has_rotations = has_rotations(poses);
        let poses = sample(poses);
        let statistics = PoseStatistics::new(&poses);
        let found = if has_rotations {
            Self::infer_from_rotations(&poses, &statistics)
        } else {
            Self::infer_from_positions(&poses, &statistics)
        };

        found.ok_or_else(|| {
            ReadError::new(format!(
                "its poses do not show which way is up; give {} for a world as in ROS, {} for the frame of the first \
                 camera, or {} for a world as in ARKit",
                argument("up z"),
                argument("up -y"),
                argument("up y")
            ))
        })
    }

    /// Handles poses whose rotations are all the identity, so that only the positions are evidence.
    fn infer_from_positions(poses: &[Pose], statistics: &PoseStatistics) -> Option<Self> {
        let slope = statistics.slope(Vector3::z());
        let normal = statistics.camera_up();
        if slope < MAX_GENTLE_SLOPE {
            // A camera that looks steeply up or down and drives straight never rotates either. It moves along its own
            // y, as does a vehicle that drives north or south in a world with z up.
            let may_be_camera = statistics.is_straight() && Self::for_camera(normal).fit(poses).is_driving();
            // Only a drawn path keeps z exactly constant, or a simulated camera that looks exactly down and so moves
            // exactly south.
            let is_due_south = statistics.slope(Vector3::x()) < MAX_ZERO_SLOPE
                && poses[poses.len() - 1].position.y < poses[0].position.y;
            let is_drawn_on_ground = slope < MAX_ZERO_SLOPE && !is_due_south;
            (is_drawn_on_ground || !may_be_camera).then(|| Self::with_up(poses, Vector3::z()))
        } else {
            (slope > MAX_SLOPE && statistics.is_plane(normal) && normal.y < -0.5).then(|| Self::for_camera(normal))
        }
    }

    /// Tries a tilted body's world, a world with z up and the first camera's world, in that order.
    fn infer_from_rotations(poses: &[Pose], statistics: &PoseStatistics) -> Option<Self> {
        let z = Vector3::z();
        let starts_at_identity = starts_at_identity(poses);

        if let Some(normal) = statistics.normal(PoseFrame::Body).map(|normal| normal * normal.z.signum()) {
            let tilted = Self { level_from_file: levelling_rotation(normal), frame: PoseFrame::Body };
            let is_tilted = normal.z > 0.5 && statistics.is_plane(normal) && statistics.rotates_about(normal, z);
            if starts_at_identity && is_tilted && tilted.fit(poses).is_driving() {
                return Some(tilted);
            }
        }

        let normal = statistics.camera_up();
        let upright = Self::with_up(poses, z);
        let upright_fit = upright.fit(poses);
        if upright_fit.is_driving() {
            // A camera that looks down and to one side moves along its x too, and turns about a slanting axis.
            let is_slanting = (-0.99..-0.5).contains(&normal.y) && normal.z < 0.0 && statistics.is_plane(normal);
            let may_look_aside = starts_at_identity && is_slanting && statistics.rotates_about(normal, z);
            // In the world of a camera that looks steeply up, z is near the vertical but not on it.
            let is_off_level =
                upright.frame == PoseFrame::Camera && normal.z.abs() > 0.5 && normal.y.abs() > MIN_CAMERA_TILT;
            return (!(may_look_aside || (starts_at_identity && is_off_level))).then_some(upright);
        }

        let camera = Self::for_camera(normal);
        let camera_fit = camera.fit(poses);
        let is_camera_world = normal.z < 0.5 && (starts_at_identity || normal.y < -0.5);
        if is_camera_world && statistics.slope(normal) < MAX_GENTLE_SLOPE && camera_fit.is_driving() {
            // A camera that looks straight down is ambiguous with a vehicle that drives sideways. One that is tilted
            // further is ambiguous with a reversing one that looks up, and any reversing camera with an OpenGL camera,
            // whose z points backwards.
            let is_nadir = normal.z < -0.99 || normal.y > 0.0;
            let is_reversing = camera_fit.travel.is_some_and(|travel| travel.backwards > 0.7);
            if !(is_nadir && is_reversing) {
                return (!is_nadir && !is_reversing).then_some(camera);
            }
        }

        // Odometry from a camera that looks steeply up, or steeply down in reverse, resembles a vehicle that crabs.
        let drives_as_camera = |up: Vector3<f64>| Self::for_camera(up).fit(poses).is_driving();
        if starts_at_identity && statistics.is_plane(normal) && [normal, -normal].into_iter().any(drives_as_camera) {
            return None;
        }

        // The remaining poses do not face the way that they move: the vehicle crabs, spins, flies or is carried.
        let is_camera_plane = is_camera_world && normal.y < -0.5 && statistics.is_plane(normal);
        let is_steady = statistics.sway(z) < MAX_SWAY;
        if is_camera_plane && statistics.rotates_about(normal, z) {
            return (!is_steady || statistics.slope(z) > MAX_SLOPE).then_some(camera);
        }

        let max_slope = if starts_at_identity { MAX_OFF_PLANE } else { MAX_GENTLE_SLOPE };
        let shows_z = statistics.slope(z) < max_slope
            || statistics.rotates_about(z, Vector3::y())
            || statistics.mean_rotation[(1, 1)] < 0.7;
        if shows_z && (is_steady || upright_fit.roll < MAX_OFF_PLANE) {
            return Some(upright);
        }
        (is_camera_plane && statistics.slope(z) > MAX_SLOPE).then_some(camera)
    }

    fn for_camera(up: Vector3<f64>) -> Self {
        Self { level_from_file: levelling_rotation(up), frame: PoseFrame::Camera }
    }

    /// Decides whether the poses are a vehicle body's or a camera's, by which of their axes is upright.
    fn with_up(poses: &[Pose], up: Vector3<f64>) -> Self {
        let rise = mean(poses, |pose| pose.rotation).transpose() * up;
        let [body, camera] =
            [PoseFrame::Body, PoseFrame::Camera].map(|frame| Self { level_from_file: levelling_rotation(up), frame });
        let drives_as_camera = || camera.fit(poses).is_driving() && !body.fit(poses).is_driving();
        // A camera that looks steeply up has z rising, as a body does, but is tilted more than the ground slopes.
        let is_tilted = || rise.y.abs() > MIN_CAMERA_TILT + 2.0 * PoseStatistics::new(poses).slope(up);
        let is_upright = rise.z > rise.y.abs().max(0.2) && !(is_tilted() && drives_as_camera());
        // An aircraft's z points down, and so does that of a camera that looks straight down.
        let is_body = is_upright || (rise.z < -0.7 && rise.y.abs() < 0.25 && !drives_as_camera());
        if is_body { body } else { camera }
    }

    pub fn fit(&self, poses: &[Pose]) -> Fit {
        let poses = sample(poses);
        let rotations: Vec<_> = poses.iter().map(|pose| self.level_from_file * pose.rotation).collect();
        let positions: Vec<_> = poses.iter().map(|pose| (self.level_from_file * pose.position).xy().into()).collect();
        let headings: Vec<_> = rotations.iter().map(|rotation| self.frame.heading(rotation)).collect();
        let roll = |rotation: &Matrix3<f64>| {
            let is_upside_down = self.frame == PoseFrame::Camera && rotation[(2, 1)] > MAX_OVERTURN;
            if is_upside_down { 1.0 } else { rotation[(2, self.frame.sideways())].abs() }
        };

        let pitch = |rotation: &Matrix3<f64>| if self.frame == PoseFrame::Body { rotation[(2, 0)].abs() } else { 0.0 };
        let average =
            |of: &dyn Fn(&Matrix3<f64>) -> f64| rotations.iter().map(of).sum::<f64>() / rotations.len() as f64;
        let slope = PoseStatistics::new(&poses).slope(self.level_from_file.row(2).transpose());
        Fit {
            travel: Travel::measure(&positions, &headings),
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

/// How the positions and the rotations vary, along each direction of the world.
struct PoseStatistics {
    /// The covariance of the positions, scaled to a trace of about 1.
    positions: Matrix3<f64>,
    /// For a direction `d` of the world, `d' * rotations * d` is its variance in the poses' own frames.
    rotations: Matrix3<f64>,
    mean_rotation: Matrix3<f64>,
    /// The scatter matrices of the poses' x and y axes.
    axes: [Matrix3<f64>; 2],
}

impl PoseStatistics {
    fn new(poses: &[Pose]) -> Self {
        let centre = poses.iter().map(|pose| pose.position).sum::<Vector3<f64>>() / poses.len() as f64;
        let covariance = mean(poses, |pose| (pose.position - centre) * (pose.position - centre).transpose());
        let mean_rotation = mean(poses, |pose| pose.rotation);
        Self {
            // The added square centimetre keeps the jitter of a standing vehicle from counting as travel.
            positions: covariance / (covariance.trace() + 1e-4),
            rotations: Matrix3::identity() - mean_rotation * mean_rotation.transpose(),
            mean_rotation,
            axes: [0, 1]
                .map(|axis| mean(poses, |pose| pose.rotation.column(axis) * pose.rotation.column(axis).transpose())),
        }
    }

    /// Returns the sine of the typical slope of the path, if `up` is up.
    fn slope(&self, up: Vector3<f64>) -> f64 {
        up.dot(&(self.positions * up)).max(0.0).sqrt()
    }

    /// Returns the sine of the typical angle by which `up` wanders in the poses' own frames.
    fn sway(&self, up: Vector3<f64>) -> f64 {
        up.dot(&(self.rotations * up)).max(0.0).sqrt()
    }

    fn is_straight(&self) -> bool {
        // The Frobenius norm of a covariance equals its trace only if its rank is 1.
        self.positions.norm() > MIN_STRAIGHTNESS * self.positions.trace()
    }

    fn is_plane(&self, normal: Vector3<f64>) -> bool {
        self.slope(normal).max(self.sway(normal)) < MAX_OFF_PLANE
    }

    fn rotates_about(&self, axis: Vector3<f64>, rather_than: Vector3<f64>) -> bool {
        self.sway(rather_than) > MIN_TURNING.max(3.0 * self.sway(axis))
    }

    /// Returns the direction of least travel and least sway, with either sign, if one stands out.
    fn normal(&self, frame: PoseFrame) -> Option<Vector3<f64>> {
        let sum = self.positions + self.rotations + ROLL_WEIGHT * self.axes[frame.sideways()];
        let eigen = sum.try_symmetric_eigen(f64::EPSILON, 100)?;
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let [min, next, _] = order.map(|index| eigen.eigenvalues[index]);
        (next > 2.0 * min + 1e-3).then(|| eigen.eigenvectors.column(order[0]).into())
    }

    /// Returns the up direction, assuming that the poses are those of a camera that looks ahead or down.
    fn camera_up(&self) -> Vector3<f64> {
        let down = self.mean_rotation * Vector3::new(0.0, 1.0, 0.5);
        let normal =
            self.normal(PoseFrame::Camera).map(|normal| if normal.dot(&down) > 0.0 { -normal } else { normal });
        normal.filter(|normal| (normal + Vector3::y()).norm() > 1e-6).unwrap_or(-Vector3::y())
    }

    /// The same normal, on the side of the plane that `axis` is on.
    fn camera_up_towards(&self, axis: Vector3<f64>) -> Vector3<f64> {
        let normal = self.camera_up();
        if normal.dot(&axis) < 0.0 { -normal } else { normal }
    }
}

fn has_rotations(poses: &[Pose]) -> bool {
    poses.iter().any(|pose| pose.rotation != Matrix3::identity())
}

/// Odometry's world frame is its sensor's first pose, whatever the tilt of that sensor.
fn starts_at_identity(poses: &[Pose]) -> bool {
    (poses[0].rotation - Matrix3::identity()).norm() < 0.05
}

/// Returns the rotation that takes `up` to z, and keeps x to the east.
fn levelling_rotation(up: Vector3<f64>) -> Matrix3<f64> {
    let north = up.cross(&Vector3::x()).try_normalize(1e-6).unwrap_or(Vector3::y());
    Matrix3::from_columns(&[north.cross(&up), north, up]).transpose()
}

fn sample(poses: &[Pose]) -> Vec<Pose> {
    poses.iter().step_by(poses.len().div_ceil(MAX_SAMPLES).max(1)).copied().collect()
}

fn mean(poses: &[Pose], of: impl Fn(&Pose) -> Matrix3<f64>) -> Matrix3<f64> {
    poses.iter().map(of).sum::<Matrix3<f64>>() / poses.len() as f64
}
