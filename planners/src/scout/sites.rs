//! Makes the scout planner's belief from the odometry errors that were scored at a coarse grid of points ("sites").

use viewcast_core::{Grid, InvalidInput, Map, Raster};

use super::{Localisability, localisability::check_size};

/// A standard deviation is at most this fraction of its mean, so that the belief makes a negative error unlikely.
pub(super) const MAX_RELATIVE_SIGMA: f64 = 0.5;
/// With no heights, this fraction of the ground on which odometry works counts as equally good.
const BEST_FRACTION: f64 = 0.2;

/// The grid of a map's cells, if a belief may have that many.
pub(super) fn cells_of(map: &Map) -> Result<Grid, InvalidInput> {
    let grid = Grid::new([map.image().width(), map.image().height()], map.origin(), map.extent())?;
    check_size(&grid)?;
    Ok(grid)
}

/// Smooths and interpolates the `errors` at the sites. `works` says of each whether odometry does better there than the
/// wheels. The map's unknown ground stays unknown.
pub(super) fn belief(map: &Map, errors: &Raster, works: &[bool], doubt: f64) -> Result<Localisability, InvalidInput> {
    let grid = cells_of(map)?;
    let sites = *errors.grid();
    let floor = if map.heights().is_some() { 0.0 } else { ordinary_error(errors.values(), works) };
    let errors: Vec<f64> = errors.values().iter().map(|error| error.max(floor)).collect();

    let (means, sigmas) = (0..sites.cells()).map(|site| smoothed(&errors, sites.size(), site, doubt)).unzip();
    let means = Raster::new(sites, means)?;
    let sigmas = Raster::new(sites, sigmas)?;

    let is_known = |cell: usize| map.mask().is_none_or(|mask| mask.pixels()[cell] != 0);
    let mean = |cell: usize| if is_known(cell) { means.between(grid.centre(cell)) } else { f64::NAN };
    let mean = Raster::new(grid, (0..grid.cells()).map(mean).collect())?;
    Localisability::new(mean, Raster::from_fn(grid, |position| sigmas.between(position).powi(2)))
}

/// The error of good but ordinary ground. The strongest texture in an image is that of cliffs and boulders with their
/// shadows, so a route that knows of no heights must gain nothing by going there.
fn ordinary_error(errors: &[f64], works: &[bool]) -> f64 {
    let mut working: Vec<f64> =
        errors.iter().zip(works).filter(|(_, works)| **works).map(|(error, _)| *error).collect();
    working.sort_by(f64::total_cmp);
    working.get((BEST_FRACTION * working.len() as f64) as usize).copied().unwrap_or(0.0)
}

/// The mean and the standard deviation at a site, over a 3 x 3 binomial window. The uncertainty is larger where the
/// neighbours disagree.
fn smoothed(errors: &[f64], [columns, rows]: [usize; 2], site: usize, doubt: f64) -> (f64, f64) {
    let taps = |centre: usize, count: usize| [centre.saturating_sub(1), centre, centre, (centre + 1).min(count - 1)];
    let window = taps(site / columns, rows)
        .map(|row| taps(site % columns, columns).map(|column| errors[row * columns + column]));
    let window = window.as_flattened();

    let mean = window.iter().sum::<f64>() / window.len() as f64;
    let variance = window.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / window.len() as f64;
    (mean, ((doubt * mean).powi(2) + variance).sqrt().min(MAX_RELATIVE_SIGMA * mean))
}
