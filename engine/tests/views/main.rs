//! Checks the view engine against plain references, on every SIMD level and every GPU adapter of this machine.

#[macro_use]
#[path = "../harness/mod.rs"]
mod harness;

mod batches;
mod corners;
mod costs;
mod degenerate;
mod descriptors;
mod drift;
mod even_ground;
mod fixtures;
mod hard_inputs;
mod images;
mod landmarks;
mod lenses;
mod lost_device;
mod matching;
mod motion;
mod noise;
mod reference;
mod relief;
mod rows;
mod submissions;
mod sweep;
mod synthetic;
mod updates;

use harness::Case;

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
    lenses::CASES,
    hard_inputs::CASES,
    sweep::CASES,
    batches::CASES,
    updates::CASES,
    relief::CASES,
    drift::CASES,
];
const ON_SIMD_LEVELS: &[&[Case]] = &[rows::CPU_CASES, batches::CPU_CASES, even_ground::CPU_CASES, drift::CPU_CASES];
const ON_ADAPTERS: &[&[Case]] = &[lost_device::CASES, costs::CASES, submissions::CASES, matching::GPU_CASES];

fn main() -> std::process::ExitCode {
    harness::run(ON_EVERY_BACKEND, ON_SIMD_LEVELS, ON_ADAPTERS)
}
