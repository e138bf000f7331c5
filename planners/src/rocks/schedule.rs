//! Shares the budget among the segments, by what things have been seen to take.

use viewcast_hal::{BaseLimits, MastLimits, SpectrometerLimits};

use super::ProfileSettings;

/// Seconds allowed for an image until one has been timed.
const FIRST_IMAGE: f64 = 2.0;
/// Metres driven before the rover's own pace counts for as much as the first guess.
const TRUST: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Schedule {
    /// Seconds from the start.
    pub now: f64,
    pub calibrate_at: f64,
    pub exposure: f64,
    pub calibration: f64,
    /// The widest slew.
    slew: f64,
    /// The longest that an image has taken, with its slew and its search for rocks.
    image: Option<f64>,
    /// Seconds spent on hops and metres gained by them, from a first guess.
    driving: [f64; 2],
}

impl Schedule {
    pub fn new(
        settings: &ProfileSettings,
        base: BaseLimits,
        mast: MastLimits,
        spectrometer: SpectrometerLimits,
    ) -> Self {
        Self {
            now: 0.0,
            calibrate_at: settings.calibration_period,
            exposure: spectrometer.exposure.as_secs_f64(),
            calibration: spectrometer.calibration.as_secs_f64(),
            slew: (mast.pan[1] - mast.pan[0]).max(mast.tilt[1] - mast.tilt[0]) / mast.slew_rate,
            image: None,
            driving: [TRUST / base.speed, TRUST],
        }
    }

    pub fn note_hop(&mut self, seconds: f64, metres: f64) {
        self.driving = [self.driving[0] + seconds, (self.driving[1] + metres).max(TRUST)];
    }

    pub fn note_image(&mut self, seconds: f64) {
        self.image = Some(self.image.unwrap_or(0.0).max(seconds));
    }

    pub fn image(&self) -> f64 {
        self.image.unwrap_or(FIRST_IMAGE)
    }

    /// The longest that an attempt can take.
    pub fn attempt(&self, settings: &ProfileSettings) -> f64 {
        self.slew + f64::from(settings.servo_steps + 1) * self.image() + self.exposure
    }

    /// The seconds that a drive of `left` metres to the goal would leave over, if it made no stops.
    pub fn spare(&self, left: f64, settings: &ProfileSettings) -> f64 {
        settings.budget - self.now - self.drive(left, settings)
    }

    /// The same for the segment that lies `left` metres from the goal, with its images.
    pub fn spare_in_segment(&self, left: f64, settings: &ProfileSettings) -> f64 {
        let segments = settings.segments as f64;
        let travel = |metres: f64| self.drive(metres, settings) + metres / settings.hop * self.image();
        // A rover within half a hop of a waypoint has come to it.
        let later =
            ((left - settings.hop / 2.0) / settings.length * segments).floor().clamp(0.0, segments - 1.0) / segments;
        let deadline = settings.budget * (1.0 - later);
        (deadline - travel(left - later * settings.length)).min(settings.budget - travel(left)) - self.now
    }

    /// The wheels may slip more than they have so far, and the goal may prove further than it seems.
    fn drive(&self, metres: f64, settings: &ProfileSettings) -> f64 {
        (metres * (1.0 + settings.slip) + 0.2 * metres.min(1.0)) * self.driving[0] / self.driving[1]
    }
}
