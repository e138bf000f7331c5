//! The classifier: its use, its examples and its training.

pub mod classify;
mod crops;
pub mod examples;
mod folders;
pub mod train;
mod views;
