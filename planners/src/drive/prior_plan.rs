//! Carries out a plan that was made before the drive. Its views are kept unless the rover's own map shows far better
//! ones, since that map is newer but the plan's may have shown more of the ground.

use viewcast_core::{InvalidInput, Path, View};

use super::{
    DriveSettings,
    planner::{HorizonPlan, HorizonPlanner},
};
use crate::{
    PlanError,
    geometry::distance,
    mast::{Steering, Step, transfer},
};

/// The plan is mended where the map expects it to drift more than this many times as much as a new one. Two sound
/// plans can differ by a factor of two, since the new one is chosen on the very map that judges it.
const MAX_DRIFT_RATIO: f64 = 3.0;
/// A plan's angles may be this many radians beyond the robot's, by rounding.
const ANGLE_TOLERANCE: f64 = 1e-4;
/// A view is behind the rover if it has less than the rover's own distance to go, by this fraction of the longest step.
const PASSED_MARGIN: f64 = 0.1;

pub(super) struct PriorPlan {
    views: Vec<View>,
    /// The metres from each view to the last.
    remaining: Vec<f64>,
    /// The first view that has been neither taken nor passed.
    next: usize,
}

impl PriorPlan {
    /// Refuses views that the robot cannot take.
    pub fn new(views: &[View], settings: &DriveSettings) -> Result<Self, InvalidInput> {
        for (index, view) in views.iter().enumerate() {
            view.validate()?;
            let refusal = |problem| InvalidInput::new(format!("view {} of the plan", index + 1), problem);
            check_reachable(view, settings, index == 0).map_err(refusal)?;
        }

        let mut remaining = vec![0.0; views.len()];
        for index in (1..views.len()).rev() {
            let [from, to] = [index - 1, index].map(|index| [views[index].x, views[index].y]);
            remaining[index - 1] = remaining[index] + distance(from, to);
        }
        Ok(Self { views: views.to_vec(), remaining, next: 1 })
    }

    /// Returns this plan's own steps along `path`, or else the `new` plan for it. The rover has `remaining` metres to go.
    pub fn choose(
        &mut self,
        planner: &mut HorizonPlanner,
        path: &Path,
        remaining: f64,
        new: HorizonPlan,
    ) -> Result<HorizonPlan, PlanError> {
        let settings = &planner.settings;
        let margin = PASSED_MARGIN * settings.mast.max_step;
        self.next = self.next.max(self.remaining.partition_point(|&metres| metres > remaining + margin));
        let end = self.remaining.partition_point(|&metres| metres > remaining - settings.horizon - margin);
        let ahead = self.views.get(self.next..end).unwrap_or_default();

        let transferred = transfer(ahead, path, &new.steps[0].view, &settings.mast, settings.rig.camera_height)?;
        let Some(views_done) = transferred.get(1).map(|first| first.views_done) else { return Ok(new) };
        let steps: Vec<Step> = transferred.iter().map(|it| it.step).collect();

        // With no forecast, as under a tight memory limit, there is no reason to leave the plan.
        let own = planner.forecast(path, &steps).ok();
        let rates = own.zip(planner.forecast(path, &new.steps).ok());
        if rates.is_some_and(|((own_rate, _), (new_rate, _))| own_rate > MAX_DRIFT_RATIO.powi(2) * new_rate) {
            return Ok(new);
        }
        let predicted = own.and_then(|(_, first_step)| first_step);
        self.next += views_done;
        Ok(HorizonPlan { steps, is_as_planned: true, predicted, ..new })
    }
}

/// A mast may start from beyond the range that it plans in.
fn check_reachable(view: &View, settings: &DriveSettings, is_first: bool) -> Result<(), String> {
    let mast = &settings.mast;
    let is_within = |angle: f64, [min, max]: [f64; 2]| (min - ANGLE_TOLERANCE..=max + ANGLE_TOLERANCE).contains(&angle);
    let [pan, tilt] = [view.pan, view.tilt].map(f64::to_degrees);
    match (&mast.steering, view.camera) {
        _ if view.z.is_some() => Err("has a height of its own, as a flight's does".into()),
        (Steering::Cameras(cameras), Some(camera)) if camera < cameras.len() => Ok(()),
        (_, Some(camera)) => Err(format!("is of fixed camera {camera}, which this drive does not steer by")),
        (Steering::Cameras(_), None) => Err("names no fixed camera, and this drive steers by them".into()),
        (Steering::Mast, None) if is_first || (is_within(view.pan, mast.pan) && is_within(view.tilt, mast.tilt)) => {
            Ok(())
        }
        (Steering::Yaw, None) if is_within(view.pan, [0.0; 2]) && is_within(view.tilt, [mast.start_tilt; 2]) => Ok(()),
        _ => Err(format!(
            "is at pan {pan:.1} and tilt {tilt:.1}, where this robot cannot look; drive with the plan's settings"
        )),
    }
}
