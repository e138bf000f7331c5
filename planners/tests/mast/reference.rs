//! The planning problem, written out plainly.

use viewcast_core::{Path, View};
use viewcast_planners::{
    PlanError,
    mast::{MastSettings, Plan, Step, plan_with_cost},
};

pub const HEIGHT: f64 = 1.4;

/// A cost that varies erratically with every argument, and fails on about one step in ten.
pub fn rough_cost(from: &View, to: &View) -> Option<f64> {
    let value = (97.0 * from.x + 31.0 * to.y + 53.0 * from.pan + 71.0 * to.pan + 89.0 * to.tilt + to.heading).sin();
    (value < 0.95).then_some(1.1 + value)
}

pub fn plan(path: &Path, settings: &MastSettings) -> Result<Plan, PlanError> {
    plan_with_cost(&mut rough_cost, path, HEIGHT, settings, &mut ())
}

pub fn settings(change: impl FnOnce(&mut MastSettings)) -> MastSettings {
    let mut settings = MastSettings::default();
    change(&mut settings);
    settings
}

fn target(view: &View) -> [f64; 2] {
    let reach = HEIGHT / view.tilt.tan();
    [view.x + reach * (view.heading + view.pan).cos(), view.y + reach * (view.heading + view.pan).sin()]
}

pub fn violated_limit(from: &Step, to: &Step, settings: &MastSettings) -> Option<&'static str> {
    let elapsed = to.time - from.time;
    let driven = to.distance - from.distance;
    let a = target(&from.view);
    let b = target(&to.view);
    let on_the_spot = driven == 0.0 || (to.view.heading - from.view.heading).cos() <= 20f64.to_radians().cos();
    let within = |angle: f64, [min, max]: [f64; 2]| (min..=max).contains(&angle);
    let limits = [
        ("time", elapsed > 0.0 && settings.search_window.is_none_or(|window| elapsed < window)),
        ("maximum step", driven <= settings.max_step + 1e-6),
        ("minimum step", on_the_spot || driven >= settings.min_step - 1e-6),
        ("overlap", (a[0] - b[0]).hypot(a[1] - b[1]) < settings.max_target_shift),
        ("pan rate", (to.view.pan - from.view.pan).abs() <= settings.slew_rate * elapsed),
        ("tilt rate", (to.view.tilt - from.view.tilt).abs() <= settings.slew_rate * elapsed),
        ("mast range", within(to.view.pan, settings.pan) && within(to.view.tilt, settings.tilt)),
    ];
    limits.into_iter().find(|(_, kept)| !kept).map(|(name, _)| name)
}

pub fn assert_feasible(plan: &Plan, path: &Path, settings: &MastSettings) {
    let first = plan.steps[0];
    let last = plan.steps.last().unwrap();
    let start = path.waypoints()[0];
    let end = path.waypoints().last().unwrap();
    assert_eq!([first.view.x, first.view.y], [start.x, start.y]);
    assert_eq!([first.view.pan, first.view.tilt], [settings.start_pan, settings.start_tilt]);
    assert_eq!([last.view.x, last.view.y], [end.x, end.y]);
    let legs = path.waypoints().windows(2).map(|leg| (leg[1].x - leg[0].x).hypot(leg[1].y - leg[0].y));
    let wiggles: f64 = legs.filter(|&length| length < 0.1).sum();
    assert!((last.distance - path.length()).abs() < 1e-6 + 2.0 * wiggles);
    for step in plan.steps.windows(2) {
        assert_eq!(violated_limit(&step[0], &step[1], settings), None, "{step:#?}");
    }
}
