//! Checks the visibility evaluator against a plain reference, on every SIMD level and every GPU adapter of this
//! machine.

#[macro_use]
#[path = "../harness/mod.rs"]
mod harness;

mod agreement;
mod devices;
mod reference;

use harness::Case;

fn main() -> std::process::ExitCode {
    harness::run(&[agreement::CASES], &[], &[devices::CASES])
}
