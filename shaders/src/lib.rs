//! Viewcast's WGSL compute shaders, one stage a file, and the data that they share with the CPU.
//!
//! This crate serves `viewcast-engine` alone, and changes with it: it is not a stable interface.

pub mod constants;
pub mod layouts;

/// A complete WGSL module, already validated by naga. Its entry point is `main`, and its bindings count from 0.
/// It also binds [`COUNTER_BINDING`].
#[derive(Clone, Copy, Debug)]
pub struct Shader {
    /// The stage's name, which is also its file's.
    pub name: &'static str,
    /// The shared constants and includes, then the stage.
    pub source: &'static str,
    /// A faster source with the same results, for adapters that have subgroup operations.
    pub with_subgroups: Option<&'static str>,
}

include!(concat!(env!("OUT_DIR"), "/shaders.rs"));
