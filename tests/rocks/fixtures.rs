//! The rock garden and the helpers that the profile's tests share.

use std::sync::{Arc, LazyLock};

use viewcast::{
    LoopError,
    hal::{Devices, Spectrometer},
    rocks::*,
    sim::{Garden, Prospector, ProspectorSettings},
};

pub static GARDEN: LazyLock<Arc<Garden>> = LazyLock::new(|| Arc::new(Garden::new(10.0, 0).unwrap()));

pub fn prospector(change: impl FnOnce(&mut ProspectorSettings)) -> Prospector {
    let mut settings = ProspectorSettings::default();
    change(&mut settings);
    Prospector::new(GARDEN.clone(), &settings).unwrap()
}

pub fn endmembers(rover: &Prospector) -> Endmembers {
    let [basalt, clay] = rover.endmembers().unwrap();
    Endmembers::new(basalt, clay).unwrap()
}

/// One segment, with the paper's time for each metre.
pub fn transect(length: f64) -> ProfileSettings {
    let mut settings = ProfileSettings::default();
    settings.length = length;
    settings.budget = 48.0 * length;
    settings.segments = 1;
    settings
}

pub struct Run {
    pub steps: Vec<Step>,
    /// Each with the stone that really filled most of the cone, and its share.
    pub attempts: Vec<(Attempt, Option<(usize, f64)>)>,
    pub rocks: Vec<Rock>,
    pub error: Option<LoopError>,
}

impl Run {
    pub fn by(rover: &Prospector, settings: &ProfileSettings) -> Self {
        Self::with(rover, rover.rover().devices(), rover.clone(), settings)
    }

    pub fn with(
        rover: &Prospector,
        devices: Devices,
        spectrometer: impl Spectrometer + 'static,
        settings: &ProfileSettings,
    ) -> Self {
        let detector = built_in(Method::Network).unwrap().with_threshold(0.5).unwrap();
        let mut profile = Profile::new(devices, spectrometer, detector, endmembers(rover), settings).unwrap();
        let mut steps = Vec::new();
        let mut attempts = Vec::new();
        let error = loop {
            match profile.step() {
                Ok(Some(step)) => {
                    if let Event::Attempted(attempt) = &step.event {
                        attempts.push((attempt.clone(), rover.true_target()));
                    }
                    steps.push(step);
                }
                ended => break ended.err(),
            }
        };
        assert_eq!(matches!(profile.step(), Err(LoopError::Stopped)), error.is_some(), "an error is final");
        Self { steps, attempts, rocks: profile.rocks().to_vec(), error }
    }

    pub fn count(&self, outcome: Outcome) -> usize {
        self.attempts.iter().filter(|(attempt, _)| attempt.outcome == outcome).count()
    }

    pub fn looks(&self) -> impl Iterator<Item = &Look> {
        self.steps.iter().filter_map(|step| if let Event::Looked(look) = &step.event { Some(look) } else { None })
    }

    #[track_caller]
    pub fn assert_arrived(&self, settings: &ProfileSettings) {
        let Step { time, pose, .. } = self.steps.last().unwrap();
        assert!(self.error.is_none(), "{:?}", self.error);
        assert!(*time <= settings.budget && (pose.x - settings.length).hypot(pose.y) <= 0.3, "{pose:?} at {time} s");
    }
}
