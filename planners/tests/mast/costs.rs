//! How a search uses its cost, and what it does with a cost or settings that are invalid.

use std::{collections::HashSet, error::Error, ops::ControlFlow};

use viewcast_core::{Path, Progress, View};
use viewcast_planners::{
    PlanError,
    mast::{Cost, MastSettings, Plan, plan_with_cost},
};

use crate::reference::{HEIGHT, rough_cost, settings};

type Costs = Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>>;

struct Batch<F>(F);

impl<F: FnMut(&[View], &[[usize; 2]]) -> Costs> Cost for Batch<F> {
    fn costs(&mut self, views: &[View], steps: &[[usize; 2]]) -> Costs {
        self.0(views, steps)
    }
}

fn plan(cost: &mut dyn Cost, settings: &MastSettings, progress: &mut dyn Progress) -> Result<Plan, PlanError> {
    plan_with_cost(cost, &Path::through(&[[0.0, 0.0], [3.0, 0.0]])?, HEIGHT, settings, progress)
}

#[test]
fn bad_ground_is_crossed_in_one_flagged_step() {
    let mut cost = |from: &View, to: &View| (from.x > 1.3 || to.x <= 1.3).then_some(500.0);
    let plan = plan(&mut cost, &MastSettings::default(), &mut ()).unwrap();
    assert_eq!(plan.steps.iter().filter(|step| step.cost.is_none()).count(), 1);
    assert_eq!(plan.cost, 1e6 + 3.0 * 500.0);
}

#[test]
fn the_discount_favours_what_comes_soon() {
    // Left is good at first, right is better later, and the mast is too slow for both.
    let mut cost = |_: &View, to: &View| Some(if to.x < 1.0 { 1.0 - to.pan } else { 9.0 + 4.0 * to.pan });
    let mut first_pan = |discount| {
        let settings = settings(|it| {
            it.discount = discount;
            it.slew_rate = 0.005;
            it.pan = [-0.4, 0.4];
        });
        plan(&mut cost, &settings, &mut ()).unwrap().steps[1].view.pan
    };
    assert!(first_pan(1.0) < 0.0 && first_pan(0.001) > 0.0);
}

#[test]
fn refining_finds_a_narrow_optimum_more_closely() {
    let mut cost = |_: &View, to: &View| Some(0.01 + (to.pan - 0.2).abs() + (to.tilt - 0.6).abs());
    let mut total = |rounds| -> f64 {
        let seeded = (0..10).map(|seed| {
            settings(|it| {
                it.refine_rounds = rounds;
                it.seed = seed;
            })
        });
        seeded.map(|settings| plan(&mut cost, &settings, &mut ()).unwrap().cost).sum()
    };
    assert!(total(3) < 0.7 * total(0));
}

#[test]
fn no_edge_is_scored_twice() {
    let mut asked = Vec::new();
    let mut cost = |from: &View, to: &View| {
        asked.push(format!("{from:?} {to:?}"));
        rough_cost(from, to)
    };
    let plan = plan(&mut cost, &MastSettings::default(), &mut ()).unwrap();
    assert_eq!((asked.len(), asked.iter().collect::<HashSet<_>>().len()), (plan.edges, plan.edges));
}

#[test]
fn a_cost_that_misbehaves_is_an_error() {
    let message = |cost: &mut dyn Cost| plan(cost, &MastSettings::default(), &mut ()).unwrap_err().to_string();
    assert!(message(&mut |_: &View, _: &View| Some(f64::NAN)).contains("gave NaN"));
    assert!(message(&mut Batch(|_: &[View], _: &[[usize; 2]]| Ok(vec![None]))).contains("gave 1 costs"));
    assert!(message(&mut Batch(|_: &[View], _: &[[usize; 2]]| Err("no camera".into()))).contains("no camera"));
}

#[test]
fn progress_rises_to_its_total_and_can_cancel() {
    let mut reports = Vec::new();
    let mut listen = |done, total| {
        reports.push((done, total));
        ControlFlow::Continue(())
    };
    plan(&mut rough_cost, &MastSettings::default(), &mut listen).unwrap();
    assert!(reports.is_sorted() && reports.len() > 3 && reports.last().is_some_and(|(done, total)| done == total));
    let cancelled = plan(&mut rough_cost, &MastSettings::default(), &mut |_, _| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(PlanError::Cancelled)));
}

#[test]
fn nan_in_any_setting_is_refused_by_name() {
    type Field = fn(&mut MastSettings) -> &mut f64;
    let fields: [(&str, Field); 12] = [
        ("speed", |it| &mut it.speed),
        ("turn_rate", |it| &mut it.turn_rate),
        ("pan", |it| &mut it.pan[1]),
        ("tilt", |it| &mut it.tilt[0]),
        ("start_pan", |it| &mut it.start_pan),
        ("start_tilt", |it| &mut it.start_tilt),
        ("slew_rate", |it| &mut it.slew_rate),
        ("min_step", |it| &mut it.min_step),
        ("max_step", |it| &mut it.max_step),
        ("max_target_shift", |it| &mut it.max_target_shift),
        ("search_window", |it| it.search_window.insert(0.0)),
        ("discount", |it| &mut it.discount),
    ];
    for (name, field) in fields {
        let error = plan(&mut rough_cost, &settings(|it| *field(it) = f64::NAN), &mut ());
        assert!(matches!(error, Err(PlanError::Input(input)) if input.name() == name), "{name}");
    }
}

#[test]
fn the_batch_size_is_respected_and_changes_no_plan() {
    struct LimitedBatch {
        max_steps: usize,
        largest: usize,
    }
    impl Cost for LimitedBatch {
        fn costs(&mut self, views: &[View], steps: &[[usize; 2]]) -> Costs {
            self.largest = self.largest.max(steps.len());
            Ok(steps.iter().map(|&[from, to]| rough_cost(&views[from], &views[to])).collect())
        }
        fn batch(&self) -> usize {
            self.max_steps
        }
    }
    let usual = plan(&mut rough_cost, &MastSettings::default(), &mut ()).unwrap();
    for (max_steps, largest) in [(0, 1..=1), (7, 7..=7), (usize::MAX, 8..=usual.edges)] {
        let mut cost = LimitedBatch { max_steps, largest: 0 };
        assert_eq!(plan(&mut cost, &MastSettings::default(), &mut ()).unwrap().steps, usual.steps);
        assert!(largest.contains(&cost.largest), "{} of {max_steps}", cost.largest);
    }
}
