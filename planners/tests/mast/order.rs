//! The steps that a search asks its cost for, and their order. A checkpoint resumes only if they stay the same.

use std::error::Error;

use viewcast_core::{Camera, GreyImage, Map, Path, View};
use viewcast_engine::{BackendChoice, Engine, EngineSettings, ViewScorer};
use viewcast_planners::mast::{Cost, Metric, Search};

use crate::reference::{rough_cost, settings};

/// Counts and hashes the steps that it scores, and fails on every third call if it is `flaky`.
#[derive(Default)]
struct Recorder {
    batch: usize,
    is_flaky: bool,
    calls: usize,
    steps: usize,
    hash: u64,
}

impl Cost for Recorder {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        self.calls += 1;
        if self.is_flaky && self.calls.is_multiple_of(3) {
            return Err("try again".into());
        }

        assert!(steps.len() <= self.batch);
        self.steps += steps.len();
        for view in steps.as_flattened().iter().map(|&index| views[index]) {
            for number in [view.x, view.y, view.pan, view.tilt] {
                self.hash = self.hash.wrapping_mul(1_000_003).wrapping_add((number * 4096.0).round() as i64 as u64);
            }
        }
        Ok(steps.iter().map(|&[from, to]| rough_cost(&views[from], &views[to])).collect())
    }

    fn batch(&self) -> usize {
        self.batch
    }
}

fn scorer(threads: usize) -> ViewScorer {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = threads;
    let map = Map::new(GreyImage::new(4, 4, vec![0; 16]).unwrap(), 1.0).unwrap();
    ViewScorer::new(&Engine::new(&settings).unwrap(), &map, &Camera::default(), &Default::default()).unwrap()
}

/// The counts and hashes are those of the searches whose checkpoints users hold.
#[test]
fn the_steps_are_those_of_stored_checkpoints_whatever_the_threads_batches_and_errors() {
    let bent = Path::through(&[[1.0, 1.0], [2.3, 1.0], [2.3, 2.6], [3.0, 3.0]]).unwrap();
    let short = Path::through(&[[1.0, 1.0], [2.0, 1.0]]).unwrap();
    let searches = [
        (&bent, Metric::ExpectedError, None, (11_124, 9_723_458_167_474_980_847)),
        (&bent, Metric::Drift, None, (3_406, 362_282_320_796_939_383)),
        // These nodes are dense enough to be partitioned.
        (&short, Metric::ExpectedError, Some(4000), (104_428, 13_301_838_920_468_843_640)),
    ];

    for (threads, batch, is_flaky) in [(1, 100, false), (2, usize::MAX, false), (5, 4100, true)] {
        let scorer = scorer(threads);
        for (path, metric, nodes, expected) in searches {
            let mut search = Search::for_metric(&scorer, path, metric, &settings(|it| it.nodes = nodes)).unwrap();
            let mut cost = Recorder { batch, is_flaky, ..Recorder::default() };
            while let Err(error) = search.run(&mut cost, &mut ()) {
                assert!(error.to_string().contains("try again"), "{error}");
            }
            assert_eq!((cost.steps, cost.hash), expected, "{metric:?} on {threads} threads");
        }
    }
}
