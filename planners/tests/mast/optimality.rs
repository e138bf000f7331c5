//! Plans against brute force, and the growth of the graph.

use proptest::{prelude::*, test_runner::RngSeed};
use viewcast_core::Path;
use viewcast_planners::mast::{MastSettings, Step};

use crate::reference::{assert_feasible, plan, rough_cost, settings, violated_limit};

/// Tries every sequence of nodes from `from` to the end.
fn cheapest(from: &Step, nodes: &[Step], end_time: f64, settings: &MastSettings) -> f64 {
    if from.time == end_time {
        return 0.0;
    }
    let next = nodes.iter().filter(|to| violated_limit(from, to, settings).is_none());
    next.map(|to| {
        let cost = rough_cost(&from.view, &to.view).unwrap_or(1e6) * settings.discount.powf(from.distance);
        cost + cheapest(to, nodes, end_time, settings)
    })
    .fold(f64::INFINITY, f64::min)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_cost_equals_brute_force_over_the_same_nodes(
        (first_leg, second_leg, bend) in (0.2..0.9f64, 0.2..0.9f64, -1.5..1.5f64),
        (nodes, refine_rounds, seed) in (10..30usize, 0..4usize, any::<u64>()),
        (discount, slew_rate, window) in (0.3..=1.0f64, 0.005..0.2f64, proptest::option::of(14.0..30.0f64)),
    ) {
        let path = Path::through(&[[0.0, 0.0], [first_leg, 0.0], [first_leg + second_leg * bend.cos(), second_leg * bend.sin()]])?;
        let settings = settings(|it| {
            it.nodes = Some(nodes);
            it.refine_rounds = refine_rounds;
            it.seed = seed;
            it.max_neighbours = Some(nodes);
            it.discount = discount;
            it.slew_rate = slew_rate;
            it.search_window = window;
            it.pan = [-0.7, 0.6];
        });
        let plan = plan(&path, &settings)?;
        assert_feasible(&plan, &path, &settings);
        let sampled: Vec<Step> = plan.tree.iter().map(|node| node.step).collect();
        prop_assert_eq!(sampled.len(), nodes);

        let brute_force = cheapest(&sampled[0], &sampled, plan.steps.last().unwrap().time, &settings);
        prop_assert!((plan.cost - brute_force).abs() <= 1e-9 * brute_force, "{} against {brute_force}", plan.cost);
        let along_steps: f64 = plan.steps.windows(2).map(|step| step[1].cost.unwrap_or(1e6) * discount.powf(step[0].distance)).sum();
        prop_assert!((plan.cost - along_steps).abs() <= 1e-9 * along_steps);
    }

    #[test]
    fn any_wandering_path_gets_a_plan_within_the_limits(
        legs in proptest::collection::vec((0.0..1.5f64, -3.2..3.2f64), 1..6),
        (seed, max_neighbours) in (any::<u64>(), 1..5usize),
    ) {
        let mut points = vec![[7.0, -3.0], [7.4, -3.0]];
        for (length, bearing) in legs {
            let [x, y] = points[points.len() - 1];
            points.push([x + length * bearing.cos(), y + length * bearing.sin()]);
        }
        let path = Path::through(&points)?;
        let settings = settings(|it| {
            it.seed = seed;
            it.nodes = Some(120);
            it.max_neighbours = Some(max_neighbours);
        });
        assert_feasible(&plan(&path, &settings)?, &path, &settings);
    }
}

#[test]
fn edges_grow_as_n_log_n_however_dense_the_nodes() {
    let path = Path::through(&[[0.0, 0.0], [3.0, 0.0]]).unwrap();
    let edges = |nodes| plan(&path, &settings(|it| it.nodes = Some(nodes))).unwrap().edges as f64;
    let growth = edges(8000) / edges(1000);
    assert!((8.0..14.0).contains(&growth), "{growth}");
}

#[test]
fn the_seed_alone_decides_the_plan() {
    let path = Path::through(&[[0.0, 0.0], [2.0, 1.0]]).unwrap();
    let with_seed = |seed| plan(&path, &settings(|it| it.seed = seed)).unwrap();
    assert_eq!(with_seed(3), with_seed(3));
    assert_ne!(with_seed(3).steps, with_seed(4).steps);
}
