//! Holds the view engine against plain references, on every SIMD level and every GPU adapter of this machine.
//!
//! A case is a function of an engine. It is reported as `module::case::backend`, so any of the three can be a filter.

/// Lists the functions of a module as cases.
macro_rules! cases {
    ($($case:ident),* $(,)?) => {
        &[$($crate::Case { path: concat!(module_path!(), "::", stringify!($case)), run: $case }),*]
    };
}

mod batches;
mod corners;
mod costs;
mod degenerate;
mod descriptors;
mod even_ground;
mod fixtures;
mod hard_inputs;
mod images;
mod landmarks;
mod lost_device;
mod matching;
mod motion;
mod noise;
mod reference;
mod sweep;
mod synthetic;
mod updates;

use std::{
    process::ExitCode,
    sync::{Arc, OnceLock},
};

use libtest_mimic::{Arguments, Trial};
use viewcast_engine::{Adapter, Engine, EngineError, internals::SimdLevel};

struct Case {
    path: &'static str,
    run: fn(&Engine),
}

const ON_EVERY_BACKEND: &[&[Case]] = &[
    images::CASES,
    noise::CASES,
    corners::CASES,
    even_ground::CASES,
    descriptors::CASES,
    matching::CASES,
    motion::CASES,
    degenerate::CASES,
    landmarks::CASES,
    hard_inputs::CASES,
    sweep::CASES,
    batches::CASES,
    updates::CASES,
];
const ON_SIMD_LEVELS: &[&[Case]] = &[batches::CPU_CASES, even_ground::CPU_CASES];
const ON_ADAPTERS: &[&[Case]] = &[lost_device::CASES, costs::CASES];

fn main() -> ExitCode {
    let (cpu, adapters) = (fixtures::cpu(2), Adapter::all());
    let gpu_cases = [ON_EVERY_BACKEND, ON_ADAPTERS].concat();
    let mut all = Vec::new();
    for level in SimdLevel::available() {
        let cpu = cpu.clone();
        all.extend(trials(&[ON_EVERY_BACKEND, ON_SIMD_LEVELS].concat(), level.name, move || cpu.with_simd(level)));
    }
    if adapters.is_empty() {
        let is_required = std::env::var("CI").is_ok_and(|value| value == "true");
        let missing = trials(&gpu_cases, "gpu", || panic!("{}", EngineError::NoAdapter));
        all.extend(missing.into_iter().map(|trial| trial.with_ignored_flag(!is_required)));
    }
    for (index, adapter) in adapters.into_iter().enumerate() {
        let (cpu, name) = (cpu.clone(), format!("gpu{index}_{}", adapter.api()));
        all.extend(trials(&gpu_cases, &name, move || cpu.on(&adapter).unwrap()));
    }
    libtest_mimic::run(&Arguments::from_args(), all).exit_code()
}

/// The cases share one engine, since shaders compile slowly. The first to run opens it.
fn trials(modules: &[&'static [Case]], backend: &str, open: impl Fn() -> Engine + Send + Sync + 'static) -> Vec<Trial> {
    let shared = Arc::new((OnceLock::new(), open));
    let trial = |case: &'static Case| {
        let shared = shared.clone();
        Trial::test(format!("{}::{backend}", case.path.trim_start_matches("views::")), move || {
            (case.run)(shared.0.get_or_init(&shared.1));
            Ok(())
        })
    };
    modules.iter().copied().flatten().map(trial).collect()
}
