//! Checks the Gaussian process against a plain reference, on every SIMD level and every GPU adapter of this machine.

#[macro_use]
#[path = "../harness/mod.rs"]
mod harness;

mod agreement;
mod devices;
mod fitting;
mod fixtures;
mod hard_inputs;
mod reference;

use harness::Case;

fn main() -> std::process::ExitCode {
    harness::run(&[agreement::CASES, hard_inputs::CASES], &[fitting::CASES], &[devices::CASES])
}
