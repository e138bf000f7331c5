//! Ergodic trajectories and the search for rocks, through the library's front door.

mod hills;
mod searches;
mod trajectories;

use viewcast::{BackendChoice, Engine, EngineSettings};

fn engine(threads: usize) -> Engine {
    let mut settings = EngineSettings::default();
    (settings.backend, settings.threads) = (BackendChoice::Cpu, threads);
    Engine::new(&settings).unwrap()
}
