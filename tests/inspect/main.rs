//! Inspection paths and the loop that follows them, through the library's front door.

mod dives;
mod fixtures;
mod plans;
mod simulator;
