//! The jobs of the rock classifier: classifying images, making examples, and training.

pub mod classify;
mod crops;
pub mod examples;
mod folders;
pub mod train;
mod views;
