//! Runs the built program as a user would. A case is reported as `module::case::backend`.

/// Lists the functions of a module as cases.
macro_rules! cases {
    ($($case:ident),* $(,)?) => {
        &[$($crate::Case { path: concat!(module_path!(), "::", stringify!($case)), run: $case }),*]
    };
}

mod bench;
mod classes;
mod conduct;
mod desk;
mod drives;
mod ergodic;
mod failing_steps;
mod files;
mod folders;
mod inspections;
mod long_plans;
mod mosaics;
mod mounts;
mod paths;
mod plans;
mod profiles;
mod real_clouds;
mod real_files;
mod real_frames;
mod real_rocks;
mod real_scouts;
mod real_surveys;
mod recordings;
mod rocks;
mod routes;
mod rovers;
mod safety;
mod scores;
mod scouts;
mod smoothing;
mod steering;
mod stored;
mod surveys;
mod terrain;

use std::process::ExitCode;

use desk::Desk;
use libtest_mimic::{Arguments, Trial};

struct Case {
    path: &'static str,
    run: fn(&Desk),
}

const ON_BOTH_BACKENDS: &[&[Case]] = &[
    paths::CASES,
    scores::CASES,
    terrain::BOTH_CASES,
    steering::BOTH_CASES,
    drives::CASES,
    bench::BOTH_CASES,
    surveys::BOTH_CASES,
    ergodic::BOTH_CASES,
    scouts::BOTH_CASES,
    inspections::BOTH_CASES,
    recordings::BOTH_CASES,
];
const ON_THE_CPU: &[&[Case]] = &[
    conduct::CASES,
    files::CASES,
    folders::CASES,
    failing_steps::CASES,
    safety::CASES,
    smoothing::CASES,
    stored::CASES,
    mosaics::CASES,
    plans::CASES,
    terrain::CASES,
    long_plans::CASES,
    steering::CASES,
    routes::CASES,
    mounts::CASES,
    bench::CASES,
    drives::CPU_CASES,
    surveys::CASES,
    rocks::CASES,
    profiles::CASES,
    classes::CASES,
    ergodic::CASES,
    scouts::CASES,
    inspections::CASES,
    rovers::CASES,
    recordings::CASES,
];

fn main() -> ExitCode {
    let is_gpu_required = std::env::var("CI").is_ok_and(|value| value == "true");
    let skips_gpu = !is_gpu_required && viewcast::Adapter::all().is_empty();
    let on_cpu = trials(ON_BOTH_BACKENDS, "cpu").chain(trials(ON_THE_CPU, "cpu"));
    let on_gpu = trials(ON_BOTH_BACKENDS, "gpu").map(|trial| trial.with_ignored_flag(skips_gpu));
    let on_real = trials(
        &[
            real_files::CASES,
            real_frames::CASES,
            real_surveys::CASES,
            real_rocks::CASES,
            real_scouts::CASES,
            real_clouds::CASES,
            recordings::REAL_CASES,
        ],
        "cpu",
    )
    .map(|trial| trial.with_ignored_flag(real_frames::folder().is_none()));
    libtest_mimic::run(&Arguments::from_args(), on_cpu.chain(on_gpu).chain(on_real).collect()).exit_code()
}

fn trials(modules: &'static [&'static [Case]], backend: &'static str) -> impl Iterator<Item = Trial> {
    modules.iter().copied().flatten().map(move |case| {
        Trial::test(format!("{}::{backend}", case.path.trim_start_matches("program::")), move || {
            (case.run)(&Desk::new(backend));
            Ok(())
        })
    })
}
