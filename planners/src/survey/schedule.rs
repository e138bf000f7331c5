//! What is due when, and how much of the budget is left to drive with.

use viewcast_core::Pose;
use viewcast_hal::{BaseLimits, SpectrometerLimits};

use super::{Pace, SurveySettings, speedometer::Speedometer};

/// The share of its period by which a spectrum may be early, to spare the base a tiny drive.
const EARLY: f64 = 0.03;

/// Times are seconds from the start, on the devices' clock.
#[derive(Debug)]
pub(super) struct Schedule {
    pub budget: f64,
    pub now: f64,
    /// When each is next due.
    pub sample_at: f64,
    pub calibrate_at: f64,
    pub plan_at: f64,
    /// The longest that a plan has taken.
    pub planning: f64,
    pub exposure: f64,
    pub calibration: f64,
    pub speedometer: Speedometer,
    /// By the base's limits, with no stops.
    top_pace: Pace,
}

impl Schedule {
    pub fn new(budget: f64, base: BaseLimits, spectrometer: SpectrometerLimits, settings: &SurveySettings) -> Self {
        Self {
            budget,
            now: 0.0,
            sample_at: 0.0,
            calibrate_at: settings.calibration_period,
            plan_at: 0.0,
            planning: 0.0,
            exposure: spectrometer.exposure.as_secs_f64(),
            calibration: spectrometer.calibration.as_secs_f64(),
            speedometer: Speedometer::default(),
            top_pace: Pace::new(base.speed, base.turn_rate),
        }
    }

    pub fn earliest_sample(&self, settings: &SurveySettings) -> f64 {
        self.sample_at - EARLY * settings.sample_period
    }

    /// One that is a little late keeps the beat, and one that is very late starts it afresh.
    pub fn note_sample(&mut self, &SurveySettings { sample_period: period, .. }: &SurveySettings) {
        self.sample_at = if self.now - self.sample_at < period / 2.0 { self.sample_at } else { self.now } + period;
        self.speedometer.end_cycle();
        self.speedometer.note(0.0, self.exposure);
    }

    /// The seconds that a straight drive with no stops would leave over, as slow as the rover has lately been.
    pub fn spare(&self, from: Pose, goal: [f64; 2]) -> f64 {
        self.budget - self.now - self.speedometer.slowness() * self.straight(from, goal)
    }

    /// Whether it would be late even at its top pace.
    pub fn is_hopeless(&self, from: Pose, goal: [f64; 2]) -> bool {
        self.budget - self.now - self.straight(from, goal) < -1.0
    }

    fn straight(&self, from: Pose, goal: [f64; 2]) -> f64 {
        self.top_pace.time(Some(from.heading), &[[from.x, from.y], goal])
    }

    /// What the rover has lately achieved, with its stops for spectra.
    pub fn pace(&self, settings: &SurveySettings) -> Pace {
        let share = (1.0 - self.exposure / settings.sample_period) / self.speedometer.slowness();
        Pace::new((share * self.top_pace.speed).max(1e-6), (share * self.top_pace.turn_rate).max(1e-6))
    }

    /// The time left, less the reserve and the white references still to come.
    pub fn driving_time(&self, settings: &SurveySettings) -> f64 {
        let references = ((self.budget - self.calibrate_at.max(self.now)) / settings.calibration_period).ceil();
        self.budget - self.now - references.max(0.0) * self.calibration - settings.reserve
    }
}
