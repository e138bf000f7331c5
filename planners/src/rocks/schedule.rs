//! Budgets the time of rock profiling. The transect is cut into equal segments that share the budget, and measured
//! durations of images and of short drives ("hops") predict whether there is time for another rock.

use viewcast_hal::{BaseLimits, MastLimits, SpectrometerLimits};

use super::ProfileSettings;

/// The seconds that are allowed for an image until one has been timed.
const DEFAULT_IMAGE_DURATION: f64 = 2.0;
/// In the estimate of the rover's speed, its nominal speed counts for as much as this many metres of driving.
const PRIOR_DISTANCE: f64 = 2.0;

/// Times are seconds from the start, on the devices' clock.
#[derive(Debug)]
pub(super) struct Schedule {
    pub now: f64,
    pub next_calibration: f64,
    /// The durations of a spectrum, of a white reference and of the widest slew.
    pub exposure: f64,
    pub calibration: f64,
    widest_slew: f64,
    /// The longest that an image has taken, with its slew and its search for rocks.
    longest_image: Option<f64>,
    /// The seconds spent on hops and the metres that they gained, including the prior.
    driving_time: f64,
    driven: f64,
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
            next_calibration: settings.calibration_period,
            exposure: spectrometer.exposure.as_secs_f64(),
            calibration: spectrometer.calibration.as_secs_f64(),
            widest_slew: (mast.pan[1] - mast.pan[0]).max(mast.tilt[1] - mast.tilt[0]) / mast.slew_rate,
            longest_image: None,
            driving_time: PRIOR_DISTANCE / base.speed,
            driven: PRIOR_DISTANCE,
        }
    }

    pub fn record_hop(&mut self, seconds: f64, metres: f64) {
        self.driving_time += seconds;
        self.driven = (self.driven + metres).max(PRIOR_DISTANCE);
    }

    pub fn record_image(&mut self, seconds: f64) {
        self.longest_image = Some(self.longest_image.unwrap_or(0.0).max(seconds));
    }

    pub fn image_duration(&self) -> f64 {
        self.longest_image.unwrap_or(DEFAULT_IMAGE_DURATION)
    }

    /// The longest that an attempt on a rock can take.
    pub fn attempt_duration(&self, settings: &ProfileSettings) -> f64 {
        self.widest_slew + f64::from(settings.servo_steps + 1) * self.image_duration() + self.exposure
    }

    /// The seconds that a drive of `remaining` metres to the goal would leave over, if it made no stops.
    pub fn spare_time(&self, remaining: f64, settings: &ProfileSettings) -> f64 {
        settings.budget - self.now - self.drive_duration(remaining, settings)
    }

    /// The seconds that the current segment has to spare, after its driving and its search images.
    pub fn spare_time_in_segment(&self, remaining: f64, settings: &ProfileSettings) -> f64 {
        let travel =
            |metres: f64| self.drive_duration(metres, settings) + metres / settings.hop * self.image_duration();

        // A rover that is within half a hop of a segment's end counts as being in the next.
        let segments = settings.segments as f64;
        let later_segments = ((remaining - settings.hop / 2.0) / settings.length * segments).floor();
        let later_fraction = later_segments.clamp(0.0, segments - 1.0) / segments;

        let segment_deadline = settings.budget * (1.0 - later_fraction);
        let leave_for_segment = segment_deadline - travel(remaining - later_fraction * settings.length);
        let leave_for_goal = settings.budget - travel(remaining);
        leave_for_segment.min(leave_for_goal) - self.now
    }

    /// The predicted time to drive `metres`. It includes a margin, since the wheels may slip more than they have so
    /// far, and the goal may be further than it seems.
    fn drive_duration(&self, metres: f64, settings: &ProfileSettings) -> f64 {
        (metres * (1.0 + settings.slip) + 0.2 * metres.min(1.0)) * self.driving_time / self.driven
    }
}
