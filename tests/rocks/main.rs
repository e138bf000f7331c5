//! The rock garden, and the profile of it.

mod fixtures;
mod garden;
mod profiles;
mod unmixing;
