//! Runs cases on every SIMD level and every GPU adapter of this machine.
//!
//! A case is a function of an engine. It is reported as `module::case::backend`, so any of the three can be a filter.

use std::{
    process::ExitCode,
    sync::{Arc, Mutex, OnceLock},
};

use libtest_mimic::{Arguments, Trial};
use rand::SeedableRng;
use viewcast_engine::{Adapter, BackendChoice, Engine, EngineError, EngineSettings, internals::SimdLevel};

/// Lists the functions of a module as cases.
macro_rules! cases {
    ($($case:ident),* $(,)?) => {
        &[$($crate::Case { path: concat!(module_path!(), "::", stringify!($case)), run: $case }),*]
    };
}

pub struct Case {
    pub path: &'static str,
    pub run: fn(&Engine),
}

type Modules<'a> = &'a [&'static [Case]];
pub type Random = rand::rngs::Xoshiro256PlusPlus;

pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub fn cpu(threads: usize) -> Engine {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = threads;
    Engine::new(&settings).unwrap()
}

pub fn another_device(engine: &Engine) -> Engine {
    engine.on_unchecked(engine.adapter().unwrap()).unwrap()
}

pub fn run(on_every_backend: Modules, on_simd_levels: Modules, on_adapters: Modules) -> ExitCode {
    run_on(Adapter::all(), [on_every_backend, on_simd_levels, on_adapters])
}

/// For cases that do not depend on the graphics API.
#[allow(dead_code)]
pub fn run_on_one_adapter(modules: Modules) -> ExitCode {
    run_on(Adapter::distinct().into_iter().take(1).collect(), [&[], &[], modules])
}

fn run_on(adapters: Vec<Adapter>, [on_every_backend, on_simd_levels, on_adapters]: [Modules; 3]) -> ExitCode {
    let cpu = cpu(2);
    let gpu_cases = [on_every_backend, on_adapters].concat();
    let mut all = Vec::new();
    for level in SimdLevel::available() {
        let cpu = cpu.clone();
        all.extend(trials(&[on_every_backend, on_simd_levels].concat(), level.name, move || cpu.with_simd(level)));
    }
    if adapters.is_empty() {
        let is_required = std::env::var("CI").is_ok_and(|value| value == "true");
        let missing = trials(&gpu_cases, "gpu", || panic!("{}", EngineError::NoAdapter));
        all.extend(missing.into_iter().map(|trial| trial.with_ignored_flag(!is_required)));
    }
    for (index, adapter) in adapters.into_iter().enumerate() {
        let cpu = cpu.clone();
        let name = format!("gpu{index}_{}", adapter.api());
        all.extend(trials(&gpu_cases, &name, move || cpu.on_unchecked(&adapter).unwrap()));
    }
    exit_without_handlers(if libtest_mimic::run(&Arguments::from_args(), all).has_failed() { 101 } else { 0 })
}

/// Skips the drivers' exit handlers. The runner does not wait for its threads' own clean-up, so those can run while a
/// thread that used GL is still ending, and free the same memory twice.
#[allow(unsafe_code)]
fn exit_without_handlers(status: std::ffi::c_int) -> ! {
    // SAFETY: this is the C library's own signature, and any status is valid.
    unsafe extern "C" {
        safe fn _exit(status: std::ffi::c_int) -> !;
    }
    _ = std::io::Write::flush(&mut std::io::stdout());
    _exit(status)
}

/// The cases share one engine, since shaders compile slowly. The first to run opens it.
fn trials(modules: Modules, backend: &str, open: impl Fn() -> Engine + Send + Sync + 'static) -> Vec<Trial> {
    static GL: Mutex<()> = Mutex::new(());
    let shared = Arc::new((OnceLock::new(), open));
    let is_gl = backend.ends_with("_gl");
    let trial = |case: &'static Case| {
        let shared = shared.clone();
        Trial::test(format!("{}::{backend}", case.path.split_once("::").unwrap().1), move || {
            // Some cases call the stages on their own thread, where wgpu panics if it waits long for a GL context.
            let _turn = is_gl.then(|| GL.lock());
            (case.run)(shared.0.get_or_init(&shared.1));
            Ok(())
        })
    };
    modules.iter().copied().flatten().map(trial).collect()
}
