//! Viewcast's planners.
