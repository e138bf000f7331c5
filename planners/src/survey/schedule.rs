//! The timetable of a spectrometer survey. It tracks when the next spectrum, white-reference calibration and plan are
//! due, and how much of the time budget is left for driving.

use viewcast_core::Pose;
use viewcast_hal::{BaseLimits, SpectrometerLimits};

use super::{Pace, SurveySettings, slowdown::SlowdownEstimator};

/// A spectrum may be early by this fraction of its period, which spares the base a tiny drive.
const MAX_EARLY_FRACTION: f64 = 0.03;

/// Times are seconds from the start, on the devices' clock.
#[derive(Debug)]
pub(super) struct Schedule {
    pub budget: f64,
    pub now: f64,
    pub next_sample: f64,
    pub next_calibration: f64,
    pub next_plan: f64,
    /// The longest that making a plan has taken.
    pub longest_planning: f64,
    /// The durations of a spectrum and of a white reference.
    pub exposure: f64,
    pub calibration: f64,
    pub slowdown: SlowdownEstimator,
    /// The pace at the base's limits, with no stops.
    top_pace: Pace,
}

impl Schedule {
    pub fn new(budget: f64, base: BaseLimits, spectrometer: SpectrometerLimits, settings: &SurveySettings) -> Self {
        Self {
            budget,
            now: 0.0,
            next_sample: 0.0,
            next_calibration: settings.calibration_period,
            next_plan: 0.0,
            longest_planning: 0.0,
            exposure: spectrometer.exposure.as_secs_f64(),
            calibration: spectrometer.calibration.as_secs_f64(),
            slowdown: SlowdownEstimator::default(),
            top_pace: Pace::new(base.speed, base.turn_rate),
        }
    }

    pub fn earliest_sample(&self, settings: &SurveySettings) -> f64 {
        self.next_sample - MAX_EARLY_FRACTION * settings.sample_period
    }

    /// Schedules the next spectrum one period after this one was due, or after now if this one is very late.
    pub fn record_sample(&mut self, settings: &SurveySettings) {
        if self.now - self.next_sample >= settings.sample_period / 2.0 {
            self.next_sample = self.now;
        }
        self.next_sample += settings.sample_period;
        self.slowdown.end_cycle();
        self.slowdown.add_expected(self.exposure);
    }

    /// The seconds that a straight drive to the goal with no stops would leave over, at the rover's recent speed.
    pub fn spare_time(&self, from: Pose, goal: [f64; 2]) -> f64 {
        self.budget - self.now - self.slowdown.factor() * self.straight_duration(from, goal)
    }

    pub fn is_late_at_top_speed(&self, from: Pose, goal: [f64; 2]) -> bool {
        self.budget - self.now - self.straight_duration(from, goal) < -1.0
    }

    fn straight_duration(&self, from: Pose, goal: [f64; 2]) -> f64 {
        self.top_pace.duration(Some(from.heading), &[[from.x, from.y], goal])
    }

    /// The pace that the rover has recently kept, including its stops for spectra.
    pub fn pace(&self, settings: &SurveySettings) -> Pace {
        let fraction = (1.0 - self.exposure / settings.sample_period) / self.slowdown.factor();
        Pace::new((fraction * self.top_pace.speed).max(1e-6), (fraction * self.top_pace.turn_rate).max(1e-6))
    }

    /// The time that is left, less the reserve and the white references that are still to come.
    pub fn driving_time(&self, settings: &SurveySettings) -> f64 {
        let references = ((self.budget - self.next_calibration.max(self.now)) / settings.calibration_period).ceil();
        self.budget - self.now - references.max(0.0) * self.calibration - settings.reserve
    }
}
