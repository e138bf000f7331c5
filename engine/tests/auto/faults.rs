//! A GPU that has been relied on goes wrong. Under `auto` every answer stays right, and under `gpu` no caller is stuck.

use std::{ops::ControlFlow, time::Duration};

use viewcast_engine::{Engine, EngineError, internals::Fault};

use crate::{
    Case,
    fixtures::*,
    jobs::{self, CORNERS, ERGODIC, GP, PAIRS, VISIBILITY},
};

pub const CASES: &[Case] = cases![
    wrong_answers_never_reach_the_caller,
    answers_that_are_wrong_only_in_large_pieces_are_caught,
    after_an_error_no_clone_of_the_engine_uses_the_gpu,
    the_cpu_does_the_work_of_a_hung_or_slow_gpu,
    a_gpu_that_is_required_and_hung_can_be_cancelled_and_dropped,
    a_gpu_that_is_required_and_hung_times_out,
];

fn wrong_answers_never_reach_the_caller(engine: &Engine) {
    for job in [PAIRS, GP, ERGODIC, VISIBILITY] {
        let mut compared = Compared::new(with_slow_cpu(&another_device(engine), job), job).until_gpu_is_used();
        let _fault = inject(&compared.engine, Fault::WrongAfter(0));
        compared.until_fault();
        assert!(!compared.call());
    }
}

fn answers_that_are_wrong_only_in_large_pieces_are_caught(engine: &Engine) {
    let engine = with_slow_cpu(&another_device(engine), CORNERS);
    let _fault = inject(&engine, Fault::WrongAfter(COUNT / 4));
    Compared::new(engine.clone(), CORNERS).until_fault();
    assert!(engine.gpu_fault().unwrap().to_string().contains("counts of corners differed"));
}

fn after_an_error_no_clone_of_the_engine_uses_the_gpu(engine: &Engine) {
    let device = another_device(engine);
    for fault in [Fault::OutOfMemory, Fault::Dropped(None)] {
        // Neither fault spoils the device for the next engine.
        let mut compared = Compared::new(with_slow_cpu(&device, VISIBILITY), VISIBILITY).until_gpu_is_used();
        let injected = inject(&device, fault);
        compared.until_fault();
        repeat_until(|| !device.is_gpu_busy());
        drop(injected);

        let mut later = Compared::new(compared.engine.clone(), ERGODIC);
        let (_, seen) = viewcast_engine::profile(&device, || later.call());
        assert!(seen.submissions == 0 && !device.is_gpu_busy(), "{fault:?}");
    }
}

fn the_cpu_does_the_work_of_a_hung_or_slow_gpu(engine: &Engine) {
    let device = another_device(engine);
    let mut compared = Compared::new(with_slow_cpu(&device, VISIBILITY), VISIBILITY).until_gpu_is_used();
    let hung = inject(&device, Fault::Hung);
    repeat_until(|| {
        assert!(!compared.call());
        device.is_gpu_busy()
    });
    assert!(!compared.call());

    // A device that recovers in time is used again.
    drop(hung);
    compared = compared.until_gpu_is_used();
    let _slow = inject(&device, Fault::Slow(Duration::from_millis(400)));
    repeat_until(|| !compared.call());
    assert_eq!(compared.engine.gpu_fault(), None);
}

fn a_gpu_that_is_required_and_hung_can_be_cancelled_and_dropped(engine: &Engine) {
    let engine = another_device(engine);
    let mut scorer = jobs::view_scorer(&engine, &jobs::gravel(0));
    let views = jobs::views(0, 4);
    let expected = scorer.count_corners(&views, &mut ()).unwrap();
    let dropped = jobs::view_scorer(&engine, &jobs::gravel(0));

    let hung = inject(&engine, Fault::Hung);
    let mut reports = 0;
    let mut cancel = |_: usize, _: usize| {
        reports += 1;
        if reports < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    assert_eq!(scorer.count_corners(&views, &mut cancel), Err(EngineError::Cancelled));
    drop(dropped);
    assert!(engine.is_gpu_busy());

    drop(hung);
    assert_eq!(scorer.count_corners(&views, &mut ()).unwrap(), expected);
}

fn a_gpu_that_is_required_and_hung_times_out(engine: &Engine) {
    let engine = another_device(engine);
    let mut evaluator = (VISIBILITY.open)(&engine.with_gpu_timeout(Duration::from_millis(100)), COUNT);
    evaluator(0, &mut ()).unwrap();

    let _hung = inject(&engine, Fault::Hung);
    let error = evaluator(0, &mut ()).unwrap_err();
    assert!(error.to_string().contains("has not answered for 0.1 s"), "{error}");
    assert_eq!((ERGODIC.open)(&engine, COUNT)(0, &mut ()), Err(error));
}
