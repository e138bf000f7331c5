//! Searches that are stopped, and large ones.

use std::{collections::HashMap, ops::ControlFlow};

use viewcast_core::{Path, View};
use viewcast_planners::{PlanError, mast::Search};

use crate::reference::{HEIGHT, assert_feasible, plan, rough_cost, settings};

fn straight(metres: f64) -> Path {
    Path::through(&[[0.0, 0.0], [metres, 0.0]]).unwrap()
}

#[test]
fn a_search_stopped_after_every_batch_only_improves_and_ends_as_if_uninterrupted() {
    let path = straight(6.0);
    let settings = settings(|it| it.nodes = Some(3000));
    let mut search = Search::new(&path, HEIGHT, &settings).unwrap();
    let mut costs = Vec::new();
    assert_eq!(search.best(), None);
    while let Err(PlanError::Cancelled) = search.run(&mut rough_cost, &mut |_, _| ControlFlow::Break(())) {
        let best = search.best().unwrap();
        assert_feasible(&best, &path, &settings);
        costs.push(best.cost);
    }
    assert!(costs.len() > 20 && costs.is_sorted_by(|a, b| a >= b) && costs[4] < costs[0], "{costs:?}");
    assert_eq!(search.best().unwrap(), plan(&path, &settings).unwrap());
}

#[test]
fn edges_grow_with_the_length_of_the_path_and_no_faster() {
    let edges =
        |metres: f64| plan(&straight(metres), &settings(|it| it.nodes = Some(200 * metres as usize))).unwrap().edges;
    assert!((450..525).contains(&(100 * edges(200.0) / edges(40.0))));
}

/// The engine caches the features of about 2,000 views, and must extract them again for a view that it has dropped.
#[test]
fn however_dense_the_nodes_few_views_miss_the_cache() {
    let mut last_seen = HashMap::new();
    let mut extractions = 0;
    let mut cost = |from: &View, to: &View| {
        for view in [from, to] {
            let since = last_seen.entry([view.x, view.pan, view.tilt].map(f64::to_bits)).or_insert(i64::MIN / 2);
            if extractions - *since > 2000 {
                *since = extractions;
                extractions += 1;
            }
        }
        rough_cost(from, to)
    };
    let mut search = Search::new(&straight(3.0), HEIGHT, &settings(|it| it.nodes = Some(30_000))).unwrap();
    search.run(&mut cost, &mut ()).unwrap();
    assert!(extractions < 6 * 30_000, "{extractions}");
}

#[test]
fn a_search_stopped_at_a_fifth_of_its_work_has_improved_all_of_a_long_path() {
    let mut search = Search::new(&straight(100.0), HEIGHT, &settings(|_| ())).unwrap();
    let mut fifth = |done, total| if 5 * done < total { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    assert!(search.run(&mut |_: &View, to: &View| Some(2.0 - to.pan), &mut fifth).is_err());
    let steps = search.best().unwrap().steps;
    let last_quarter = &steps[3 * steps.len() / 4..];
    assert!(2 * last_quarter.iter().filter(|step| step.view.pan > 0.3).count() > last_quarter.len());
}

#[test]
fn a_large_tree_is_still_refined_towards_a_narrow_optimum() {
    let total = |rounds| {
        let settings = settings(|it| {
            it.nodes = Some(6000);
            it.refine_rounds = rounds;
        });
        let mut search = Search::new(&straight(30.0), HEIGHT, &settings).unwrap();
        let mut cost = |_: &View, to: &View| Some(0.01 + (to.pan - 0.2).abs() + (to.tilt - 0.6).abs());
        search.run(&mut cost, &mut ()).unwrap();
        search.best().unwrap().cost
    };
    assert!(total(3) < 0.8 * total(0), "{} against {}", total(3), total(0));
}
