//! Tests of what only a GPU has: f32, small limits, and drivers that fail.

use rand::RngExt;
use viewcast_engine::{
    Backend, Engine, EngineError,
    gp::{GaussianProcess, Kernel, Sites},
    internals::Budget,
};

use crate::{
    Case,
    fixtures::*,
    harness::{another_device, cpu, random},
};

pub const CASES: &[Case] = cases![
    f32_is_used_only_where_it_is_enough,
    many_observations_and_large_values_are_no_less_exact,
    only_the_paths_that_need_f64_go_to_the_cpu,
    a_tiny_budget_changes_no_result,
    a_lost_device_is_an_error_unless_the_cpu_may_finish,
];

/// The errors must stay well within the promise, since real GPUs round more loosely than a software adapter.
fn f32_is_used_only_where_it_is_enough(engine: &Engine) {
    let random = &mut random(1);
    let cpu = cpu(1);
    let mut kept = 0;
    let mut worst = 0.0f64;
    for _ in 0..150 {
        let mut between = |low: f64, high: f64| 10f64.powf(random.random_range(low..high));
        let [observed, length, inputs] =
            [between(0.0, 2.7), between(0.0, 2.0), between(0.0, 0.7)].map(|it| it as usize);
        let kernel = Kernel::new(between(-2.0, 0.5), 1.0, &vec![between(-1.5, 1.0); inputs], between(-5.0, -1.0));
        let step = between(-3.0, 0.0);
        let train = scatter(random, observed, inputs);
        let paths = walks(random, [4, length, inputs], step);
        let mut process = GaussianProcess::new(engine, &kernel, &train).unwrap();
        let found = process.log_determinants(&paths, length, &mut ()).unwrap();
        let gaps = found
            .iter()
            .zip(scores(&cpu, &kernel, &train, &paths, length))
            .map(|(a, b)| (a.unwrap() - b.unwrap()).abs());
        kept = kept + 4 - process.finished_on_cpu();
        worst = gaps.fold(worst, f64::max);
    }
    assert!((150..450).contains(&kept) && worst < tolerance(engine) / 2.0, "{kept} on the GPU, wrong by up to {worst}");
}

fn many_observations_and_large_values_are_no_less_exact(engine: &Engine) {
    let random = &mut random(5);
    let mut kept = 0;
    let train = scatter(random, 2000, 3);
    let paths = walks(random, [2, 40, 3], 0.02);
    for (scale, noise, offset) in
        [(12.0, 0.0025, 0.0), (12.0, 0.006, 0.0), (12.0, 0.008, 0.0), (1e6, 0.05, 0.0), (1.0, 0.05, 1e6)]
    {
        let values: Vec<f64> = numbers(random, 2000).iter().map(|value| offset + value).collect();
        let [ours, exact] = [engine, &cpu(2)].map(|engine| {
            let mut process = GaussianProcess::new(engine, &Kernel::new(0.1, 1.0, &[scale; 3], noise), &train).unwrap();
            let mut found: Vec<f64> =
                process.log_determinants(&paths, 40, &mut ()).unwrap().into_iter().flatten().collect();
            let moments = process.predict(&values, &paths, &mut ()).unwrap();
            found.extend(moments.iter().flat_map(|it| [it.mean / f64::sqrt(noise), it.variance / noise]));
            (found, process.finished_on_cpu())
        });
        kept += 82 - ours.1;
        assert_near(&ours.0.into_iter().map(Some).collect::<Vec<_>>(), &exact.0, tolerance(engine) / 2.0);
    }
    assert!(kept > 82, "{kept}");
}

fn only_the_paths_that_need_f64_go_to_the_cpu(engine: &Engine) {
    let random = &mut random(2);
    let train = scatter(random, 20, 3);
    let near = walks(random, [2, 8, 3], 0.05);
    let paths = joined(&[&near, &mapped(&near, |value| value + 1e6), &near]);
    let mut process = GaussianProcess::new(engine, &kernel(0.01), &train).unwrap();
    let found = process.log_determinants(&paths, 8, &mut ()).unwrap();
    let exact = scores(&cpu(1), &kernel(0.01), &train, &paths, 8);
    assert_eq!((process.finished_on_cpu(), &found[2..4], &found[4..]), (2, &exact[2..4], &found[..2]));
    assert_ne!(found[0], exact[0]);
}

fn a_tiny_budget_changes_no_result(engine: &Engine) {
    let random = &mut random(3);
    let train = scatter(random, 18, 3);
    let paths = walks(random, [23, 7, 3], 0.1);
    let values = numbers(random, 18);
    let sites = scatter(random, 9, 3);
    let through: Vec<u32> = (0..23 * 7).map(|_| random.random_range(0..9)).collect();
    let all = |engine: &Engine| {
        let mut process = GaussianProcess::new(engine, &kernel(0.05), &train).unwrap();
        let scored = Sites::new(&mut process, &sites, &train).unwrap().score(&through, 7).unwrap();
        let rest =
            (process.log_determinants(&paths, 7, &mut ()).unwrap(), process.predict(&values, &paths, &mut ()).unwrap());
        (scored, rest, process.finished_on_cpu())
    };
    let budget = Budget::default();
    for tiny in [
        Budget { workgroups: 5, ..budget },
        Budget { buffer_bytes: 5000, ..budget },
        Budget { products: 25_000, ..budget },
    ] {
        assert_eq!(all(&engine.with_budget(tiny)), all(engine), "{tiny:?}");
    }
    let (scored, rest, _) = all(&cpu(1));
    assert_eq!(all(&engine.with_budget(Budget { buffer_bytes: 500, ..budget })), (scored, rest, 23 + 23 + 23 * 7));
}

fn a_lost_device_is_an_error_unless_the_cpu_may_finish(engine: &Engine) {
    let engine = another_device(engine);
    let points = scatter(&mut random(4), 12, 3);
    let [mut strict, mut lenient] =
        [&engine, &engine.with_fallback()].map(|it| GaussianProcess::new(it, &kernel(0.1), &points).unwrap());
    let mut sites = Sites::new(&mut lenient, &points, &points).unwrap();
    engine.lose_device();
    assert!(matches!(strict.log_determinants(&points, 4, &mut ()), Err(EngineError::Gpu(_))));
    assert!(matches!(strict.predict(&[0.0; 12], &points, &mut ()), Err(EngineError::Gpu(_))));

    let expected = scores(&cpu(1), &kernel(0.1), &points, &points, 4);
    assert_near(&expected[..1], &[sites.score(&[0, 1, 2, 3], 4).unwrap()[0][0]], 1e-12);
    assert_eq!(lenient.log_determinants(&points, 4, &mut ()).unwrap(), expected);
    assert!(lenient.backend() == Backend::Cpu && lenient.gpu_fault().is_some());
}
