//! Predicts the drift of stereo visual odometry along a planned drive. It computes each step's covariance and
//! probability of failure, and propagates them to the position error at the end of the drive.

use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

use viewcast_core::wrap_angle;

use super::{pose::CameraPose, scene::Scene, spatial::Solution};

/// The weight of an inlier that any odometry would also find. A weight is an inverse variance, in pixels⁻².
const RELIABLE_INLIER_WEIGHT: f64 = 6.5;
/// The shape parameter of the Weibull curve by which the failure probability falls as the inliers' total weight grows.
const FAILURE_SHAPE: f64 = 1.2;
/// The same two on soft texture, where a detector of blobs finds far less than one of corners. The inliers do not show
/// which kind of texture they are of, so a cautious forecast takes this fraction of the ground to be soft.
const SOFT_INLIER_WEIGHT: f64 = 24.0;
const SOFT_FAILURE_SHAPE: f64 = 1.6;
const SOFT_FRACTION: f64 = 0.5;

/// The covariance of a pose, row by row. It covers the translation along the world's x, y and z in metres, and then the
/// rotation about them in radians.
pub type PoseCovariance = [[f64; 6]; 6];

/// The forecast of stereo odometry for one step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepEstimate {
    /// Features with a depth that were matched in the second view.
    pub matches: u32,
    /// Matches that agree with the motion.
    pub inliers: u32,
    /// The fraction of the first view's features with a depth that lie within the second view, if there are any.
    pub overlap: Option<f64>,
    /// Whether this is no step, but a change from one fixed camera to another at one stop. That adds no error.
    pub is_hand_over: bool,
    /// The probability that odometry fails, judged by the overlap, the number of inliers and their contrast.
    pub failure_chance: f64,
    /// The covariance of the second camera's pose, given the first one's. `None` if the inliers do not determine a
    /// pose.
    pub covariance: Option<PoseCovariance>,
    /// The second camera's centre in the world.
    pub end: [f64; 3],
    /// The variances of wheel odometry's error over the step: position in m², and heading in rad².
    wheels: [f64; 2],
    /// The probability that odometry fails if the texture is soft.
    soft_failure_chance: f64,
}

/// The forecast of odometry for a drive.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Drift {
    /// The steps between consecutive views.
    pub steps: Vec<StepEstimate>,
    /// For each view, the covariance of the position that odometry has reached by then, in square metres.
    pub covariances: Vec<[[f64; 3]; 3]>,
}

impl StepEstimate {
    pub(super) fn new(scene: &Scene, [first, second]: &[CameraPose; 2], solution: &Solution) -> Self {
        let settings = &scene.settings;
        let mut world_from_camera = Matrix6::zeros();
        for corner in [0, 3] {
            world_from_camera.fixed_view_mut::<3, 3>(corner, corner).copy_from(&second.world_from_camera());
        }

        let in_camera =
            solution.fit.and_then(|fit| fit.precision.information.cholesky()).map(|factors| factors.inverse());
        let covariance = in_camera.map(|matrix| world_from_camera * matrix * world_from_camera.transpose());

        // Wheels also slip in a turn, during which each wheel drives around the rover's centre.
        let heading_change = wrap_angle(heading(second) - heading(first)).abs();
        let driven =
            (second.centre() - first.centre()).norm() + heading_change * settings.wheels[0].hypot(settings.wheels[1]);
        let can_track = covariance.is_some() && solution.overlap.is_some_and(|seen| seen >= settings.min_overlap);
        Self {
            matches: solution.matches,
            inliers: solution.inliers,
            overlap: solution.overlap,
            is_hand_over: false,
            failure_chance: if can_track { failure_chance(solution, settings.min_inliers) } else { 1.0 },
            covariance: covariance.map(|matrix| matrix.transpose().into()),
            end: [second.position[0] + scene.origin[0], second.position[1] + scene.origin[1], second.height],
            wheels: [
                (settings.wheel_slip * driven).powi(2),
                settings.wheel_turn_error.powi(2) + (settings.wheel_slip * heading_change).powi(2),
            ],
            soft_failure_chance: too_faint(
                solution,
                f64::from(settings.min_inliers) * SOFT_INLIER_WEIGHT,
                SOFT_FAILURE_SHAPE,
            ),
        }
    }

    /// `end` is the centre of the camera that takes over.
    pub(super) fn hand_over(end: [f64; 3]) -> Self {
        Self { is_hand_over: true, covariance: Some([[0.0; 6]; 6]), end, ..Self::default() }
    }

    /// The same step, with a chance of failing that allows for soft texture. It is for choosing where to drive. A choice
    /// of views by it gives up too soon on ground that cannot be avoided.
    #[must_use]
    pub fn cautious(mut self) -> Self {
        self.failure_chance = self.failure_chance.max(SOFT_FRACTION * self.soft_failure_chance);
        self
    }

