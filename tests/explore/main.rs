//! Ergodic trajectories and the search for rocks, through the library's front door.

mod hills;
mod searches;
mod trajectories;

use viewcast::{BackendChoice, Engine, EngineSettings};

fn engine(threads: usize) -> Engine {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = threads;
    Engine::new(&settings).unwrap()
}
