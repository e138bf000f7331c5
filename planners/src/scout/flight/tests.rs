//! Tests the choice of pictures against brute force, and the flights against their limits.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{Grid, Raster};

use super::{
    gains::{Candidate, Gains},
    *,
};
use crate::{
    geometry::{distance, lerp, nearest_fraction},
    scout::{CopterCamera, Localisability, propagation::ErrorModel},
};

/// A route that comes back near itself, over ground that is random from cell to cell.
fn profile(random: &mut Random, settings: &ScoutSettings) -> RouteProfile {
    let grid = Grid::new([12, 12], [0.0; 2], [60.0; 2]).unwrap();
    let variance = Raster::from_fn(grid, |_| random.random_range(0.0..0.5f64).powi(2));
    let map = Localisability::new(Raster::from_fn(grid, |_| 1.0), variance).unwrap();
    let route = [[8.0, 8.0], [50.0, 20.0], [20.0, 30.0], [50.0, 52.0]];
    RouteProfile::new(&ErrorModel::new(&map, [route[0], route[3]], 120.0, settings).unwrap(), &route)
}

fn scattered(random: &mut Random, camera: CopterCamera, count: usize) -> Vec<Picture> {
    let mut any = || [random.random_range(0.0..60.0), random.random_range(0.0..60.0), random.random_range(2.0..10.0)];
    (0..count).map(|_| camera.picture_unchecked(any())).collect()
}

/// Visits every order of every set of up to `pictures_left` more pictures that can be flown.
fn every_tour(
    tour: &mut Vec<Picture>,
    all: &[Picture],
    pictures_left: usize,
    airspace: &Airspace,
    visit: &mut dyn FnMut(&[Picture]),
) {
    visit(tour);
    for &picture in all.iter().filter(|picture| pictures_left > 0 && airspace.is_clear(picture.position())) {
        if !tour.contains(&picture) {
            tour.push(picture);
            if airspace.fits(tour) {
                every_tour(tour, all, pictures_left - 1, airspace, visit);
            }
            tour.pop();
        }
    }
}

#[test]
fn the_tour_equals_that_of_brute_force() {
    let mut time_bound = 0;
    for seed in 0..40 {
        let mut random = Random::seed_from_u64(seed);
        let mut settings = ScoutSettings::default();
        let (max_pictures, count) = [(1, 60), (2, 40), (3, 20), (4, 12), (6, 8)][seed as usize % 5];
        settings.camera = [CopterCamera::HIGH_RESOLUTION, CopterCamera::LOW_RESOLUTION][seed as usize % 2];
        settings.flight_time = random.random_range(24.0..45.0);
        settings.hover = (seed % 3) as f64;
        let profile = profile(&mut random, &settings);
        let all = scattered(&mut random, settings.camera, count);
        let airspace = Airspace::new([[2.0, 1.0, 2.0], [40.0, 55.0, 2.0]], [8.0; 2], &settings);
        let mut best = (f64::INFINITY, 0.0, Vec::new());
        every_tour(&mut Vec::new(), &all, max_pictures, &airspace, &mut |tour| {
            let this = (profile.variance(tour), airspace.time(tour), tour.to_vec());
            best = if (this.0, this.1) < (best.0, best.1) { this } else { best.clone() };
        });
        assert_eq!(
            airspace.flight(search::best(&profile, all.clone(), &airspace, max_pictures)).pictures,
            best.2,
            "seed {seed}"
        );
        settings.flight_time = 1e3;
        let unbound = Airspace::new([airspace.take_off, airspace.landing], airspace.rover, &settings);
        time_bound += usize::from(profile.variance(&search::best(&profile, all, &unbound, max_pictures)) < best.0);
    }
    assert!((10..=35).contains(&time_bound), "{time_bound}");
}

#[test]
fn a_gain_is_the_drop_in_the_whole_variance() {
    let mut random = Random::seed_from_u64(1);
    let settings = ScoutSettings::default();
    let profile = profile(&mut random, &settings);
    let mut gains = Gains::new(&profile);
    let mut taken = Vec::new();
    for picture in scattered(&mut random, CopterCamera::LOW_RESOLUTION, 40) {
        let candidate = Candidate::new(&profile, picture);
        let before = profile.variance(&taken);
        taken.push(picture);
        assert!((gains.gain(&candidate) - (before - profile.variance(&taken))).abs() < 1e-10 * before);
        gains = gains.after([&candidate]);
    }
}

#[test]
fn a_flight_keeps_from_the_rover_and_takes_the_time_of_its_waypoints() {
    let mut random = Random::seed_from_u64(2);
    let mut detours = 0;
    let settings = ScoutSettings { margin: 12.0, ..ScoutSettings::default() };
    let airspace = Airspace::new([[18.0, 30.0, 0.0], [50.0, 30.0, 2.0]], [30.0; 2], &settings);
    for count in 0..40 {
        let mut pictures = scattered(&mut random, settings.camera, count / 3);
        pictures.retain(|picture| airspace.is_clear(picture.position()));
        let flight = airspace.flight(pictures.clone());
        let mut length = 0.0;
        for &[[x, y, z], [east, north, up]] in flight.waypoints.array_windows() {
            let nearest = lerp([x, y], [east, north], nearest_fraction([x, y], [east, north], airspace.rover));
            assert!(distance(nearest, airspace.rover) > 12.0 - 1e-6);
            length += distance([x, y], [east, north]).hypot(up - z);
        }
        assert!((flight.duration - length / 3.0).abs() < 1e-6 && flight.duration <= airspace.time(&pictures) + 1e-9);
        assert!(pictures.iter().all(|picture| flight.waypoints.contains(&picture.position())));
        detours += usize::from(flight.waypoints.len() > pictures.len() + 2);
    }
    assert!(detours > 10);
}
