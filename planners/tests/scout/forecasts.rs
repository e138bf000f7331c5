//! Forecasts against Monte Carlo. To stay independent of the planner, nothing here uses an adjoint, or a sum over pairs
//! of points.

use nalgebra::{Isometry3, Matrix6, Vector3, Vector6};
use rand::SeedableRng;
use viewcast_core::{Path, Raster};
use viewcast_planners::scout::{CopterCamera, Localisability, Picture, ScoutSettings, forecast};

use crate::fixtures::{Random, assert_near, at, normal, settings, steps, uniform_map, waves};

/// A route that comes back near itself.
fn hairpin() -> Path {
    Path::through(&[[10.0, 15.0], [70.0, 30.0], [25.0, 34.0], [88.0, 80.0]]).unwrap()
}

fn pictures(camera: CopterCamera) -> Vec<Picture> {
    [[20.0, 18.0, 10.0], [28.0, 25.0, 6.0], [50.0, 28.0, 10.0]].map(|position| camera.picture(position).unwrap()).into()
}

#[test]
fn the_covariance_is_that_of_noisy_drives() {
    let map = waves(100, [0.0; 2], 0.0);
    let route = hairpin();
    let mut settings = settings();
    settings.attitude_error = [0.02, 0.05];
    settings.start_error = [0.05, 0.001];
    let steps = steps(&route, 4.0);
    let mut random = Random::seed_from_u64(1);
    let mut found = Matrix6::<f64>::zeros();
    let pose = |[x, y]: [f64; 2], heading: f64| Isometry3::new(Vector3::new(x, y, 0.0), Vector3::z() * heading);
    let mut slip = |position: f64, [roll, pitch, yaw]: [f64; 3]| {
        let [shift, turn] =
            [[position; 3], [roll, pitch, yaw]].map(|it| Vector3::from(it.map(|it| it * normal(&mut random))));
        Isometry3::new(shift, turn)
    };
    let drives = 100_000;
    let goal = pose([88.0, 80.0], 0.0);
    for _ in 0..drives {
        let mut planned = pose([10.0, 15.0], 0.0);
        let mut driven = planned * slip(0.05, [0.001; 3]);
        for &(position, heading, length) in &steps {
            let next = pose(position, heading);
            let error = (at(map.mean(), position) * length).sqrt();
            driven *= planned.inv_mul(&next) * slip(error / 3f64.sqrt(), [0.02, 0.02, 0.05].map(|it| it * error));
            planned = next;
        }
        let error = goal.inv_mul(&(driven * planned.inv_mul(&goal)));
        let error =
            Vector6::from_iterator(error.translation.vector.iter().chain(&error.rotation.scaled_axis()).copied());
        found += error * error.transpose() / f64::from(drives);
    }
    let expected = forecast(&map, &route, &[], &settings).unwrap();
    let gap = |entry: usize| {
        let row = entry / 6;
        let column = entry % 6;
        (found[(row, column)] - expected.covariance[row][column]).abs()
            / (found[(row, row)] * found[(column, column)]).sqrt()
    };
    let worst = (0..36).map(gap).fold(0.0, f64::max);
    println!(
        "the trace is {:.2}% out, and the worst entry {:.2}%",
        100.0 * (expected.mean / found.trace() - 1.0),
        100.0 * worst
    );
    assert!(worst < 0.05);
    assert_near(expected.mean, found.trace(), 0.02);
    assert_near(expected.quantile, expected.mean + 1.644_853_627 * expected.variance.sqrt(), 1e-9);
}

/// Draws a field of unit variance at some points, by blurring white noise on a grid.
struct Field(Vec<Vec<(usize, f64)>>);

impl Field {
    const SIDE: usize = 56;

    /// The correlation length is 5 m.
    fn new(positions: impl Iterator<Item = [f64; 2]>) -> Self {
        let taps = |[x, y]: [f64; 2]| {
            let squared = |node: usize| {
                (2.5 * (node % Self::SIDE) as f64 - 20.0 - x).powi(2)
                    + (2.5 * (node / Self::SIDE) as f64 - 20.0 - y).powi(2)
            };
            let near = (0..Self::SIDE.pow(2)).filter(|&node| squared(node) < 150.0);
            let taps: Vec<_> = near.map(|node| (node, (-squared(node) / 25.0).exp())).collect();
            let norm = taps.iter().map(|tap| tap.1 * tap.1).sum::<f64>().sqrt();
            taps.into_iter().map(|(node, weight)| (node, weight / norm)).collect()
        };
        Self(positions.map(taps).collect())
    }

