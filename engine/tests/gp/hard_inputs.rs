//! Inputs that have broken other libraries. Each gives the right value, a flag or a clear error.

use viewcast_core::Points;
use viewcast_engine::{
    BackendChoice, Engine, EngineSettings,
    gp::{GaussianProcess, Kernel, log_evidence},
};

use crate::{Case, fixtures::*, harness::random, reference};

pub const CASES: &[Case] = cases![
    repeated_points_and_a_path_that_stays_put_are_exact,
    with_no_noise_a_singular_path_is_flagged_and_spoils_no_other,
    with_no_noise_repeated_training_points_count_once,
    what_rounding_would_decide_is_never_returned,
    inputs_far_from_zero_lose_nothing,
    extreme_scales_are_exact,
    an_error_names_the_invalid_input,
    what_a_memory_limit_cannot_hold_is_refused,
];

fn line(positions: &[f64]) -> Points {
    Points::new(1, positions.into()).unwrap()
}

fn repeated_points_and_a_path_that_stays_put_are_exact(engine: &Engine) {
    let random = &mut random(1);
    let some = scatter(random, 10, 3);
    let others = scatter(random, 20, 3);
    let train = joined(&[&some, &others, &some, &some]);
    let values = numbers(random, 50);
    let paths = joined(&[&walks(random, [2, 10, 3], 0.0), &some]);
    let expected = reference::log_determinants(&kernel(0.01), &train, &paths, 10);
    assert_near(&scores(engine, &kernel(0.01), &train, &paths, 10), &expected, tolerance(engine));

    let found = GaussianProcess::new(engine, &kernel(0.01), &train).unwrap().predict(&values, &paths, &mut ()).unwrap();
    let expected = reference::predict(&kernel(0.01), &reference::rows(&train), &values, &reference::rows(&paths));
    let means: Vec<_> = found.iter().map(|it| Some(it.mean)).collect();
    assert_near(&means, &expected.iter().map(|it| it[0]).collect::<Vec<_>>(), 0.1 * tolerance(engine));
}

fn with_no_noise_a_singular_path_is_flagged_and_spoils_no_other(engine: &Engine) {
    let kernel = Kernel::new(0.1, 1.0, &[1.0], 0.0);
    let train = line(&[0.0, 2.0, 5.0]);
    let paths = line(&[1.0, 3.5, 7.0, 7.0, 2.0, 9.0, -1.0, 4.0]);
    let found = scores(engine, &kernel, &train, &paths, 2);
    let expected = reference::log_determinants(&kernel, &train, &paths, 2);
    assert_eq!(found[1..3], [None, None]);
    assert_near(&[found[0], found[3]], &[expected[0], expected[3]], 1e-9);
}

fn with_no_noise_repeated_training_points_count_once(engine: &Engine) {
    let kernel = Kernel::new(0.1, 1.0, &[1.0], 0.0);
    let paths = line(&[1.0, 3.0]);
    let mut process = GaussianProcess::new(engine, &kernel, &line(&[0.0, 2.0, -0.0, 2.0])).unwrap();
    let expected = reference::log_determinants(&kernel, &line(&[0.0, 2.0]), &paths, 2);
    assert_near(&process.log_determinants(&paths, 2, &mut ()).unwrap(), &expected, 1e-9);
    let [found] = process.predict(&[5.0, 1.0, 5.0, 3.0], &line(&[2.0]), &mut ()).unwrap()[..] else { panic!() };
    assert!((found.mean - 2.0).abs() < 1e-9 && (0.0..1e-9).contains(&found.variance), "{found:?}");
}

