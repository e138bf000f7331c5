//! Checks the ergodic evaluator against a plain reference, on every SIMD level and every GPU adapter of this machine.

#[macro_use]
#[path = "../harness/mod.rs"]
mod harness;

mod agreement;
mod devices;
mod hard_inputs;
mod reference;

use harness::Case;

fn main() -> std::process::ExitCode {
    harness::run(&[agreement::CASES, hard_inputs::CASES], &[], &[devices::CASES])
}
