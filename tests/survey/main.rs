//! The survey's model, its planner and its loop, on the simulated rover.

mod fixtures;
mod loops;
mod maps;
mod plans;
mod simulator;
mod spectra;
