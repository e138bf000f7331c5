//! Viewcast's WGSL compute shaders and their data layouts.
