//! A result depends on its view or pair alone, and not on how the work is shared out.

use std::{ops::ControlFlow, sync::atomic::Ordering};

use viewcast_core::{Camera, Progress, View};
use viewcast_engine::{
    Backend, Engine, EngineError, ViewScorer, ViewSettings,
    internals::{Budget, SimdLevel},
    self_test,
};
use viewcast_shaders::layouts::Feature;

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    results_do_not_depend_on_the_order_or_the_rest_of_the_batch,
    results_do_not_depend_on_the_budget,
    scorers_on_several_threads_can_share_an_engine,
    progress_rises_to_the_total_and_can_cancel,
    empty_batches_give_empty_results,
    the_self_test_passes,
];
pub const CPU_CASES: &[Case] = cases![
    results_are_the_same_bits_as_the_portable_level_on_any_number_of_threads,
    the_least_recently_used_views_are_dropped,
    pairs_in_any_order_describe_few_views_twice,
    the_first_bad_view_of_many_is_named,
];

fn views() -> Vec<View> {
    [drive(5), varied_views()].concat()
}

fn holed(engine: &Engine) -> ViewScorer {
    scorer(engine, &with_holes(pebbles()), &camera())
}

fn scores(engine: &Engine) -> Scores {
    let scores = Scores::of(&mut holed(engine), &views());
    assert!(scores.odometry[0].error.is_some() && scores.landmarks[0] > 0, "{:?}", scores.odometry);
    scores
}

fn with_slots(slots: usize) -> Budget {
    let feature_bytes = slots * ViewSettings::default().max_features as usize * size_of::<Feature>();
    Budget { feature_bytes, ..Budget::default() }
}

fn results_are_the_same_bits_as_the_portable_level_on_any_number_of_threads(engine: &Engine) {
    let levels = SimdLevel::available();
    let level = levels.into_iter().find(|level| level.name == engine.simd()).unwrap();
    let expected = scores(&portable());
    for threads in [1, 2, 7] {
        let engine = cpu(threads).with_simd(level);
        assert_eq!(engine.threads(), threads);
        scores(&engine).assert_equal(&expected, &format!("{threads} threads"));
    }
}

fn results_do_not_depend_on_the_order_or_the_rest_of_the_batch(engine: &Engine) {
    let views = views();
    let expected = scores(engine);
    let mut scorer = holed(engine);
    // Views are scored singly and in reverse, so that each finds what a different one left in the buffers.
    for index in (1..views.len()).rev() {
        let both = index - 1..index + 1;
        let part = Scores {
            renderings: expected.renderings[both.clone()].into(),
            landmarks: expected.landmarks[both.clone()].into(),
            corners: expected.corners[both.clone()].into(),
            odometry: vec![expected.odometry[index - 1]],
            features: expected.features[both.clone()].into(),
        };
        Scores::of(&mut scorer, &views[both]).assert_equal(&part, &format!("view {index} and the one before it"));
    }
    let shuffled = [3, 9, 0, 3, 7, 1, 11, 2, 0];
    let results = holed(engine).odometry(&views, &shuffled.map(|from| [from, from + 1]), &mut ()).unwrap();
    assert_eq!(results, shuffled.map(|from| expected.odometry[from]));
}

fn results_do_not_depend_on_the_budget(engine: &Engine) {
    let budgets = [
        Budget { pixels: 1, comparisons: 1, page_shift: 1, ..with_slots(2) },
        Budget { workgroups: 2, page_shift: 7, ..with_slots(3) },
        Budget { buffer_bytes: 100_000, page_shift: 10, ..with_slots(7) },
    ];
    let every_pair: Vec<_> = (0..16).map(|i| [i * 7 % 16 / 4, i * 7 % 4]).collect();
    let expected = scores(engine);
    let expected_pairs = holed(engine).odometry(&views(), &every_pair, &mut ()).unwrap();
    for budget in budgets {
        let mut scorer = holed(&engine.with_budget(budget));
        Scores::of(&mut scorer, &views()).assert_equal(&expected, &format!("{budget:?}"));
        assert_eq!(scorer.odometry(&views(), &every_pair, &mut ()).unwrap(), expected_pairs, "{budget:?}");
    }
}

fn scorers_on_several_threads_can_share_an_engine(engine: &Engine) {
    let expected = scores(engine);
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| scores(engine).assert_equal(&expected, "beside other threads"));
        }
    });
}

