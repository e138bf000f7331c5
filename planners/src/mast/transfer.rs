//! Moves the views of a plan onto another path that runs near them, such as the one from where a rover really is.

use viewcast_core::{InvalidInput, Path, View, wrap_angle};

use super::{MastSettings, PROGRESS_PER_RADIAN, Steering, Step, node::Node, trajectory::Trajectory};
use crate::geometry::distance;

/// These are fractions of the longest step. Stops are tried at this spacing.
const STOP_SPACING: f64 = 0.02;
/// A view is this near to its stop at most.
const MAX_OFFSET: f64 = 0.4;
/// A view is left out if its stop is this near to the one before.
const MIN_STEP: f64 = 0.1;
/// A step may be this long, since a rover whose wheels slip ends short of each stop.
const MAX_STEP: f64 = 1.25;

pub(crate) struct TransferredStep {
    pub step: Step,
    /// How many of the views have been taken or left out by then.
    pub views_done: usize,
}

/// The steps along `path` that take as many of the first `views` as lie on it, after a step for the start.
pub(crate) fn transfer(
    views: &[View],
    path: &Path,
    start: &View,
    settings: &MastSettings,
    camera_height: f64,
) -> Result<Vec<TransferredStep>, InvalidInput> {
    let trajectory = Trajectory::new(path, settings, camera_height)?;
    let spacing = STOP_SPACING * settings.max_step;
    let stop_count = (trajectory.progress() / spacing).ceil() as usize;
    let stops: Vec<Node> = (0..=stop_count).map(|stop| trajectory.node(stop as f64 * spacing, [0.0, 1.0])).collect();

    let step = |stop: usize, view: &View, views_done: usize| {
        let Node { progress, path_heading, time, driven, .. } = stops[stop];
        let view = trajectory.node(progress, pointing_like(view, path_heading, settings)).wrapped_view();
        TransferredStep { step: Step { time, distance: driven, view, cost: Some(0.0) }, views_done }
    };
    let offset = |stop: usize, view: &View| {
        let Node { view: place, path_heading, .. } = stops[stop];
        let turn = if settings.steering == Steering::Yaw { 0.0 } else { wrap_angle(view.heading - path_heading) };
        distance([view.x, view.y], [place.x, place.y]) + PROGRESS_PER_RADIAN * turn.abs()
    };

    let mut steps = vec![step(0, start, 0)];
    let mut last_stop = 0;
    for (index, view) in views.iter().enumerate() {
        let nearest = (last_stop..=stop_count).min_by(|&a, &b| offset(a, view).total_cmp(&offset(b, view)));
        let Some(stop) = nearest.filter(|&stop| offset(stop, view) <= MAX_OFFSET * settings.max_step) else { break };
        if stops[stop].driven - stops[last_stop].driven > MAX_STEP * settings.max_step {
            break;
        }
        if stops[stop].progress - stops[last_stop].progress < MIN_STEP * settings.max_step {
            continue;
        }

        // A step keeps to one fixed camera, which takes over at the stop before.
        if steps.last().is_some_and(|last| last.step.view.camera != view.camera) {
            if last_stop == 0 {
                steps.clear();
            }
            steps.push(step(last_stop, view, index));
        }
        steps.push(step(stop, view, index + 1));
        last_stop = stop;
    }
    Ok(steps)
}

/// The pointing that looks the same way in the world as `view`, from a body at this heading.
fn pointing_like(view: &View, heading: f64, settings: &MastSettings) -> [f64; 2] {
    match settings.steering {
        Steering::Mast => settings.clamp_pointing([view.pan + wrap_angle(view.heading - heading), view.tilt]),
        Steering::Yaw => [view.heading, settings.start_tilt],
        Steering::Cameras(_) => [view.camera.unwrap_or(0) as f64, 0.0],
    }
}
