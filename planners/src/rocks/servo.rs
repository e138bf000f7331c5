//! Aims the mast-mounted spectrometer at a rock: first by inverse kinematics, and then by visual servoing on a template
//! of the rock.

use std::f64::consts::TAU;

use viewcast_core::{GreyImage, Pointing, Rig, wrap_angle};
use viewcast_hal::MastLimits;
use viewcast_perception::rocks::{Detection, Template};

use super::{ProfileSettings, measurement::ray};
use crate::{LoopError, Robot};

/// After a move, a rock is sought within this many radians of its predicted position, plus this fraction of the move.
const SEARCH_ANGLE: f64 = 0.015;
const SEARCH_FRACTION: f64 = 0.15;
/// The limits on the radius of that search and of the rock's template, in pixels.
const MAX_SEARCH_RADIUS: f64 = 60.0;
const MAX_TEMPLATE_RADIUS: usize = 24;

/// The pointing that puts the spectrometer's axis through a point in the body's frame, if the mast can reach it.
pub(super) fn aim_at([x, y, z]: [f64; 3], settings: &ProfileSettings, limits: &MastLimits) -> Option<Pointing> {
    let horizontal = x.hypot(y);
    let below = settings.rig.camera_height - z;
    let range = horizontal.hypot(below);

    // The camera lies on the mast's axes, so the point keeps its range. This finds the point of the spectrometer's axis
    // at that range, by fixed-point iteration.
    let mut on_axis = [0.0, 0.0, range];
    for _ in 0..8 {
        let [right, down, _] = on_axis;
        on_axis = settings.foreoptic.axis_at((range * range - right * right - down * down).sqrt());
    }

    let [right, down, ahead] = on_axis;
    let tilt = (below / down.hypot(ahead)).asin() - down.atan2(ahead);
    let pan = wrap_angle(y.atan2(x) + (right / horizontal).asin());
    let equivalents = [0.0, -1.0, 1.0].map(|revolutions| Pointing { pan: pan + revolutions * TAU, tilt });
    equivalents.into_iter().find(|&pointing| limits.check(pointing).is_ok())
}

/// A proportional servo on a rock's position in the image.
#[derive(Debug)]
pub(super) struct Servo {
    template: Option<Template>,
    /// Where the rock is in the image that was taken at `pointing`.
    pixel: [f64; 2],
    pointing: Pointing,
    /// The distance in metres from the camera to the rock.
    range: f64,
}

#[derive(Default)]
pub(super) struct ServoResult {
    pub has_converged: bool,
    pub steps: u32,
    /// The pixels between the rock and the spectrometer's axis, when the rock was last seen.
    pub error: Option<f64>,
}

impl Servo {
    pub fn new(rig: &Rig, image: &GreyImage, pointing: Pointing, rock: &Detection, depth: f64) -> Self {
        let centre = rock.centre();
        let radius = rock.size.map(|pixels| (pixels / 2).min(MAX_TEMPLATE_RADIUS));
        let pixel = centre.map(|pixel| pixel as f64);
        Self { template: Template::cut(image, centre, radius), pixel, pointing, range: depth * ray_length(rig, pixel) }
    }

    /// Moves the mast until the error is within the tolerance, the rock is lost, or the steps run out.
    pub fn run(mut self, robot: &mut Robot, settings: &ProfileSettings) -> Result<ServoResult, LoopError> {
        let rig = &settings.rig;
        let limits = robot.mast_limits()?;
        let mut result = ServoResult::default();
        loop {
            let in_camera = ray(rig, self.pixel).map(|part| part * self.range / ray_length(rig, self.pixel));
            let wanted = project(rig, settings.foreoptic.axis_at(in_camera[2]));
            let error = (wanted[0] - self.pixel[0]).hypot(wanted[1] - self.pixel[1]);
            result.error = Some(error);
            result.has_converged = error < settings.servo_tolerance;
            if result.has_converged || result.steps >= settings.servo_steps {
                return Ok(result);
            }

            let in_body = rig.body_from_camera(self.pointing).apply(in_camera);
            let (Some(goal), Some(template)) = (aim_at(in_body, settings, &limits), &self.template) else {
                return Ok(result);
            };
            let pan_step = settings.servo_gain * wrap_angle(goal.pan - self.pointing.pan);
            let tilt_step = settings.servo_gain * (goal.tilt - self.pointing.tilt);
            let next = Pointing { pan: self.pointing.pan + pan_step, tilt: self.pointing.tilt + tilt_step };
            // If that lies past the end of the mast's travel, the mast goes around the other way.
            let shot = robot.look(if limits.check(next).is_ok() { next } else { goal })?;
            result.steps += 1;

            let predicted = project(rig, rig.body_from_camera(shot.pointing).inverse().apply(in_body));
            let angle = SEARCH_ANGLE + SEARCH_FRACTION * pan_step.hypot(tilt_step) + settings.pointing_error;
            let radius = rig.camera.focal().map(|focal| (angle * focal).clamp(4.0, MAX_SEARCH_RADIUS) as usize);
            let Some(pixel) = template.find(&shot.frame.left, predicted, radius) else {
                return Ok(result);
            };
            self.pixel = pixel;
            self.pointing = shot.pointing;
        }
    }
}

fn project(rig: &Rig, point: [f64; 3]) -> [f64; 2] {
    [0, 1].map(|axis| rig.camera.centre()[axis] + rig.camera.focal()[axis] * point[axis] / point[2])
}

/// The range of a pixel's point at a depth of 1.
fn ray_length(rig: &Rig, pixel: [f64; 2]) -> f64 {
    let [x, y, z] = ray(rig, pixel);
    x.hypot(y).hypot(z)
}
