//! The fixed-mast baselines, and that no search does worse than them.

use viewcast_core::{Path, Pointing, View};
use viewcast_planners::mast::{Cost, Search, best_pointing, can_hold_start, hold, plan_with_cost};

use crate::reference::{HEIGHT, assert_feasible, settings};

fn bent() -> Path {
    Path::through(&[[0.0, 0.0], [18.0, 4.0], [32.0, 12.0]]).unwrap()
}

/// The cost for each metre is lowest with steps of 0.375 m, a pan of 60 degrees and the steepest tilt. Any turn of the
/// mast adds to it.
fn odometry(from: &View, to: &View) -> Option<f64> {
    let step = (to.x - from.x).hypot(to.y - from.y);
    let turn = (to.pan - from.pan).abs() + (to.tilt - from.tilt).abs();
    Some((0.375f64.powi(2) + step * step) * (2.0 + (to.pan - 60f64.to_radians()).abs() - to.tilt) + 5.0 * turn)
}

#[test]
fn a_fixed_mast_finds_its_best_stops() {
    let path = Path::through(&[[0.0, 0.0], [6.0, 0.0]]).unwrap();
    let pointing = Pointing { pan: 2.5, tilt: 1.0 };
    let fixed = hold(&mut odometry, &path, HEIGHT, pointing, &settings(|_| ()), &mut ()).unwrap();
    assert_eq!(fixed.steps.len(), 17);
    assert!(fixed.steps.iter().all(|step| [step.view.pan, step.view.tilt] == [2.5, 1.0]));
}

#[test]
fn the_best_single_pointing_is_found() {
    let Pointing { pan, tilt } = best_pointing(&mut odometry, &bent(), HEIGHT, &settings(|_| ()), &mut ()).unwrap();
    assert!((pan.to_degrees() - 60.0).abs() < 1e-6 && (tilt.to_degrees() - 45.0).abs() < 1e-6, "{pan} {tilt}");
}

#[test]
fn on_a_long_path_a_search_is_as_good_as_holding_the_best_pointing() {
    let best = Pointing { pan: 60f64.to_radians(), tilt: 45f64.to_radians() };
    let fixed = hold(&mut odometry, &bent(), HEIGHT, best, &settings(|_| ()), &mut ()).unwrap().cost;
    // From another pointing, it pays once for the way there.
    for (start, allowance) in [(best, 1.0), (Pointing { pan: 0.0, tilt: 30f64.to_radians() }, 1.25)] {
        let settings = settings(|it| {
            it.start_pan = start.pan;
            it.start_tilt = start.tilt;
        });
        let plan = plan_with_cost(&mut odometry, &bent(), HEIGHT, &settings, &mut ()).unwrap();
        assert_feasible(&plan, &bent(), &settings);
        assert!(plan.cost <= allowance * fixed + 1e-9, "{} against {fixed}", plan.cost);
    }
}

#[test]
fn limits_that_no_fixed_mast_can_keep_do_not_bind_the_baseline() {
    let tight = settings(|it| it.max_target_shift = 0.1);
    assert!(
        !can_hold_start(&bent(), HEIGHT, &tight).unwrap()
            && can_hold_start(&bent(), HEIGHT, &settings(|_| ())).unwrap()
    );
    let fixed = hold(&mut odometry, &bent(), HEIGHT, Pointing { pan: 0.0, tilt: 0.6 }, &tight, &mut ()).unwrap();
    assert_eq!(fixed.steps.last().map(|step| [step.view.x, step.view.y]), Some([32.0, 12.0]));
}

#[test]
fn a_cost_receives_the_goal_before_any_step() {
    struct Towards(Option<View>);
    impl Cost for Towards {
        fn set_goal(&mut self, goal: &View) {
            self.0 = Some(*goal);
        }

        fn costs(
            &mut self,
            _: &[View],
            steps: &[[usize; 2]],
        ) -> Result<Vec<Option<f64>>, Box<dyn std::error::Error + Send + Sync>> {
            Ok(vec![Some(self.0.ok_or("no goal")?.x); steps.len()])
        }
    }
    let mut search = Search::new(&bent(), HEIGHT, &settings(|it| it.nodes = Some(200))).unwrap();
    search.run(&mut Towards(None), &mut ()).unwrap();
    assert_eq!(search.best().unwrap().steps[1].cost, Some(32.0));
}