    fn draw(&self, random: &mut Random) -> Vec<f64> {
        let white: Vec<f64> = (0..Self::SIDE.pow(2)).map(|_| normal(random)).collect();
        self.0.iter().map(|taps| taps.iter().map(|&(node, weight)| weight * white[node]).sum()).collect()
    }
}

/// The trace for the errors at each step. With no error in tilt, a wrong heading swings the rest of the way.
fn trace(steps: &[([f64; 2], f64, f64)], errors: impl Iterator<Item = f64>, settings: &ScoutSettings) -> f64 {
    let swing = |[x, y]: [f64; 2]| settings.attitude_error[1].powi(2) * (1.0 + (x - 88.0).powi(2) + (y - 80.0).powi(2));
    steps.iter().zip(errors).map(|(&(position, _, length), error)| length * error * (1.0 + swing(position))).sum()
}

#[test]
fn the_quantile_is_that_of_sampled_maps() {
    let prior = waves(200, [0.0; 2], 1.0);
    let route = hairpin();
    let settings = settings();
    let steps = steps(&route, 0.5);
    let mut random = Random::seed_from_u64(2);
    let field = Field::new(steps.iter().map(|step| step.0));
    for pictures in [Vec::new(), pictures(CopterCamera::HIGH_RESOLUTION)] {
        let map = prior.predicted(&pictures).unwrap();
        let mut sample = || {
            let errors = steps.iter().zip(field.draw(&mut random));
            trace(
                &steps,
                errors.map(|(step, it)| at(map.mean(), step.0) + it * at(map.variance(), step.0).sqrt()),
                &settings,
            )
        };
        let mut traces: Vec<f64> = (0..10_000).map(|_| sample()).collect();
        traces.sort_by(f64::total_cmp);
        let expected = forecast(&prior, &route, &pictures, &settings).unwrap();
        let quantile = traces[9500];
        let spread = expected.quantile - expected.mean;
        let sampled_spread = quantile - traces[5000];
        println!(
            "the quantile is {:.2}% out, and its rise above the median {:.2}%",
            100.0 * (expected.quantile / quantile - 1.0),
            100.0 * (spread / sampled_spread - 1.0)
        );
        assert_near(expected.quantile, quantile, 0.01);
        assert_near(spread, sampled_spread, 0.05);
    }
}

/// The truth is drawn from the prior and the pictures' noise is correlated alike. The forecast errs on the safe side.
#[test]
fn real_measurements_leave_somewhat_less_variance_than_was_forecast() {
    let prior = waves(50, [0.0; 2], 2.0);
    let route = hairpin();
    let settings = settings();
    let grid = *prior.grid();
    let steps = steps(&route, 0.5);
    let mut random = Random::seed_from_u64(3);
    let field = Field::new(steps.iter().map(|step| grid.centre(grid.cell_at(step.0))));
    let pictures = pictures(CopterCamera::HIGH_RESOLUTION);
    let noise = |[x, y]: [f64; 2]| {
        let seen = pictures
            .iter()
            .filter(|it| (x - it.position()[0]).abs().max((y - it.position()[1]).abs()) <= 0.5 * it.width());
        seen.map(Picture::noise).fold(f64::NAN, f64::min)
    };
    let mut squared_miss = || {
        let wrong = field.draw(&mut random);
        let noisy = field.draw(&mut random);
        let mut measured = vec![f64::NAN; grid.cells()];
        let truth =
            |step: usize| at(prior.mean(), steps[step].0) + wrong[step] * at(prior.variance(), steps[step].0).sqrt();
        for (step, cell) in steps.iter().map(|step| grid.cell_at(step.0)).enumerate() {
            measured[cell] = (truth(step) + noisy[step] * noise(grid.centre(cell)) * prior.mean().values()[cell]).abs();
        }
        let after = prior.observed(&pictures, &Raster::new(grid, measured).unwrap(), &settings).unwrap();
        trace(&steps, (0..steps.len()).map(|step| truth(step) - at(after.mean(), steps[step].0)), &settings).powi(2)
    };
    let found = (0..2000).map(|_| squared_miss()).sum::<f64>() / 2000.0;
    let [before, after] =
        [&[][..], &pictures].map(|taken| forecast(&prior, &route, taken, &settings).unwrap().variance);
    println!(
        "{:.1}% of the variance is left, where {:.1}% was forecast",
        100.0 * found / before,
        100.0 * after / before
    );
    assert!(after < 0.8 * before && (0.6 * after..after).contains(&found));
}