/// Runs `job` to its end, and then cancels it at its first report.
fn check_progress(engine: &Engine, total: usize, mut job: impl FnMut(&mut dyn Progress) -> Result<usize, EngineError>) {
    let mut reports = Vec::new();
    let mut listen = |answer: ControlFlow<()>| {
        reports.clear();
        let result = job(&mut |done: usize, of: usize| {
            reports.push([done, of]);
            answer
        });
        (result, reports.clone())
    };
    let (cancelled, heard) = listen(ControlFlow::Break(()));
    assert_eq!((cancelled, heard.len()), (Err(EngineError::Cancelled), 1));
    assert!(heard[0][0] < total, "nothing was left to cancel");
    let (finished, heard) = listen(ControlFlow::Continue(()));
    assert_eq!((finished, heard.last()), (Ok(total), Some(&[total, total])));
    // A caller that is waiting for a GPU repeats its last report, so that it can be cancelled.
    let rises = |a: usize, b: usize| a < b || (a == b && b < total && engine.adapter().is_some());
    assert!(heard.is_sorted_by(|a, b| rises(a[0], b[0]) && a[1] == b[1]), "{heard:?}");
}

fn progress_rises_to_the_total_and_can_cancel(engine: &Engine) {
    let many = drive(5).repeat(1000);
    let mut tiny = scorer(engine, &pebbles(), &Camera::from_field_of_view(4, 4, [1.0, 1.0]).unwrap());
    check_progress(engine, many.len(), |progress| Ok(tiny.count_corners(&many, progress)?.len()));
    check_progress(engine, many.len(), |progress| Ok(tiny.count_landmarks(&many, progress)?.len()));

    let views = views();
    let expected = scores(engine).odometry;
    let mut scorer = holed(&engine.with_budget(with_slots(4)));
    check_progress(engine, expected.len(), |progress| {
        let results = scorer.odometry(&views, &steps(&views), progress)?;
        assert_eq!(results, expected, "cancelling spoiled the features that were kept");
        Ok(results.len())
    });
}

/// Views that all differ, along a line.
fn many_views(count: usize) -> Vec<View> {
    (0..count).map(|index| View::new(1.0 + 1e-4 * index as f64, 1.0, 0.0, 0.0, 0.7)).collect()
}

fn the_least_recently_used_views_are_dropped(engine: &Engine) {
    const SLOTS: usize = 5;
    let views = many_views(9);
    let mut scorer = scorer(&engine.with_budget(with_slots(SLOTS)), &pebbles(), &camera());
    scorer.skip_kernels();

    let mut latest_last = Vec::new();
    for call in 0..300usize {
        let pair = [call.pow(3) / 11 % 9, call.pow(2) / 7 % 4];
        scorer.odometry(&views, &[pair], &mut ()).unwrap();
        for view in pair {
            latest_last.retain(|&other| other != view);
            latest_last.push(view);
        }
        let expected = &latest_last[latest_last.len().saturating_sub(SLOTS)..];
        for (index, view) in views.iter().enumerate() {
            assert_eq!(scorer.holds_features_of(view), expected.contains(&index), "view {index} after call {call}");
        }
    }
}

fn pairs_in_any_order_describe_few_views_twice(engine: &Engine) {
    const VIEWS: usize = 1200;
    let views = many_views(VIEWS);
    let run = |slots: usize, pairs: &[[usize; 2]]| {
        let mut scorer = scorer(&engine.with_budget(with_slots(slots)), &pebbles(), &camera());
        let described = scorer.skip_kernels();
        (scorer.odometry(&views, pairs, &mut ()).unwrap(), described.load(Ordering::Relaxed))
    };

    // Each view is paired with its neighbours and with the first, and the pairs are shuffled.
    let around = |view: usize| [[0, view], [view, view.saturating_sub(1)], [view.saturating_sub(9), view]];
    let pairs: Vec<_> = (0..VIEWS).flat_map(|index| around(index * 371 % VIEWS)).collect();
    let (expected, once) = run(VIEWS, &pairs);
    let (results, described) = run(100, &pairs);
    assert!(results == expected && once == VIEWS && described < VIEWS * 5 / 4, "{once} and {described}");
}

fn the_first_bad_view_of_many_is_named(engine: &Engine) {
    let mut views = many_views(4000);
    views[1999..].iter_mut().for_each(|view| view.x = f64::NAN);
    let error = scorer(engine, &pebbles(), &camera()).odometry(&views, &[[0, 1]], &mut ()).unwrap_err();
    assert!(error.to_string().starts_with("view 1999:"), "{error}");
}

fn empty_batches_give_empty_results(engine: &Engine) {
    let mut scorer = holed(engine);
    let empty = Scores { renderings: vec![], landmarks: vec![], corners: vec![], odometry: vec![], features: vec![] };
    assert_eq!(Scores::of(&mut scorer, &[]), empty);
    assert_eq!(scorer.odometry(&views(), &[], &mut ()), Ok(vec![]));
    assert_eq!(scorer.backend(), if engine.adapter().is_some() { Backend::Gpu } else { Backend::Cpu });
}

fn the_self_test_passes(engine: &Engine) {
    let checks = self_test(engine).unwrap();
    assert!(checks.iter().all(|check| check.passed), "{checks:#?}");
    // Every job runs these two.
    for shader in viewcast_shaders::ALL.iter().filter(|shader| !["mark", "probe"].contains(&shader.name)) {
        assert!(checks.iter().any(|check| check.kernels.contains(shader.name)), "{} is not checked", shader.name);
    }
}
