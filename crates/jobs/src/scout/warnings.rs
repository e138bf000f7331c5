//! What is allowed, and is more likely a mistake.

use viewcast_core::GreyImage;
use viewcast_planners::scout::{Flight, Localisability};

use crate::common::Listener;

pub fn of_image(prior: &Localisability, blind_error: f64, listener: &dyn Listener) {
    let share = share(prior, |mean, _| mean > 0.9 * blind_error);
    if share > 0.8 {
        listener.warn(&format!(
            "odometry fails on {:.0}% of the image, so it says little of where to drive; stretch its contrast, or \
             raise scout.pixel_m",
            100.0 * share
        ));
    }
}

pub fn of_belief(prior: &Localisability, listener: &dyn Listener) {
    if share(prior, |mean, variance| variance > mean * mean) > 0.5 {
        listener.warn("most cells have a deviation above their mean; --variance takes the deviation's square");
    }
}

pub fn of_mask(file: &str, mask: &GreyImage, listener: &dyn Listener) {
    if mask.pixels().iter().all(|&pixel| pixel == 0) {
        listener.warn(&format!("{file} marks no hazard; what is black, transparent or 0 is taken as safe"));
    }
}

pub fn of_flight(flight: &Flight, map: &Localisability, listener: &dyn Listener) {
    let grid = map.grid();
    for (name, &[x, y, _]) in
        ["landing", "take-off"].into_iter().zip(flight.waypoints.last().into_iter().chain(flight.waypoints.first()))
    {
        let is_on_map = grid.contains([x, y]);
        if flight.waypoints.len() > 1 && (!is_on_map || map.is_hazard(grid.cell_at([x, y]))) {
            let ground = if is_on_map { "on a hazard or unknown ground" } else { "off the map" };
            listener.warn(&format!("the {name} at ({x:.1}, {y:.1}) is {ground}; --{name} moves it"));
        }
    }
}

/// Of the known cells, by their mean and variance.
fn share(map: &Localisability, holds: impl Fn(f64, f64) -> bool) -> f64 {
    let known = || map.mean().values().iter().zip(map.variance().values()).filter(|(mean, _)| !mean.is_nan());
    known().filter(|&(&mean, &variance)| holds(mean, variance)).count() as f64 / known().count() as f64
}
