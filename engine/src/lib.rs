//! Viewcast's batch evaluators. Each runs on WGSL compute shaders or on SIMD, and gives the same answers on both.
//!
//! An [`Engine`] owns the threads and the GPU. A [`ViewScorer`] uses one to render and score views of one map,
//! a [`gp::GaussianProcess`] to score paths and predict maps, an [`ergodic::ErgodicScorer`] to score coverage, and a
//! [`visibility::VisibilityScorer`] to score what sensors see of a structure.

mod device;
mod engine;
pub mod ergodic;
mod error;
pub mod gp;
mod gpu;
mod memory;
mod schedule;
mod self_test;
mod simd;
mod views;
pub mod visibility;

pub use device::{Adapter, GpuChoice, Profile, profile, stop_gpus};
pub use engine::{Backend, BackendChoice, Engine, EngineSettings, GpuUsage};
pub use error::EngineError;
pub use self_test::{KernelCheck, self_test};
pub use views::{Drift, Odometry, PoseCovariance, Rendering, StepEstimate, ViewScorer, ViewSettings};

/// Single stages, for this workspace's tests and benches. Not a stable interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::{
        device::{Budget, Fault, observer},
        simd::SimdLevel,
        views::{cpu, odometry::job, pattern::PATTERN, pose::CameraPose, rows, scene::Scene, stages::Stages},
    };
}
