//! Ordinary problems, of sizes on either side of every tile's edge.

use std::ops::ControlFlow;

use rand::RngExt;
use viewcast_core::Points;
use viewcast_engine::{
    Engine, EngineError,
    gp::{GaussianProcess, Kernel, Sites},
};

use crate::{Case, fixtures::*, harness::random, reference};

pub const CASES: &[Case] = cases![
    log_determinants_match_the_reference_at_every_size,
    predictions_match_the_reference,
    the_variance_that_a_path_explains_is_what_observing_it_removes,
    a_path_scores_the_same_in_any_batch,
    progress_can_cancel,
];

fn layered() -> Kernel {
    Kernel::new(0.3, 2.0, &[1.5, 0.8], 0.2).with_term(0.7, &[0.4, f64::INFINITY])
}

fn log_determinants_match_the_reference_at_every_size(engine: &Engine) {
    let random = &mut random(1);
    for [observed, length, inputs] in [
        [0, 5, 1],
        [1, 1, 2],
        [7, 9, 3],
        [8, 16, 3],
        [33, 40, 7],
        [225, 41, 3],
        [70, 130, 2],
        [20, 256, 3],
        [9, 300, 3],
    ] {
        let scales: Vec<f64> = (0..inputs).map(|_| random.random_range(0.6..1.5)).collect();
        let kernel = Kernel::new(0.1, 1.0, &scales, 0.02).with_term(0.2, &vec![0.3; inputs]);
        let train = scatter(random, observed, inputs);
        let paths = walks(random, [3, length, inputs], 0.05);
        let mut process = GaussianProcess::new(engine, &kernel, &train).unwrap();
        let found = process.log_determinants(&paths, length, &mut ()).unwrap();
        assert_near(&found, &reference::log_determinants(&kernel, &train, &paths, length), tolerance(engine));
        assert_eq!(process.finished_on_cpu(), if engine.adapter().is_some() && length > 256 { 3 } else { 0 });
    }
}

fn predictions_match_the_reference(engine: &Engine) {
    let random = &mut random(2);
    for (observed, count) in [(0, 3), (1, 1), (13, 70), (150, 33)] {
        let train = scatter(random, observed, 2);
        let positions = scatter(random, count, 2);
        let values = numbers(random, observed);
        let mut process = GaussianProcess::new(engine, &layered(), &train).unwrap();
        let found = process.predict(&values, &positions, &mut ()).unwrap();
        let expected = reference::predict(&layered(), &reference::rows(&train), &values, &reference::rows(&positions));
        let (means, variances): (Vec<_>, Vec<_>) = found.iter().map(|it| (Some(it.mean), Some(it.variance))).unzip();
        let allowed = 0.01 * tolerance(engine);
        assert_near(&means, &expected.iter().map(|it| it[0]).collect::<Vec<_>>(), allowed);
        assert_near(&variances, &expected.iter().map(|it| it[1]).collect::<Vec<_>>(), allowed);
        assert_eq!(process.finished_on_cpu(), 0);
    }
}

fn the_variance_that_a_path_explains_is_what_observing_it_removes(engine: &Engine) {
    let random = &mut random(3);
    for [observed, length, aims] in [[0, 3, 5], [21, 10, 70], [50, 42, 131], [5, 6, 0], [70, 133, 9]] {
        let train = scatter(random, observed, 2);
        let sites = scatter(random, 71, 2);
        let targets = scatter(random, aims, 2);
        let paths: Vec<u32> = (0..4 * length).map(|_| random.random_range(0..71)).collect();
        let mut process = GaussianProcess::new(engine, &layered(), &train).unwrap();
        let found = Sites::new(&mut process, &sites, &targets).unwrap().score(&paths, length).unwrap();
        assert_eq!((found.len(), process.finished_on_cpu()), (4, 0));

        let variance = |train: &Points| {
            let moments = reference::predict(
                &layered(),
                &reference::rows(train),
                &vec![0.0; train.len()],
                &reference::rows(&targets),
            );
            moments.iter().map(|it| it[1] / aims as f64).sum::<f64>()
        };
        for (path, [entropy, explained]) in paths.chunks(length).zip(found) {
            let path =
                Points::new(2, path.iter().flat_map(|&site| reference::rows(&sites)[site as usize]).copied().collect())
                    .unwrap();
            assert_near(
                &[Some(entropy)],
                &reference::log_determinants(&layered(), &train, &path, length),
                tolerance(engine),
            );
            assert_near(
                &[Some(explained)],
                &[variance(&train) - variance(&joined(&[&train, &path]))],
                0.01 * tolerance(engine),
            );
        }
    }
}

fn a_path_scores_the_same_in_any_batch(engine: &Engine) {
    let random = &mut random(4);
    let train = scatter(random, 45, 3);
    let paths = walks(random, [9, 11, 3], 0.1);
    let far = mapped(&walks(random, [2, 11, 3], 0.1), |value| value + 1e7);
    let together = scores(engine, &kernel(0.01), &train, &joined(&[&far, &paths]), 11);
    for (path, expected) in paths.coordinates().chunks(33).zip(&together[2..]) {
        assert_eq!(scores(engine, &kernel(0.01), &train, &Points::new(3, path.into()).unwrap(), 11), [*expected]);
    }
}

fn progress_can_cancel(engine: &Engine) {
    let points = scatter(&mut random(5), 6, 3);
    let mut process = GaussianProcess::new(engine, &kernel(0.1), &points).unwrap();
    let stop = &mut |_, _| ControlFlow::Break(());
    assert_eq!(process.log_determinants(&points, 3, stop), Err(EngineError::Cancelled));
    assert_eq!(process.predict(&[0.0; 6], &points, stop), Err(EngineError::Cancelled));
}
