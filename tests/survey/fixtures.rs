//! The ground, the corridor and the helpers that the survey's tests share.

use std::sync::Arc;

use viewcast::{
    BackendChoice, Cube, Engine, EngineSettings, Grid, LoopError, Raster, Spectrum,
    sim::{Surveyor, SurveyorSettings},
    survey::{Corridor, Event, Planner, SearchChoice, Step, Strategy, SurveySettings, Traverse},
};

pub fn engine() -> Engine {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    Engine::new(&settings).unwrap()
}

/// 120 m by 40 m, in cells of 2 m.
pub fn grid() -> Grid {
    Grid::new([60, 20], [0.0; 2], [120.0, 40.0]).unwrap()
}

pub fn corridor() -> Corridor {
    Corridor::new([0.0, 20.0], [120.0, 20.0], 20.0).unwrap()
}

/// The shape's middle band is `share`, so the first component is that band.
pub fn channels(share: f64) -> [f64; 5] {
    [0.0, 0.3, share, 0.6, 1.0].map(|value| 2.0 + value)
}

pub fn spectrum(share: f64) -> Spectrum {
    Spectrum::new(None, channels(share).into()).unwrap()
}

pub fn cube(share: &Raster) -> Arc<Cube> {
    let values = share.values().iter().flat_map(|&share| channels(share)).map(|value| value as f32);
    Arc::new(Cube::new(*share.grid(), None, values.collect()).unwrap())
}

pub fn waves() -> Raster {
    Raster::from_fn(grid(), |[x, y]| 0.5 + 0.4 * (x / 9.0).sin() * (y / 7.0).cos())
}

/// With the quicker search.
pub fn settings(strategy: Strategy) -> SurveySettings {
    let mut settings = SurveySettings::default();
    settings.strategy = strategy;
    settings.search = SearchChoice::Greedy;
    settings
}

pub fn planner(orbital: Option<&Raster>, settings: &SurveySettings) -> Planner {
    Planner::new(&engine(), &corridor(), orbital, settings).unwrap()
}

pub fn rover(change: impl FnOnce(&mut SurveyorSettings)) -> Surveyor {
    let mut settings = SurveyorSettings::default();
    change(&mut settings);
    Surveyor::new(cube(&waves()), corridor().start(), &settings).unwrap()
}

pub struct Run {
    pub steps: Vec<Step>,
    pub error: Option<LoopError>,
    pub planner: Planner,
}

impl Run {
    pub fn by(mut traverse: Traverse) -> Self {
        let mut steps = Vec::new();
        let error = loop {
            match traverse.step() {
                Ok(Some(step)) => steps.push(step),
                ended => break ended.err(),
            }
        };
        assert_eq!(matches!(traverse.step(), Err(LoopError::Stopped)), error.is_some(), "an error is final");
        Self { steps, error, planner: traverse.into_planner() }
    }

    pub fn with(strategy: Strategy, budget: f64, rover: Surveyor) -> Self {
        Self::by(Traverse::new(planner(Some(&waves()), &settings(strategy)), rover.clone(), rover, budget).unwrap())
    }

    pub fn times(&self, of: impl Fn(&Event) -> bool) -> Vec<f64> {
        self.steps.iter().filter(|step| of(&step.event)).map(|step| step.time).collect()
    }

    #[track_caller]
    pub fn assert_arrived_by(&self, budget: f64) {
        let end = self.steps.last().unwrap();
        assert!(self.error.is_none(), "{:?}", self.error);
        assert!(end.time <= budget && distance([end.pose.x, end.pose.y], corridor().goal()) <= 0.25, "{end:?}");
    }
}

pub fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

pub fn length(path: &[[f64; 2]]) -> f64 {
    path.windows(2).map(|leg| distance(leg[0], leg[1])).sum()
}

pub fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let centred = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter().map(|value| value - mean).collect::<Vec<_>>()
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let a = centred(a);
    let b = centred(b);
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}
