//! Inspection paths and the loop that follows them, through the library's public interface.

mod dives;
mod fixtures;
mod plans;
mod simulator;
