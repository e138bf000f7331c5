//! Checks how work is shared between the CPU and a GPU, and what happens when the GPU misbehaves. The best adapter
//! stands in for hardware, even a software one, and where it must win the CPU is made to sleep. The cases assert on
//! answers and on who gave them, and never on time.

#[macro_use]
#[allow(dead_code)]
#[path = "../harness/mod.rs"]
mod harness;

mod faults;
mod fixtures;
#[allow(dead_code)]
mod jobs;
mod opening;
mod sharing;

use harness::Case;

fn main() -> std::process::ExitCode {
    if let Ok(role) = std::env::var(opening::CHILD_VARIABLE) {
        return opening::run_child(&role);
    }
    harness::run_on_one_adapter(&[faults::CASES, opening::CASES, sharing::CASES])
}
