//! Warns about inputs and plans of `viewcast scout` that are valid but probably mistakes, such as an image on which
//! odometry mostly fails, or a helicopter landing on a hazard.

use viewcast_core::{GreyImage, argument};
use viewcast_planners::scout::{Flight, Localisability};

use crate::common::Listener;

pub fn check_image(prior: &Localisability, blind_error: f64, listener: &dyn Listener) {
    let failing = fraction_of_cells(prior, |mean, _| mean > 0.9 * blind_error);
    if failing > 0.8 {
        listener.warn(&format!(
            "odometry fails on {:.0}% of the image, so it says little of where to drive; stretch its contrast, or \
             raise scout.pixel_m",
            100.0 * failing
        ));
    }
}

pub fn check_belief(prior: &Localisability, listener: &dyn Listener) {
    if fraction_of_cells(prior, |mean, variance| variance > mean * mean) > 0.5 {
        listener.warn(&format!(
            "most cells have a standard deviation above their mean; {} takes the deviation's square",
            argument("variance")
        ));
    }
}

pub fn check_mask(file: &str, mask: &GreyImage, listener: &dyn Listener) {
    if mask.pixels().iter().all(|&pixel| pixel == 0) {
        listener.warn(&format!("{file} marks no hazard; what is black, transparent or 0 is taken as safe"));
    }
}

pub fn check_flight(flight: &Flight, map: &Localisability, listener: &dyn Listener) {
    let [take_off, .., landing] = flight.waypoints[..] else { return };
    let grid = map.grid();
    for (name, [x, y, _]) in [("landing", landing), ("take-off", take_off)] {
        let is_on_map = grid.contains([x, y]);
        if !is_on_map || map.is_hazard(grid.cell_at([x, y])) {
            let ground = if is_on_map { "on a hazard or unknown ground" } else { "off the map" };
            listener.warn(&format!("the {name} at ({x:.1}, {y:.1}) is {ground}; {} moves it", argument(name)));
        }
    }
}

/// The fraction of the known cells whose mean and variance meet a condition.
fn fraction_of_cells(map: &Localisability, condition: impl Fn(f64, f64) -> bool) -> f64 {
    let known = || map.mean().values().iter().zip(map.variance().values()).filter(|(mean, _)| !mean.is_nan());
    known().filter(|&(&mean, &variance)| condition(mean, variance)).count() as f64 / known().count() as f64
}
