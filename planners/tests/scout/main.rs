//! The scout's forecasts against Monte Carlo, and its plans against what they promise.

mod fixtures;
mod forecasts;
mod orbital;
mod plans;