#[test]
fn a_measurement_spreads_beyond_the_footprint_by_the_correlation() {
    let map = uniform_map(100);
    let camera = CopterCamera::LOW_RESOLUTION;
    let pictures = [[30.0, 50.0, 10.0], [70.0, 80.0, 10.0]].map(|position| camera.picture(position).unwrap());
    let after = map.observed(&pictures, &Raster::from_fn(*map.grid(), |_| 3e-4), &settings()).unwrap();
    for (cell, &mean) in after.mean().values().iter().enumerate() {
        let [x, y] = map.grid().centre(cell);
        let gap =
            |[east, north, _]: [f64; 3]| ((x - east).abs() - 9.5).max(0.0).hypot(((y - north).abs() - 9.5).max(0.0));
        let nearest = gap(pictures[0].position()).min(gap(pictures[1].position()));
        assert_near(mean, 1e-4 * (1.0 + (-nearest * nearest / 50.0).exp()), 1e-3);
    }
    assert_eq!(after.variance(), map.predicted(&pictures).unwrap().variance());
}

#[test]
fn only_the_best_picture_of_a_point_counts() {
    let map = uniform_map(100);
    let camera = CopterCamera::LOW_RESOLUTION;
    let [high, low] = [10.0, 5.0].map(|height| camera.picture([50.0, 50.0, height]).unwrap());
    let after = map.predicted(&[high, low, high, low]).unwrap();
    let left = [50.5, 58.5, 60.5].map(|x| at(after.variance(), [x, 50.5]) / 9e-10);
    left.into_iter().zip([0.2, 0.5, 1.0]).for_each(|(found, expected)| assert_near(found, expected, 1e-9));
    assert_eq!(after.mean(), map.mean());
}

#[test]
fn a_forecast_depends_on_neither_the_cells_nor_the_origin() {
    let of = |cells: usize, origin @ [east, north]: [f64; 2]| {
        let positions: Vec<_> = hairpin().waypoints().iter().map(|it| [east + it.x, north + it.y]).collect();
        let picture = CopterCamera::HIGH_RESOLUTION.picture([east + 20.0, north + 18.0, 10.0]).unwrap();
        forecast(&waves(cells, origin, 0.5), &Path::through(&positions).unwrap(), &[picture], &settings()).unwrap()
    };
    let fine = of(1000, [0.0; 2]);
    for (other, fraction) in [(of(50, [0.0; 2]), 0.015), (of(250, [0.0; 2]), 0.01), (of(1000, [4.4e6, -1.1e6]), 1e-6)] {
        assert_near(other.mean, fine.mean, fraction);
        assert_near(other.variance, fine.variance, fraction);
    }
}

#[test]
fn an_invalid_belief_is_rejected() {
    let map = uniform_map(4);
    let other = uniform_map(5);
    let changed = |raster: &Raster, value: f64| {
        Raster::new(*raster.grid(), [&raster.values()[..6], &[value], &raster.values()[7..]].concat()).unwrap()
    };
    let error_message = |mean: Raster, variance: Raster| Localisability::new(mean, variance).unwrap_err().to_string();
    assert!(
        error_message(changed(map.mean(), 0.0), map.variance().clone())
            .starts_with("the mean at row 1, column 2 must be")
    );
    assert!(
        error_message(map.mean().clone(), changed(map.variance(), -1.0)).starts_with("the variance at row 1, column 2")
    );
    assert!(
        error_message(map.mean().clone(), other.variance().clone()).contains("is 5 x 5 cells, but the map is 4 x 4")
    );
    assert!(
        map.observed(&[], &changed(map.mean(), -1.0), &settings()).is_err()
            && map.observed(&[], other.mean(), &settings()).is_err()
    );
    let holed = Localisability::new(changed(map.mean(), f64::NAN), map.variance().clone()).unwrap();
    let error_message =
        |to| forecast(&holed, &Path::through(&[[60.0, 10.0], to]).unwrap(), &[], &settings()).unwrap_err().to_string();
    assert!(
        error_message([60.0, 90.0]).contains("unknown ground") && error_message([101.0, 10.0]).contains("off the map")
    );
}
