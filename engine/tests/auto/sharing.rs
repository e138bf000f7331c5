//! A sound GPU gets the calls that it wins and no others, and both backends follow changes to the map.

use std::time::Duration;

use viewcast_core::{GreyImage, Map};
use viewcast_engine::{Backend, BackendChoice, Engine, EngineSettings, ViewScorer, internals::Fault, profile};

use crate::{
    Case,
    fixtures::*,
    jobs::{self, DRIFT, ERGODIC, PAIRS, VISIBILITY},
};

pub const CASES: &[Case] = cases![
    a_gpu_that_wins_does_most_of_the_work,
    drift_takes_features_from_both_backends,
    tiny_calls_never_reach_the_gpu,
    both_backends_follow_updates_even_while_the_gpu_is_busy,
    a_map_that_fits_only_the_cpu_is_scored_there,
];

fn a_gpu_that_wins_does_most_of_the_work(engine: &Engine) {
    let mut compared = Compared::new(with_slow_cpu(&another_device(engine), VISIBILITY), VISIBILITY);
    assert_eq!(compared.engine.backend(), Backend::Cpu);
    repeat_until(|| compared.call() && compared.engine.backend() == Backend::Gpu);
    assert!((0.5..1.0).contains(&gpu_share(&compared.engine)));
}

fn drift_takes_features_from_both_backends(engine: &Engine) {
    let engine = with_slow_cpu(&another_device(engine), DRIFT);
    Compared::new(engine, DRIFT).until_gpu_is_used();
}

fn tiny_calls_never_reach_the_gpu(engine: &Engine) {
    let engine = another_device(engine).with_fallback().with_cpu_delay(Duration::from_micros(100));
    let mut evaluator = (ERGODIC.open)(&engine, 6);
    let (_, seen) = profile(&engine, || (0..100).for_each(|round| _ = evaluator(round, &mut ()).unwrap()));
    assert!(seen.compiled == 0 && !engine.is_gpu_busy() && gpu_share(&engine) == 0.0);
}

fn both_backends_follow_updates_even_while_the_gpu_is_busy(engine: &Engine) {
    let engine = with_slow_cpu(&another_device(engine), PAIRS);
    let mut shared = jobs::view_scorer(&engine, &jobs::gravel(0));
    let (views, pairs) = jobs::steps(0, COUNT);
    let matches = |scorer: &mut ViewScorer| -> Vec<u32> {
        scorer.odometry(&views, &pairs, &mut ()).unwrap().iter().map(|result| result.matches).collect()
    };
    let follow = |shared: &mut ViewScorer, seed| {
        let expected = matches(&mut jobs::view_scorer(&cpu(1), &jobs::gravel(seed)));
        repeat_until(|| {
            assert_eq!(matches(shared), expected, "on map {seed}");
            shared.backend() == Backend::Gpu && !engine.is_gpu_busy()
        });
        assert!(views[..COUNT / 4].iter().all(|view| shared.holds_features_of(view)));
    };

    follow(&mut shared, 0);
    shared.update(&[jobs::gravel(1)]).unwrap();
    assert!(!views.iter().any(|view| shared.holds_features_of(view)));
    follow(&mut shared, 1);

    let hung = inject(&engine, Fault::Hung);
    repeat_until(|| !matches(&mut shared).is_empty() && engine.is_gpu_busy());
    shared.update(&[jobs::gravel(2)]).unwrap();
    drop(hung);
    follow(&mut shared, 2);
}

fn a_map_that_fits_only_the_cpu_is_scored_there(engine: &Engine) {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = 1;
    settings.memory_limit_mib = Some(16);
    let required = Engine::new(&settings).unwrap().on_unchecked(engine.adapter().unwrap()).unwrap();
    let optional = required.with_fallback().with_cpu_delay(Duration::from_millis(1));

    let map = Map::new(GreyImage::new(1000, 1000, vec![100; 1000 * 1000]).unwrap(), 0.01).unwrap();
    assert!(ViewScorer::new(&required, &map, &Default::default(), &Default::default()).is_err());
    let mut scorer = jobs::view_scorer(&optional, &map);
    let (counts, seen) = profile(&optional, || scorer.count_corners(&jobs::views(0, COUNT), &mut ()).unwrap());
    assert!(counts == [0; COUNT] && seen.allocated == 0 && !optional.is_gpu_busy());
}
