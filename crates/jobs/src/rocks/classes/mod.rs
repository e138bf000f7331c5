//! The commands of the rock classifier, which labels a whole image as a type of rock or as background: classifying
//! images, making training examples, and training.

pub mod classify;
mod crops;
pub mod examples;
mod folders;
pub mod train;
mod views;
