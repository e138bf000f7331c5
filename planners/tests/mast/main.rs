//! The mast planner against brute force and against its limits, with costs that need no engine.

mod costs;
mod fixed;
mod optimality;
mod paths;
mod reference;
mod searches;
