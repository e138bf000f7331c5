//! What happens when a driver resets the GPU or runs out of room. Each case has a device of its own.

use viewcast_engine::{Backend, Engine, EngineError, ViewScorer, ViewSettings, internals::Budget, self_test};
use viewcast_shaders::Shader;

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    a_lost_device_is_an_error,
    with_fallback_the_cpu_finishes_and_says_why,
    a_map_with_no_room_is_an_error_and_never_black,
    an_update_with_no_room_never_leaves_the_old_map,
    a_pipeline_that_failed_to_build_is_built_again,
];

#[track_caller]
fn assert_gpu_error<T>(result: Result<T, EngineError>) {
    let error = result.err();
    assert!(matches!(error, Some(EngineError::Gpu(_))), "{error:?}");
}

fn a_lost_device_is_an_error(engine: &Engine) {
    let engine = another_device(engine);
    let views = drive(2);
    let mut scorer = scorer(&engine, &pebbles(), &camera());
    scorer.render(&views).unwrap();
    engine.lose_device();
    assert_gpu_error(scorer.render(&views));
    assert_gpu_error(scorer.count_corners(&views, &mut ()));
    assert_gpu_error(scorer.count_landmarks(&views, &mut ()));
    assert_gpu_error(scorer.odometry(&views, &[[0, 1]], &mut ()));
    assert_gpu_error(scorer.features(&views[0]));
    assert_gpu_error(ViewScorer::new(&engine, &pebbles(), &camera(), &ViewSettings::default()));
    assert_gpu_error(self_test(&engine.with_fallback()));
    assert_eq!(scorer.backend(), Backend::Gpu);
}

fn a_pipeline_that_failed_to_build_is_built_again(engine: &Engine) {
    let engine = another_device(engine);
    // Pipelines are cached by name, so these two stand for one shader that fails only once.
    let broken = Shader { name: "flaky", source: "this is not WGSL", with_subgroups: None };
    let working = Shader { name: "flaky", ..viewcast_shaders::MARK };

    assert_gpu_error(engine.run_shader(broken, 1));
    assert_eq!(engine.run_shader(working, 1), Ok(()));
}

fn with_fallback_the_cpu_finishes_and_says_why(engine: &Engine) {
    let engine = another_device(engine).with_fallback();
    let map = pebbles();
    let views = drive(4);
    let expected = Scores::of(&mut scorer(&portable(), &map, &camera()), &views);
    let interrupted = scorer(&engine, &map, &camera());
    assert_eq!(interrupted.gpu_fault(), None);

    engine.lose_device();
    for mut scorer in [interrupted, scorer(&engine, &map, &camera())] {
        Scores::of(&mut scorer, &views).assert_equal(&expected, "after the loss");
        assert_eq!(scorer.backend(), Backend::Cpu);
        assert!(matches!(scorer.gpu_fault(), Some(EngineError::Gpu(_))));
    }
}

/// These pages take 2 GiB, which Mesa's software adapters cannot allocate. Its GL adapter reports no error for that.
fn a_map_with_no_room_is_an_error_and_never_black(engine: &Engine) {
    let engine = another_device(engine).with_budget(Budget { page_shift: 13, ..Budget::default() });
    let map = white_noise([8200, 4100], 0.01);
    let views = drive(1);
    match ViewScorer::new(&engine, &map, &camera(), &ViewSettings::default()) {
        Ok(mut roomy) => {
            let expected = scorer(&cpu(1), &map, &camera()).render(&views).unwrap();
            assert_same_image(&roomy.render(&views).unwrap()[0].image, &expected[0].image, "a large map");
        }
        refused => assert_gpu_error(refused),
    }
}

/// The first unknown ground doubles these pages, to more than Mesa's software adapters give.
fn an_update_with_no_room_never_leaves_the_old_map(engine: &Engine) {
    let engine = another_device(engine).with_budget(Budget { page_shift: 13, ..Budget::default() });
    let map = white_noise([4200, 4100], 0.01);
    let views = drive(1);
    let mut scorer = scorer(&engine, &map, &camera());
    assert!(scorer.render(&views).unwrap()[0].mask.pixels().contains(&255));

    let updated = scorer.update(&[map.with_mask(image([4200, 4100], |_, y| u8::from(y == 0))).unwrap()]);
    match updated {
        Ok(()) => assert!(!scorer.render(&views).unwrap()[0].mask.pixels().contains(&255)),
        refused => {
            assert_gpu_error(refused);
            assert_gpu_error(scorer.render(&views));
        }
    }
}