    /// Whether odometry is more likely to fail than to succeed on this step.
    pub fn fails(&self) -> bool {
        self.failure_chance > 0.5
    }

    /// The root mean square error of the step's displacement, in metres. `None` if the step fails.
    pub fn position_error(&self) -> Option<f64> {
        let covariance = self.covariance.filter(|_| !self.fails())?;
        Some(position_variance(&covariance.into()).sqrt())
    }

    /// The mean square, in square metres, of the error that this step alone leaves at `goal`. Steps' variances add.
    ///
    /// The result mixes the errors of visual and wheel odometry by the probability of failure. If visual odometry would
    /// do worse than the wheels, only the wheels' error is used.
    pub fn variance_at(&self, goal: [f64; 3]) -> f64 {
        position_variance(&propagated(&self.expected_covariance(goal), self.end, goal))
    }

    fn expected_covariance(&self, goal: [f64; 3]) -> Matrix6<f64> {
        let [position, heading] = self.wheels;
        let wheels = Matrix6::from_diagonal(&Vector6::new(position / 2.0, position / 2.0, 0.0, 0.0, 0.0, heading));
        let at_goal = |covariance: &Matrix6<f64>| position_variance(&propagated(covariance, self.end, goal));
        match self.covariance.map(Matrix6::from).filter(|odometry| at_goal(odometry) < at_goal(&wheels)) {
            Some(odometry) => odometry * (1.0 - self.failure_chance) + wheels * self.failure_chance,
            None => wheels,
        }
    }
}

impl Drift {
    /// Accumulates consecutive steps. Their errors are assumed to be independent.
    pub fn of(steps: Vec<StepEstimate>) -> Self {
        let goal = steps.last().map_or([0.0; 3], |step| step.end);
        let mut covariances = vec![[[0.0; 3]; 3]];
        let mut total = Matrix6::zeros();
        let mut position = steps.first().map_or(goal, |step| step.end);
        for step in &steps {
            total = propagated(&total, position, step.end) + step.expected_covariance(goal);
            position = step.end;
            covariances.push(Matrix3::from(total.fixed_view::<3, 3>(0, 0)).into());
        }
        Self { steps, covariances }
    }

    /// The root mean square distance in metres between the true end of the drive and the end that odometry estimates.
    pub fn expected(&self) -> f64 {
        self.so_far().last().unwrap_or(0.0)
    }

    /// The covariance of the position error at the end of the drive, in m².
    pub fn covariance(&self) -> [[f64; 3]; 3] {
        self.covariances.last().copied().unwrap_or_default()
    }

    /// The root mean square error of the position at each view.
    pub fn so_far(&self) -> impl Iterator<Item = f64> {
        self.covariances.iter().map(|matrix| (matrix[0][0] + matrix[1][1] + matrix[2][2]).sqrt())
    }

    /// The number of steps that are more likely to fail than not.
    pub fn failed_steps(&self) -> usize {
        self.steps.iter().filter(|step| step.fails()).count()
    }
}

/// The rover's heading, or the camera's if the view has no rover.
fn heading(pose: &CameraPose) -> f64 {
    // This is the body's x axis in the camera's frame. For a camera alone any level axis will do, and its x axis is
    // level even when it looks down.
    let forward = pose.body_from_camera.map_or(Vector3::x(), |body| Vector3::from(body.rotation[0]));
    let in_world = pose.world_from_camera() * forward;
    in_world.y.atan2(in_world.x)
}

/// A step fails if it has too few inliers, or if they are so faint that another odometry would not find enough.
fn failure_chance(solution: &Solution, min_inliers: u32) -> f64 {
    let needed = f64::from(min_inliers);
    // This is a sigmoid, about as wide as the count of inliers varies from one frame to the next.
    let too_few = (1.0 + (f64::from(solution.inliers) / (needed - 0.5)).powf(4.0 * needed.sqrt())).recip();
    too_few.max(too_faint(solution, needed * RELIABLE_INLIER_WEIGHT, FAILURE_SHAPE))
}

/// A Weibull curve that falls as the inliers' total weight grows past `needed`.
fn too_faint(solution: &Solution, needed: f64, shape: f64) -> f64 {
    let weight = solution.fit.map_or(0.0, |fit| fit.precision.weight);
    (-(weight / needed).powf(shape)).exp()
}

/// Propagates a pose's covariance from one point to another that is rigidly attached to it. A small rotation d moves
/// that point by d x lever.
fn propagated(covariance: &Matrix6<f64>, from: [f64; 3], to: [f64; 3]) -> Matrix6<f64> {
    let lever = Vector3::from(to) - Vector3::from(from);
    let mut jacobian = Matrix6::identity();
    jacobian.fixed_view_mut::<3, 3>(0, 3).copy_from(&-lever.cross_matrix());
    jacobian * covariance * jacobian.transpose()
}

fn position_variance(covariance: &Matrix6<f64>) -> f64 {
    covariance.fixed_view::<3, 3>(0, 0).trace()
}
