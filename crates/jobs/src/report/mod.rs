//! What the jobs' reports share. A report is one HTML page with its images inside it, and no script.
//!
//! A job's template lies beside its code and extends `page.html` in the crate's `templates` folder. Templates escape
//! every value. Drawings are [`Figure`]s, which `figure.svg` renders.

mod chart;
pub mod colour;
mod figure;
pub mod filters;
mod frame;
pub mod image;
mod numbers;
mod page;
mod plan_view;

pub use self::{
    chart::Axis,
    colour::{BLACK, ColourBar, ColourScale, FIXED, PLAN, RISK, RULE, WHITE},
    figure::{Figure, Shape},
    frame::{Frame, Point, WIDTH, bounds, corners, distance},
    numbers::{decimals, min_max, round_up, spread},
    page::{Base, render},
    plan_view::PlanView,
};
pub use crate::common::Report;
