//! Turns the mast until the spectrometer's axis meets a rock: first by kinematics, and then by sight.

use viewcast_core::{GreyImage, Pointing, Rig, shorter_way};
use viewcast_hal::MastLimits;
use viewcast_perception::rocks::{Detection, Template};

use super::{ProfileSettings, sighting::ray};
use crate::{loops::Fault, rover::Rover};

/// Radians round where a rock should be that are searched for it, beside a share of the move.
const SEARCH: [f64; 2] = [0.015, 0.15];
/// The most pixels that are searched, and the most from a template's middle to its edge.
const MAX_SEARCH: f64 = 60.0;
const MAX_REACH: usize = 24;

/// The pointing that puts the spectrometer's axis through a point of the body's frame, if the mast can reach it.
pub(super) fn towards([x, y, z]: [f64; 3], settings: &ProfileSettings, limits: &MastLimits) -> Option<Pointing> {
    let over = x.hypot(y);
    let below = settings.rig.camera_height - z;
    let range = over.hypot(below);
    // The camera lies on the mast's axes, so the point keeps its range. Find the point of the axis at that range.
    let [right, down, ahead] = (0..8).fold([0.0, 0.0, range], |[right, down, _], _| {
        settings.foreoptic.axis_at((range * range - right * right - down * down).sqrt())
    });
    let tilt = (below / down.hypot(ahead)).asin() - down.atan2(ahead);
    let pan = shorter_way(y.atan2(x) + (right / over).asin());
    let turns = [0.0, -1.0, 1.0].map(|turns| Pointing { pan: pan + turns * std::f64::consts::TAU, tilt });
    turns.into_iter().find(|&pointing| limits.check(pointing).is_ok())
}

/// A rock in the image that the mast now looks at.
#[derive(Debug)]
pub(super) struct Lock {
    template: Option<Template>,
    pixel: [f64; 2],
    /// Metres from the camera.
    range: f64,
    pointing: Pointing,
}

/// How a servo ended.
#[derive(Default)]
pub(super) struct Servoed {
    pub has_arrived: bool,
    pub steps: u32,
    pub error: Option<f64>,
}

impl Lock {
    pub fn new(rig: &Rig, image: &GreyImage, pointing: Pointing, rock: &Detection, depth: f64) -> Self {
        let centre = rock.centre();
        let reach = rock.size.map(|pixels| (pixels / 2).min(MAX_REACH));
        let pixel = centre.map(|pixel| pixel as f64);
        Self { template: Template::cut(image, centre, reach), pixel, range: depth * length(ray(rig, pixel)), pointing }
    }

    /// A proportional servo on the rock's place in the image.
    pub fn servo(mut self, rover: &mut Rover, settings: &ProfileSettings) -> Result<Servoed, Fault> {
        let rig = &settings.rig;
        let mut steps = 0;
        loop {
            let seen = ray(rig, self.pixel).map(|part| part * self.range / length(ray(rig, self.pixel)));
            let wanted = project(rig, settings.foreoptic.axis_at(seen[2]));
            let error = (wanted[0] - self.pixel[0]).hypot(wanted[1] - self.pixel[1]);
            let ended = Servoed { has_arrived: error < settings.servo_tolerance, steps, error: Some(error) };
            let point = rig.body_from_camera(self.pointing).apply(seen);
            let goal = towards(point, settings, &rover.devices().mast_limits());
            let Some((goal, template)) =
                goal.zip(self.template.as_ref()).filter(|_| !ended.has_arrived && steps < settings.servo_steps)
            else {
                return Ok(ended);
            };
            let Pointing { pan, tilt } = self.pointing;
            let turn = settings.servo_gain * shorter_way(goal.pan - pan);
            let nod = settings.servo_gain * (goal.tilt - tilt);
            let next = Pointing { pan: pan + turn, tilt: tilt + nod };
            // Past the end of the mast's travel, the way on is round the other side.
            let shot = rover.shoot(if rover.devices().mast_limits().check(next).is_ok() { next } else { goal })?;
            steps += 1;
            let near = project(rig, rig.body_from_camera(shot.pointing).inverse().apply(point));
            let angle = SEARCH[0] + SEARCH[1] * turn.hypot(nod) + settings.pointing_error;
            let search = rig.camera.focal().map(|focal| (angle * focal).clamp(4.0, MAX_SEARCH) as usize);
            match template.find(&shot.frame.left, near, search) {
                Some(pixel) => {
                    self.pixel = pixel;
                    self.pointing = shot.pointing;
                }
                None => return Ok(Servoed { steps, ..ended }),
            }
        }
    }
}

fn project(rig: &Rig, point: [f64; 3]) -> [f64; 2] {
    [0, 1].map(|axis| rig.camera.centre()[axis] + rig.camera.focal()[axis] * point[axis] / point[2])
}

fn length([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}