/// Evenly spaced points have an exact answer: the j-th pivot is the product of 1 - q^k for k up to j.
fn what_rounding_would_decide_is_never_returned(engine: &Engine) {
    let kernel = Kernel::new(0.0, 1.0, &[1.0], 0.0);
    let mut outcomes = [0; 3];
    for (spacing, observed) in (0..40).flat_map(|step| [0, 5, 12].map(|observed| (0.85f64.powi(step), observed))) {
        let pivot = |j: usize| (1..=j).map(|k| (-(-spacing * spacing * k as f64).exp_m1()).ln()).sum::<f64>();
        let positions = |range: std::ops::Range<usize>| line(&range.map(|j| j as f64 * spacing).collect::<Vec<_>>());
        match GaussianProcess::new(engine, &kernel, &positions(0..observed)) {
            Ok(mut process) => {
                let found = process.log_determinants(&positions(observed..observed + 6), 6, &mut ()).unwrap();
                outcomes[usize::from(found[0].is_none())] += 1;
                if found[0].is_some() {
                    assert_near(&found, &[(observed..observed + 6).map(pivot).sum()], 2e-3);
                }
            }
            Err(error) => {
                outcomes[2] += 1;
                assert!(error.to_string().contains("1e-8 or more always works"), "{error}");
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 15), "{outcomes:?}");
}

fn inputs_far_from_zero_lose_nothing(engine: &Engine) {
    let random = &mut random(2);
    // On this lattice, the shift is exact.
    let [train, paths] = [scatter(random, 60, 3), walks(random, [4, 20, 3], 0.05)]
        .map(|it| mapped(&it, |value| (value * 1024.0).round() / 1024.0));
    for (shift, observed) in [(1e6, &train), (-4e12, &train), (1e6, &scatter(random, 0, 3))] {
        let [far_train, far_paths] = [observed, &paths].map(|points| mapped(points, |value| value + shift));
        let expected = reference::log_determinants(&kernel(0.01), observed, &paths, 20);
        assert_near(&scores(engine, &kernel(0.01), &far_train, &far_paths, 20), &expected, tolerance(engine));
    }
}

fn extreme_scales_are_exact(engine: &Engine) {
    let random = &mut random(3);
    let train = scatter(random, 30, 2);
    let paths = walks(random, [3, 12, 2], 0.05);
    for scales in [[1e-6; 2], [1e6; 2], [1e-6, 1e6], [1e-30, 1e30], [f64::INFINITY; 2]] {
        for (size, signal) in [(1e-25, 1.0), (1.0, 1.0), (1e25, 1.0), (1.0, 0.0)] {
            let kernel = Kernel::new(0.1 * size * signal, size * signal, &scales, 0.01 * size);
            let expected = reference::log_determinants(&kernel, &train, &paths, 12);
            assert_near(&scores(engine, &kernel, &train, &paths, 12), &expected, tolerance(engine));
        }
    }
}

fn an_error_names_the_invalid_input(engine: &Engine) {
    let points = line(&[0.0, 1.0, 2.0]);
    for (kernel, words) in [
        (Kernel::new(-1.0, 1.0, &[1.0], 0.1), "constant"),
        (Kernel::new(0.0, f64::NAN, &[1.0], 0.1), "variance"),
        (Kernel::new(0.0, 1.0, &[0.0], 0.1), "lengthscales must be from"),
        (Kernel::new(0.0, 1.0, &[1.0, 1.0], 0.1), "one for each input"),
        (Kernel::new(0.0, 1.0, &[1.0], f64::INFINITY), "noise"),
        (Kernel::new(0.0, 0.0, &[1.0], 0.0), "above 0"),
        (Kernel::new(0.1, 1.0, &[1e6], 0.0), "singular"),
    ] {
        let message = GaussianProcess::new(engine, &kernel, &points).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let mut process = GaussianProcess::new(engine, &Kernel::new(0.0, 1.0, &[1.0], 0.1), &points).unwrap();
    assert!([0, 2].iter().all(|&length| process.log_determinants(&points, length, &mut ()).is_err()));
    assert!(process.log_determinants(&Points::new(3, vec![0.0; 3]).unwrap(), 1, &mut ()).is_err());
    assert!(
        [&[0.0; 2][..], &[0.0, f64::NAN, 0.0]].iter().all(|values| process.predict(values, &points, &mut ()).is_err())
    );
    assert_eq!(process.log_determinants(&line(&[]), 4, &mut ()), Ok(vec![]));
    assert!(Points::new(2, vec![0.0, 1.0, 2.0, f64::NAN]).unwrap_err().to_string().contains("of point 1"));
}

fn what_a_memory_limit_cannot_hold_is_refused(_: &Engine) {
    let mut settings = EngineSettings::default();
    let random = &mut random(1);
    settings.backend = BackendChoice::Cpu;
    settings.threads = 1;
    settings.memory_limit_mib = Some(16);
    let engine = Engine::new(&settings).unwrap();
    let [few, many] = [10, 2000].map(|count| scatter(random, count, 3));
    let mut process = GaussianProcess::new(&engine, &kernel(0.01), &few).unwrap();
    for refusal in [
        GaussianProcess::new(&engine, &kernel(0.01), &many).unwrap_err(),
        log_evidence(&engine, &kernel(0.01), &many, &[0.0; 2000]).unwrap_err(),
        process.log_determinants(&many, 2000, &mut ()).unwrap_err(),
    ] {
        assert!(refusal.to_string().starts_with("the memory limit is 16 MiB, and"), "{refusal}");
    }
}
