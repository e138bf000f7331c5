//! The simulator, perception and the loop. Each of the first two has a geometry of its own, so they check each other.

mod beliefs;
mod drives;
mod faults;
mod fixtures;
mod hazards;
mod heights;
mod odometry;
mod prior_plans;
mod rides;
mod routes;
mod simulator;
mod steering;
mod turns;
mod uncertainty;
