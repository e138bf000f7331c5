//! When a GPU is opened, which one, what it must pass first, and what happens if the process exits meanwhile.

use std::{
    cell::OnceCell,
    process::{Command, ExitCode},
    time::Duration,
};

use viewcast_engine::{
    Adapter, Backend, BackendChoice, Engine, EngineError, EngineSettings, GpuChoice, internals::Fault, stop_gpus,
};

use crate::{
    Case,
    fixtures::*,
    jobs::{ERGODIC, VISIBILITY},
};

pub const CASES: &[Case] = cases![
    a_short_job_opens_nothing_and_a_long_one_does_not_wait_for_the_driver,
    a_gpu_that_is_wrong_from_the_start_is_never_used,
    a_named_gpu_stays_open_and_its_kernels_are_checked_on_first_use,
    a_name_that_matches_nothing_is_refused_with_a_list,
    exit_waits_for_a_driver_that_is_loading_and_not_for_one_that_is_hung,
];

pub const CHILD_VARIABLE: &str = "VIEWCAST_TEST_CHILD";

fn unopened(adapter: &Adapter) -> Engine {
    cpu(1).auto_on(adapter).with_cpu_delay(Duration::from_millis(2))
}

/// Gives the engine work until it starts to open its GPU.
fn start_opening(engine: &Engine) -> Compared {
    let mut compared = Compared::new(engine.clone(), VISIBILITY);
    repeat_until(|| {
        compared.call();
        engine.is_gpu_busy()
    });
    compared
}

fn a_short_job_opens_nothing_and_a_long_one_does_not_wait_for_the_driver(engine: &Engine) {
    let engine = unopened(engine.adapter().unwrap());
    let hung = inject(&engine, Fault::Hung);
    (VISIBILITY.open)(&engine.with_cpu_delay(Duration::ZERO), 8)(0, &mut ()).unwrap();
    assert!(!engine.is_gpu_busy());

    let mut compared = start_opening(&engine);
    assert!(!compared.call() && engine.gpu_usage().is_none() && engine.backend() == Backend::Cpu);

    drop(hung);
    compared.until_gpu_is_used();
    assert!(engine.gpu_usage().unwrap().startup > Duration::ZERO);
}

fn a_gpu_that_is_wrong_from_the_start_is_never_used(engine: &Engine) {
    let engine = unopened(engine.adapter().unwrap());
    // The first words are right, as those of the map's probe must be.
    let _fault = inject(&engine, Fault::WrongAfter(64));
    start_opening(&engine).until_fault();

    let fault = engine.gpu_fault().unwrap().to_string();
    assert!(fault.contains("wrong answers in") && fault.contains("warp"), "{fault}");
    assert!(engine.adapter().is_none() && gpu_share(&engine) == 0.0);
}

fn named(backend: BackendChoice, gpu: GpuChoice) -> Result<Engine, EngineError> {
    let mut settings = EngineSettings::default();
    settings.backend = backend;
    settings.threads = 1;
    settings.gpu = Some(gpu);
    Engine::new(&settings)
}

fn a_named_gpu_stays_open_and_its_kernels_are_checked_on_first_use(engine: &Engine) {
    let name = engine.adapter().unwrap().name();
    let [first, second] = [(); 2].map(|()| named(BackendChoice::Gpu, GpuChoice::Name(name.to_uppercase())).unwrap());
    assert_eq!(first.adapter().unwrap().name(), name);
    assert_eq!([&first, &second].map(|engine| engine.gpu_usage().unwrap().startup.is_zero()), [false, true]);

    let _fault = inject(&first, Fault::WrongAfter(0));
    let error = (ERGODIC.open)(&second, COUNT)(0, &mut ()).unwrap_err().to_string();
    assert!(error.contains("wrong answers in ergodic"), "{error}");
}

fn a_name_that_matches_nothing_is_refused_with_a_list(engine: &Engine) {
    let listed = format!("0 is {}", engine.adapter().unwrap().name());
    for backend in [BackendChoice::Auto, BackendChoice::Gpu] {
        let error = named(backend, GpuChoice::Index(60)).unwrap_err();
        assert!(matches!(error, EngineError::Input(_)) && error.to_string().contains(&listed), "{error}");
    }
    assert!(named(BackendChoice::Cpu, GpuChoice::Index(60)).is_ok());
}

fn exit_waits_for_a_driver_that_is_loading_and_not_for_one_that_is_hung(_: &Engine) {
    for role in ["loading", "hung"] {
        let status = Command::new(std::env::current_exe().unwrap()).env(CHILD_VARIABLE, role).status().unwrap();
        assert!(status.success(), "{role}: {status}");
    }
}

/// Returns from `main` while the GPU is being opened.
pub fn run_child(role: &str) -> ExitCode {
    /// This is made before the engine, so it is dropped at exit after the engine has had its turn.
    struct AtExit(OnceCell<Engine>);

    impl Drop for AtExit {
        fn drop(&mut self) {
            assert!(!cfg!(target_os = "linux") || !self.0.get().is_some_and(Engine::is_gpu_busy));
        }
    }

    thread_local!(static AT_EXIT: AtExit = const { AtExit(OnceCell::new()) });
    let engine = AT_EXIT.with(|at_exit| at_exit.0.get_or_init(|| unopened(&Adapter::distinct()[0])).clone());

    engine.inject(Some(Fault::Hung));
    start_opening(&engine).call();
    if role == "hung" {
        assert!(!stop_gpus(Duration::from_millis(10)));
    }
    engine.inject(None);
    ExitCode::SUCCESS
}
