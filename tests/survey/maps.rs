//! The map that a survey predicts from its spectra.

use viewcast::{
    Grid, Raster, Spectrum,
    survey::{Corridor, KernelChoice, Planner, Strategy},
};

use crate::fixtures::*;

fn taught(orbital: Option<&Raster>, kernel: KernelChoice, places: &[[f64; 2]]) -> Planner {
    let mut settings = settings(Strategy::Adaptive);
    settings.kernel = kernel;
    let mut planner = planner(orbital, &settings);
    places.iter().for_each(|&place| assert_eq!(planner.add(place, &spectrum(waves().between(place))), Ok(true)));
    planner
}

fn along(y: f64) -> Vec<[f64; 2]> {
    (0..60).map(|step| [2.0 * f64::from(step), y]).collect()
}

#[test]
fn the_orbital_image_carries_what_one_line_teaches_to_the_whole_corridor() {
    // Dark where the share is high, in other units, and at a pixel size of its own.
    let finer = Grid::new([170, 77], [0.0; 2], [120.0, 40.0]).unwrap();
    let image = Raster::from_fn(finer, |place| 1e6 - 40.0 * waves().between(place));
    for kernel in [KernelChoice::Layered, KernelChoice::Paper] {
        let [with, without] =
            [Some(&image), None].map(|image| taught(image, kernel, &along(22.0)).map(&grid(), &mut ()).unwrap());
        let [good, poor] = [&with, &without].map(|map| correlation(map.mean.values(), waves().values()).abs());
        assert!(good > 0.9 && poor < 0.5, "{kernel:?}: {good}, {poor}");
        assert!(
            without.variance.between([60.0, 22.0]) < 0.5 * without.variance.between([60.0, 2.0])
                || kernel == KernelChoice::Paper
        );
    }
}

#[test]
fn an_image_that_says_nothing_gives_a_map_of_position_alone() {
    let mut maps = [7.0, 0.0, 1e300, f64::NAN].into_iter().map(|brightness| {
        let image = Raster::from_fn(grid(), |_| brightness);
        taught(Some(&image), KernelChoice::Layered, &[along(8.0), along(30.0)].concat())
            .map(&grid(), &mut ())
            .unwrap()
            .mean
    });
    let first = maps.next().unwrap();
    let blind = taught(None, KernelChoice::Layered, &[along(8.0), along(30.0)].concat()).map(&grid(), &mut ());
    assert!(maps.all(|map| map == first) && correlation(first.values(), blind.unwrap().mean.values()) > 0.999);
}

#[test]
fn a_wild_pixel_spoils_nothing_and_ground_far_from_the_corridor_is_mapped_by_its_own_pixels() {
    let wide = Grid::new([200, 200], [-140.0, -180.0], [400.0; 2]).unwrap();
    let truth = Raster::from_fn(wide, |[x, y]| 0.5 + 0.4 * (x / 9.0).sin() * (y / 7.0).cos());
    let image = Raster::from_fn(wide, |place| if place == [61.0, 5.0] { 1e5 } else { truth.between(place) });
    let map = taught(Some(&image), KernelChoice::Layered, &along(22.0)).map(&wide, &mut ()).unwrap();
    assert!(correlation(map.mean.values(), truth.values()).abs() > 0.95);
}

#[test]
fn no_sample_one_sample_and_one_place_give_finite_maps() {
    for (places, kernel) in [0, 1, 30]
        .into_iter()
        .flat_map(|count| [KernelChoice::Layered, KernelChoice::Paper].map(|kernel| (count, kernel)))
    {
        let mut planner = taught(Some(&waves()), kernel, &vec![[50.0, 20.0]; places]);
        assert_eq!(planner.add([9.0, 9.0], &Spectrum::new(None, vec![0.4; 5]).unwrap()), Ok(false));
        let map = planner.map(&grid(), &mut ()).unwrap();
        assert!(map.mean.values().iter().all(|&mean| mean == 0.0) && map.variance.values().iter().all(|&it| it > 0.0));

        (0..10).for_each(|step| _ = planner.add([50.0, 20.0], &spectrum(0.1 * f64::from(step))));
        let map = planner.map(&grid(), &mut ()).unwrap();
        assert!(
            map.mean.values().iter().all(|mean| mean.abs() < 1e-6)
                && map.variance.values().iter().all(|it| it.is_finite())
        );
    }
}

#[test]
fn a_survey_far_from_the_origin_and_turned_round_draws_the_same_map() {
    // A quarter turn to the left, about the origin, and then a shift.
    let moved = |[x, y]: [f64; 2]| [1e6 - y, 4e6 + x];
    let far = Grid::new([20, 60], [1e6 - 40.0, 4e6], [40.0, 120.0]).unwrap();
    let image = Raster::from_fn(far, |[x, y]| waves().between([y - 4e6, 1e6 - x]));
    let corridor = Corridor::new(moved([0.0, 20.0]), moved([120.0, 20.0]), 20.0).unwrap();
    let mut there = Planner::new(&engine(), &corridor, Some(&image), &settings(Strategy::Adaptive)).unwrap();
    along(11.0).into_iter().for_each(|place| _ = there.add(moved(place), &spectrum(waves().between(place))));
    let here = taught(Some(&waves()), KernelChoice::Layered, &along(11.0)).map(&grid(), &mut ()).unwrap().mean;
    let there = there.map(&far, &mut ()).unwrap().mean;
    assert!(
        (0..grid().cells()).all(|cell| (there.between(moved(grid().centre(cell))) - here.values()[cell]).abs() < 1e-6)
    );
}

#[test]
fn the_drift_of_dead_reckoning_is_found_from_the_image() {
    let ground = Raster::from_fn(grid(), |[x, y]| 0.5 + 0.2 * ((x / 3.0).sin() + (y / 2.5 + x / 17.0).cos()));
    let mut agreements = Vec::new();
    for (bound, expected) in [(0.05, [0.03, -0.02]), (0.0, [0.0; 2])] {
        let mut settings = settings(Strategy::Adaptive);
        settings.position_error = bound;
        let mut planner = planner(Some(&ground), &settings);
        for [along, across] in (0..110).map(|step| [f64::from(step), 12.0 * (f64::from(step) / 8.0).sin()]) {
            let truly = [1.03 * along + 0.02 * across, 20.0 + 1.03 * across - 0.02 * along];
            planner.add([along, 20.0 + across], &spectrum(ground.between(truly))).unwrap();
        }
        let map = planner.map(&grid(), &mut ()).unwrap();
        assert!(distance(map.drift, expected) < 0.006, "{:?}", map.drift);
        agreements.push(correlation(map.mean.values(), ground.values()).abs());
    }
    assert!(1.0 - agreements[0] < 0.5 * (1.0 - agreements[1]), "{agreements:?}");
}
