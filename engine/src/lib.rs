//! Viewcast's batch evaluators. Each runs on WGSL compute shaders or on SIMD, and gives the same answers on both.
//!
//! An [`Engine`] owns the threads and the GPU. A [`ViewScorer`] uses one to render and score views of one map.

mod device;
mod engine;
mod error;
mod simd;
mod views;

pub use device::{Adapter, Profile, profile};
pub use engine::{Backend, BackendChoice, Engine, EngineSettings};
pub use error::EngineError;
pub use views::{KernelCheck, Odometry, Rendering, ViewScorer, ViewSettings, self_test};

/// Single stages, for this workspace's tests and benches. Not a stable interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::{
        device::Budget,
        simd::SimdLevel,
        views::{cpu, odometry::job, pattern::PATTERN, pose::Pose, rows, scene::Scene, stages::Stages},
    };
}
