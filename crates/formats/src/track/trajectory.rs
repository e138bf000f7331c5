//! Makes a track of poses in three dimensions, whether rows, a table or a recording gave them.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use viewcast_core::{Transform, View};

use super::{
    MAX_QUATERNION_ERROR, MAX_ROUNDING, Track, Up, Wanted,
    attitude::{Attitude, Mount},
    glitches,
    tables::waypoint,
};
use crate::error::Fault;

/// Larger numbers would overflow the sums of their squares.
pub(super) const MAX_NUMBER: f64 = 1e20;
/// Metres. A camera that starts nearer to z = 0 is the origin of its own world, and its z is no height.
const MIN_CAMERA_HEIGHT: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct Pose {
    pub line: Option<usize>,
    pub time: Option<f64>,
    pub place: Vector3<f64>,
    /// All zeros where the writer gave none, as odometry does once it has lost track.
    pub turn: Matrix3<f64>,
}

/// What is known of the world that poses are in.
#[derive(Clone, Copy)]
pub(crate) enum World {
    Known(Up),
    /// It has z up unless the poses show otherwise, as ROS's conventions ask.
    LikelyZ,
    Unknown,
}

impl Pose {
    /// The rotation of a quaternion of about unit length, and zeros for one of zeros or NaN.
    pub(super) fn turn_of([x, y, z, w]: [f64; 4]) -> Option<Matrix3<f64>> {
        let quaternion = Quaternion::new(w, x, y, z);
        let length = quaternion.norm();
        if length == 0.0 || length.is_nan() {
            return Some(Matrix3::zeros());
        }
        let is_unit = (length - 1.0).abs() < MAX_QUATERNION_ERROR;
        is_unit.then(|| UnitQuaternion::from_quaternion(quaternion).to_rotation_matrix().into())
    }

    pub(crate) fn has_turn(&self) -> bool {
        self.turn.norm() > 1.0
    }

    pub(super) fn has_place(&self) -> bool {
        self.place.iter().all(|metres| metres.abs() < MAX_NUMBER)
    }

    pub(super) fn fault(&self, problem: impl Into<String>) -> Fault {
        let fault = Fault::new(problem);
        if let Some(line) = self.line { fault.on_line(line) } else { fault }
    }
}

/// Without those at which tracking was lost. If none has a rotation, the writer sets none, and each gets the identity.
pub(super) fn tracked(poses: &[Pose]) -> Vec<Pose> {
    let placed = poses.iter().copied().filter(Pose::has_place);
    match placed.clone().any(|pose| pose.has_turn()) {
        true => placed.filter(Pose::has_turn).collect(),
        false => placed.map(|pose| Pose { turn: Matrix3::identity(), ..pose }).collect(),
    }
}

impl Track {
    pub(crate) fn of_poses(format: &'static str, all: &[Pose], world: World, wanted: Wanted) -> Result<Self, Fault> {
        let mut track = Self { format, ..Self::default() };
        let mut poses = tracked(all);
        // Pairs count a list's views, so none may be left out.
        if (wanted == Wanted::Views || poses.len() < 2) && poses.len() < all.len() {
            let lost = all.iter().find(|pose| !pose.has_place()).or(all.iter().find(|pose| !pose.has_turn()));
            let problem = "the pose is lost: its quaternion is zero, or a part of it is not a finite number";
            return Err(lost.unwrap_or(&all[0]).fault(problem));
        } else if poses.is_empty() {
            return Err(Fault::new("has no poses"));
        }

        if wanted != Wanted::Views {
            glitches::sort(&mut poses)?;
            track.refusal = glitches::remove_strays(&mut poses);
        }
        if poses.len() < all.len() {
            let lost = all.len() - poses.len();
            track.notes.push(format!("tracking was lost at {lost} of {} poses, which are left out", all.len()));
        }

        // A file of places alone has the identity for each turn.
        let mut has_headings = wanted == Wanted::Views || poses.iter().any(|pose| pose.turn != Matrix3::identity());
        if let World::Known(Up::Y) = world {
            let opengl_from_optical = Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, -1.0));
            poses.iter_mut().for_each(|pose| pose.turn *= opengl_from_optical);
        }
        let attitude = match world {
            World::Known(up) => Attitude::given(&poses, up),
            World::LikelyZ => Attitude::judge(&poses).unwrap_or_else(|_| Attitude::given(&poses, Up::Z)),
            World::Unknown => Attitude::judge(&poses).unwrap_or_else(|fault| {
                track.refusal = Some(fault);
                track.is_up_unknown = true;
                has_headings = false;
                Attitude::given(&poses, Up::Z)
            }),
        };

        for pose in &mut poses {
            pose.place = attitude.level * pose.place;
            pose.turn = attitude.level * pose.turn;
            let mut point = waypoint([pose.place.x, pose.place.y], pose.time, None);
            point.heading = has_headings.then(|| attitude.mount.heading(&pose.turn));
            track.waypoints.push(point);
            track.lines.extend(pose.line);
            track.heights.push(pose.place.z);
        }
        let rises = |axis: usize| poses.iter().any(|pose| pose.turn[(2, axis)].abs() > MAX_ROUNDING);
        let has_roll = rises(attitude.mount.sideways());
        track.is_off_the_level = has_roll || rises(attitude.mount.forward());
        track.is_log = true;

        if wanted == Wanted::Views {
            track.add_views(&poses, attitude, has_roll);
        }
        Ok(track)
    }

    fn add_views(&mut self, poses: &[Pose], attitude: Attitude, has_roll: bool) {
        let is_camera = attitude.mount == Mount::Camera;
        let has_height =
            is_camera && attitude.level == Matrix3::identity() && poses[0].place.z.abs() > MIN_CAMERA_HEIGHT;
        for Pose { place, turn, .. } in poses {
            let ahead = turn.column(0);
            let mut view = match is_camera {
                true => {
                    View::from_camera(Transform { rotation: turn.transpose().into(), translation: (*place).into() })
                }
                false => {
                    View::new(place.x, place.y, ahead.y.atan2(ahead.x), 0.0, (-ahead.z).atan2(ahead.x.hypot(ahead.y)))
                }
            };
            view.z = view.z.filter(|_| has_height);
            self.views.push(view);
        }

        if !is_camera && (has_roll || self.has_heights_off_zero()) {
            self.notes.push(
                "the poses are a body's, so their heights and roll are not used, and each view is from a rover on the \
                 ground; a camera's poses have x right, y down and z forward"
                    .into(),
            );
        }
    }
}
