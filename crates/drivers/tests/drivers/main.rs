//! The mast drivers against emulators on pseudo-terminals, and the cameras against GStreamer and files.

/// Lists the functions of a module as cases.
macro_rules! cases {
    ($($case:ident),* $(,)?) => {
        &[$((concat!(module_path!(), "::", stringify!($case)), $case as fn())),*]
    };
}

mod bench;
mod folders;
mod gstreamer;
mod lenses;
mod masts;
mod ptus;
mod servos;

use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Trial};

type Cases = &'static [(&'static str, fn())];

fn trials(cases: Cases) -> impl Iterator<Item = Trial> {
    cases.iter().map(|&(path, run)| {
        Trial::test(path.trim_start_matches("drivers::"), move || {
            run();
            Ok(())
        })
    })
}

fn main() -> ExitCode {
    let is_required = std::env::var("CI").is_ok_and(|value| value == "true");
    let has_plugins =
        Command::new("gst-inspect-1.0").args(["--exists", "matroskamux"]).status().is_ok_and(|it| it.success());
    let on_gstreamer = trials(gstreamer::CASES).map(|trial| trial.with_ignored_flag(!is_required && !has_plugins));
    let others = [masts::CASES, ptus::CASES, servos::CASES, folders::CASES, lenses::CASES].into_iter().flat_map(trials);
    libtest_mimic::run(&Arguments::from_args(), others.chain(on_gstreamer).collect()).exit_code()
}
