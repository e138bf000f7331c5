//! The mast planner against brute force and against its limits, with costs that render nothing.

mod costs;
mod fixed;
mod optimality;
mod order;
mod paths;
mod reference;
mod searches;
mod steering;
