//! Routes and flights against their limits, and against known answers.

use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use viewcast_core::{Grid, Path, Raster};
use viewcast_planners::{
    PlanError,
    scout::{CopterCamera, Localisability, Mission, Planner, ScoutSettings, forecast},
};

use crate::fixtures::{Random, across, assert_near, at, plan, settings, steps, uniform_map, waves, with_hazards};

fn turns(path: &Path) -> Vec<f64> {
    let headings: Vec<f64> = path.waypoints().array_windows().map(|[a, b]| (b.y - a.y).atan2(b.x - a.x)).collect();
    headings.array_windows().map(|[a, b]| viewcast_core::wrap_angle(b - a).to_degrees()).collect()
}

fn limit(map: &Localisability, mission: &Mission, settings: &ScoutSettings) -> (&'static str, String) {
    match Planner::new(map, mission, settings) {
        Err(PlanError::Infeasible { limit, reason, .. }) => (limit, reason),
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_plan_keeps_its_limits_and_its_cost_never_rises() {
    let mut later_rounds = 0;
    let mut planned = 0;
    for seed in 0..24 {
        let mut random = Random::seed_from_u64(seed);
        let mut settings = settings();
        let map = with_hazards(waves(60, [0.0; 2], seed as f64), |[x, _]| {
            (25.0..75.0).contains(&x) && random.random_bool(0.01 * (seed % 4) as f64)
        });
        settings.images = random.random_range(1..10);
        settings.clearance = random.random_range(0.0..1.5);
        settings.flight_time = random.random_range(36.0..70.0);
        settings.hover = (seed % 2) as f64;
        let mut mission =
            Mission::new([10.0, random.random_range(0.0..100.0)], [90.0, random.random_range(20.0..80.0)]);
        mission.landing = Some([random.random_range(40.0..80.0), mission.goal[1], 0.0]);
        settings.quantile = [0.95, 0.999_999][seed as usize / 12];
        let scout = Planner::new(&map, &mission, &settings).unwrap();
        let best = scout.plan(&mut ()).unwrap();
        let random = scout.plan_at_random(&best.flight.pictures, seed).unwrap();
        let sampled = (seed < 3).then(|| scout.plan_by_sampling(seed, &mut ()).unwrap());
        later_rounds += usize::from(best.costs.len() > 2);
        planned += best.flight.pictures.len();
        for plan in [&best, &random].into_iter().chain(&sampled) {
            assert!(plan.costs.is_sorted_by(|a, b| a >= b), "{:?}", plan.costs);
            assert_near(plan.costs[plan.costs.len() - 1], plan.after.quantile, 1e-12);
            assert_eq!(forecast(&map, &plan.route, &plan.flight.pictures, &settings).unwrap(), plan.after);
            assert!(best.after.quantile <= plan.after.quantile, "seed {seed}");
            assert!(plan.flight.duration <= settings.flight_time && plan.flight.pictures.len() <= settings.images);
            assert!(plan.flight.pictures.iter().all(|picture| (2.0..=10.0).contains(&picture.position()[2])));
            let grid = map.grid();
            let [east, north, _] = mission.landing.unwrap();
            let hazards: Vec<_> =
                (0..grid.cells()).filter(|&cell| map.is_hazard(cell)).map(|cell| grid.centre(cell)).collect();
            for ([x, y], ..) in steps(&plan.route, 0.05) {
                let gap = |it: &[f64; 2]| [x - it[0], y - it[1]].map(|metres| (metres.abs() - 50.0 / 60.0).max(0.0));
                assert!(hazards.iter().map(gap).all(|[across, up]| across.hypot(up) >= settings.clearance));
                assert!((x - east).hypot(y - north) >= 5.0 && (0.0..=100.0).contains(&y));
            }
        }
    }
    assert!(later_rounds > 0 && planned > 72, "some plans must take a second round, and most several pictures");
}

#[test]
fn a_route_has_no_staircase() {
    let mut level = settings();
    level.attitude_error = [0.0; 2];
    assert_eq!(plan(&uniform_map(100), &across(), &level).first_route.waypoints().len(), 2);

    // Two tangents of 31.22 m and an arc of 13.5 m are the shortest way round.
    let round = with_hazards(uniform_map(500), |[x, y]| (x - 50.0).hypot(y - 50.0) < 14.5);
    let route = plan(&round, &Mission::new([15.0, 50.0], [85.0, 50.0]), &level).first_route;
    assert_near(route.length(), 2.0 * (35f64.powi(2) - 225.0).sqrt() + 30.0 * (15f64 / 35.0).asin(), 0.01);
    assert!(turns(&route).iter().all(|turn| turn.signum() == turns(&route)[0].signum()));

    for phase in [0.0, 1.0, 2.0] {
        let turns = turns(&plan(&waves(500, [0.0; 2], phase), &across(), &settings()).first_route);
        assert!(turns.array_windows().filter(|[a, b]| a * b < 0.0).count() <= 4, "{turns:?}");
        assert!(turns.iter().all(|turn| turn.abs() < 30.0), "{turns:?}");
    }
}

#[test]
fn a_ray_bends_where_the_ground_changes_as_snell_says() {
    let grid = *uniform_map(10).grid();
    let mut settings = settings();
    settings.attitude_error = [0.0; 2];
    settings.images = 0;
    let mean = Raster::from_fn(grid, |[x, _]| if x < 50.0 { 3e-4 } else { 4e-4 });
    let map = Localisability::new(mean, Raster::from_fn(grid, |_| 0.0)).unwrap();
    // The sines are 4/5 and 3/5, and each leg is 50 m.
    assert_near(plan(&map, &Mission::new([20.0, 10.0], [90.0, 80.0]), &settings).after.quantile, 0.035, 1e-3);
}

#[test]
fn a_plan_depends_on_neither_the_cells_nor_the_graph_nor_the_origin() {
    let of = |cells: usize, nodes: usize, origin @ [east, north]: [f64; 2]| {
        let mission = Mission::new([east + 10.0, north + 15.0], [east + 88.0, north + 80.0]);
        let mut settings = settings();
        settings.nodes = nodes;
        let plan = plan(&waves(cells, origin, 0.5), &mission, &settings);
        (plan.after.quantile, 1.0 - plan.after.variance / plan.before.variance)
    };
    let (cost, reduction) = of(400, 2500, [0.0; 2]);
    for other in
        [of(100, 2500, [0.0; 2]), of(1200, 2500, [0.0; 2]), of(400, 20_000, [0.0; 2]), of(400, 2500, [4.4e6, -1.1e6])]
    {
        assert_near(other.0, cost, 0.005);
        assert_near(other.1, reduction, 0.03);
    }
}

#[test]
fn the_route_runs_through_the_middle_of_a_picture() {
    let pictures = plan(&uniform_map(100), &Mission::new([10.0, 50.0], [90.0, 50.0]), &settings()).flight.pictures;
    assert_eq!(pictures.iter().map(|picture| picture.position()[1]).collect::<Vec<_>>(), [50.0; 3]);
}

#[test]
fn more_pictures_and_a_better_camera_gain_more() {
    let cost = |images: usize, camera: CopterCamera| {
        let mut settings = settings();
        settings.images = images;
        settings.camera = camera;
        plan(&waves(100, [0.0; 2], 3.0), &across(), &settings).after.quantile
    };
    let [high, low] = [CopterCamera::HIGH_RESOLUTION, CopterCamera::LOW_RESOLUTION]
        .map(|it| [0, 1, 2, 3].map(|images| cost(images, it)));
    assert!(high.is_sorted_by(|a, b| a > b) && low.is_sorted_by(|a, b| a > b));
    assert!(high[0] == low[0] && (1..4).all(|images| high[images] < low[images]));
}

/// The southern pass is a little better on average, and much more uncertain.
fn two_passes() -> (Localisability, Mission, ScoutSettings) {
    let grid = *uniform_map(100).grid();
    let mut settings = settings();
    let is_south = |[x, y]: [f64; 2]| (40.0..60.0).contains(&x) && y < 50.0;
    let mean = Raster::from_fn(grid, |at| if is_south(at) { 0.8e-4 } else { 1e-4 });
    let map = Localisability::new(mean, Raster::from_fn(grid, |at| if is_south(at) { 1.6e-9 } else { 1e-12 })).unwrap();
    settings.images = 1;
    let map = with_hazards(map, |[x, y]| (x - 50.0).abs() < 10.0 && (y - 50.0).abs() < 10.0);
    (map, Mission::new([10.0, 50.0], [90.0, 50.0]), settings)
}

fn goes_south(path: &Path) -> bool {
    path.waypoints().iter().any(|point| point.y < 42.0)
}

#[test]
fn a_picture_opens_an_uncertain_pass_and_its_measurement_can_close_it_again() {
    let (map, mission, mut settings) = two_passes();
    let first = plan(&map, &mission, &settings);
    assert!(!goes_south(&first.first_route) && goes_south(&first.route));
    settings.images = 0;
    for (error, is_open) in [(0.6e-4, true), (1.6e-4, false)] {
        let after = map.observed(&first.flight.pictures, &Raster::from_fn(*map.grid(), |_| error), &settings).unwrap();
        assert_near(at(after.mean(), [50.0, 39.0]), error, 0.02);
        assert_eq!(at(after.mean(), [50.0, 5.0]), 0.8e-4);
        assert_eq!(goes_south(&plan(&after, &mission, &settings).route), is_open);
    }
}

#[test]
fn a_gap_that_is_narrower_than_the_graph_is_found_and_a_diagonal_wall_holds() {
    let mut settings = settings();
    let mission = Mission::new([10.0, 50.0], [90.0, 50.0]);
    settings.nodes = 100;
    settings.clearance = 0.2;
    let slit = with_hazards(uniform_map(500), |[x, y]| (x - 50.0).abs() < 8.0 && y < 90.0 && (y - 52.1).abs() > 0.35);
    assert!(plan(&slit, &mission, &settings).route.length() < 81.0);
    settings.clearance = 0.4;
    assert!(plan(&slit, &mission, &settings).route.length() > 110.0);
    let coarse = with_hazards(uniform_map(10), |[x, y]| x == 55.0 && y != 15.0);
    assert!(plan(&coarse, &mission, &settings).route.waypoints().iter().any(|point| point.y < 20.0));
    settings.clearance = 0.0;
    assert_eq!(limit(&with_hazards(uniform_map(20), |[x, y]| x == y), &mission, &settings).0, "goal");
}

#[test]
fn a_large_map_keeps_a_gap_that_a_small_one_does() {
    let grid = Grid::new([700; 2], [0.0; 2], [700.0; 2]).unwrap();
    let map = Localisability::new(Raster::from_fn(grid, |_| 1e-4), Raster::from_fn(grid, |_| 0.0)).unwrap();
    let map = with_hazards(map, |[x, y]| x == 350.5 && (y - 350.0).abs() > 1.0);
    let mut settings = settings();
    settings.clearance = 0.5;
    assert!(plan(&map, &Mission::new([349.1, 340.0], [380.0, 350.0]), &settings).route.length() < 45.0);
}

#[test]
fn the_default_landing_is_never_on_the_way_in() {
    for side in [-1.0, 1.0] {
        let north = 50.0 + 20.0 * side;
        let is_canyon = |[x, y]: [f64; 2]| {
            (x < 83.0 && (y - north).abs() < 3.0)
                || ((x - 80.0).abs() < 3.0 && (-3.0..23.0).contains(&((y - 50.0) * side)))
        };
        let map = with_hazards(uniform_map(100), |position| !is_canyon(position));
        let mission = Mission::new([10.0, north], [80.0, 50.0 + 8.0 * side]);
        assert!(plan(&map, &mission, &settings()).route.length() < 85.0);
    }
    let ends = plan(&uniform_map(100), &Mission::new([0.0; 2], [100.0; 2]), &settings()).flight.waypoints;
    assert!(ends.iter().flatten().all(|metres| (-1e-9..100.0 + 1e-9).contains(metres)), "{ends:?}");
}

#[test]
fn a_higher_ceiling_gives_no_worse_a_plan() {
    let [low, high] = [10.0, 1000.0].map(|ceiling| {
        let mut settings = settings();
        settings.heights[1] = ceiling;
        plan(&waves(100, [0.0; 2], 1.0), &across(), &settings).after.quantile
    });
    assert!(high < 1.002 * low);
}

#[test]
fn an_infeasible_mission_names_the_cause() {
    let map = uniform_map(100);
    let settings = settings();
    let ring = with_hazards(map.clone(), |[x, y]| (6.0..8.0).contains(&(x - 88.0).hypot(y - 80.0)));
    assert!(matches!(limit(&ring, &across(), &settings), ("goal", reason) if reason.contains("walled")));
    assert_eq!(limit(&with_hazards(map.clone(), |[x, _]| x < 10.0), &across(), &settings).0, "start");
    let gate = with_hazards(map.clone(), |[x, y]| (x - 50.0).abs() < 1.0 && (y - 50.0).abs() > 3.0);
    for (map, landing, words) in
        [(&map, [300.0, 80.0], "out of range"), (&map, [86.0, 80.0], "goal"), (&gate, [50.0; 2], "every route")]
    {
        let mut mission = across();
        mission.landing = Some([landing[0], landing[1], 2.0]);
        assert!(matches!(limit(map, &mission, &settings), ("landing", reason) if reason.contains(words)));
    }
    let mut mission = across();
    mission.take_off = Some([11.0, 15.0, 2.0]);
    assert_eq!(limit(&map, &mission, &settings).0, "take_off");
    let scout = Planner::new(&map, &across(), &settings).unwrap();
    assert!(matches!(scout.plan(&mut |_, _| ControlFlow::Break(())), Err(PlanError::Cancelled)));
}

#[test]
fn corners_edges_and_tiny_journeys_are_planned() {
    for (cells, start, goal) in
        [(1, [0.0; 2], [100.0; 2]), (7, [0.0, 100.0], [100.0; 2]), (50, [50.0; 2], [50.0, 50.002])]
    {
        let plan = plan(&uniform_map(cells), &Mission::new(start, goal), &settings());
        assert_near(plan.route.length(), (goal[0] - start[0]).hypot(goal[1] - start[1]), 0.01);
        assert!(plan.after.variance < plan.before.variance);
    }
}
