//! Checks what the device layer does with every submission: it counts its dispatches, reuses its bind groups, times its
//! kernels and allocates its memory. Each case has a device of its own.

use viewcast_core::Camera;
use viewcast_engine::{
    BackendChoice, Engine, EngineError, EngineSettings,
    internals::{Budget, Fault},
    profile,
};
use viewcast_shaders::{MARK, Shader};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    a_dropped_dispatch_is_an_error_even_if_its_output_stays_on_the_device,
    a_second_batch_makes_no_bind_group,
    any_number_of_dispatches_is_timed,
    a_memory_limit_holds_for_the_blocks_that_are_reserved,
];

fn small_camera() -> Camera {
    Camera::from_field_of_view(64, 48, [1.4, 1.1]).unwrap()
}

fn a_dropped_dispatch_is_an_error_even_if_its_output_stays_on_the_device(engine: &Engine) {
    let engine = another_device(engine);
    let map = pebbles();
    let views = drive(2);
    let odometry = || scorer(&engine, &map, &small_camera()).odometry(&views, &[[0, 1]], &mut ());
    let expected = odometry().unwrap();

    for shader in ["select", "describe", "matching", "mark"] {
        let mut scorer = scorer(&engine, &map, &small_camera());
        engine.inject(Some(Fault::Dropped(Some(shader))));
        let found = scorer.odometry(&views, &[[0, 1]], &mut ());
        assert!(matches!(found, Err(EngineError::Gpu(_))), "without {shader}: {found:?}");

        engine.inject(None);
        assert_eq!(scorer.odometry(&views, &[[0, 1]], &mut ()).unwrap(), expected, "after {shader}");
    }
}

fn a_second_batch_makes_no_bind_group(engine: &Engine) {
    let engine = another_device(engine).with_budget(Budget { workgroups: 3, ..Budget::default() });
    let views = drive(12);
    let mut scorer = scorer(&engine, &pebbles(), &small_camera());
    let mut count = || profile(&engine, || scorer.count_corners(&views, &mut ()).unwrap());
    let (counts, first) = count();
    let (same_counts, second) = count();
    assert!(counts == same_counts && first.bind_groups > 0);
    assert_eq!((second.bind_groups, second.dispatches), (0, first.dispatches));
}

fn any_number_of_dispatches_is_timed(engine: &Engine) {
    let engine = another_device(engine);
    let (result, seen) = profile(&engine, || engine.run_shader(Shader { name: "many", ..MARK }, 300));
    assert_eq!((result, seen.dispatches), (Ok(()), 301));
    // The submission's own mark comes last.
    assert_eq!(seen.kernel_seconds.contains_key("mark"), engine.adapter().unwrap().has_clock());
}

fn a_memory_limit_holds_for_the_blocks_that_are_reserved(engine: &Engine) {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = 1;
    settings.memory_limit_mib = Some(32);
    let engine = Engine::new(&settings).unwrap().on_unchecked(engine.adapter().unwrap()).unwrap();

    let (_, seen) = profile(&engine, || scorer(&engine, &pebbles(), &camera()).count_corners(&drive(4), &mut ()));
    assert!(seen.reserved <= 16 << 20, "{seen:?}");
    assert!(seen.reserved > 0 || engine.adapter().unwrap().api() != "vulkan");
}
