//! Viewcast's batch evaluators, on WGSL and on SIMD.
