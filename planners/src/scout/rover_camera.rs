//! Builds the scout planner's initial map of odometry error from a map that is fine enough for the rover's own camera.
//! It scores steps by the drift that the mast planner minimises, so that the two agree on what ground is good.

use std::f64::consts::{FRAC_PI_2, PI};

use viewcast_core::{Grid, InvalidInput, Map, Pose, Progress, Raster, View};
use viewcast_engine::ViewScorer;

use super::{
    Localisability, Mission, ScoutSettings,
    propagation::trace_weight,
    sites::{self, MAX_RELATIVE_SIGMA},
};
use crate::{
    PlanError,
    geometry::{bearing, distance},
    mast::{MastSettings, Steering},
    route::{SAMPLE_STEP_FRACTION, sample_spacing},
};

/// The sites are spaced so that at most this many steps are scored.
const MAX_STEPS: f64 = 5000.0;
/// A mast is tried ahead, and this many radians to each side.
const MAST_PAN: f64 = PI / 3.0;
const SITES_PER_BATCH: usize = 64;

/// The belief over `map`, which is the scorer's. At each site the rover takes a step towards the mission's goal, and
/// the best of the views that it could steer to counts. `doubt` is as in [`VirtualCameraSettings`](super::VirtualCameraSettings).
///
/// A step's error in attitude is counted by what it leaves at that goal, so the belief holds for no other.
pub fn by_rover_camera(
    scorer: &mut ViewScorer,
    map: &Map,
    (mission, settings): (&Mission, &ScoutSettings),
    mast: &MastSettings,
    doubt: f64,
    progress: &mut dyn Progress,
) -> Result<Localisability, PlanError> {
    InvalidInput::check("doubt", doubt, 0.0..=MAX_RELATIVE_SIGMA)?;
    settings.validate()?;
    mast.validate()?;
    mission.validate(&sites::cells_of(map)?)?;

    let [width, height] = map.extent();
    let views_per_site = views_from(mast, Pose::default()).len();
    let spacing = sample_spacing(scorer, width * height, MAX_STEPS / views_per_site as f64);
    let sites = Grid::new(map.extent().map(|metres| (metres / spacing).ceil() as usize), map.origin(), map.extent())?;

    let ground = scorer.heights().and_then(|heights| heights.at(mission.goal)).unwrap_or(0.0);
    let goal = [mission.goal[0], mission.goal[1], ground + scorer.settings().camera_height];
    let step = SAMPLE_STEP_FRACTION * mast.max_step;
    let mut errors = vec![f64::NAN; sites.cells()];
    let mut works = vec![false; sites.cells()];
    for first in (0..sites.cells()).step_by(SITES_PER_BATCH) {
        let batch = (first..sites.cells()).take(SITES_PER_BATCH);
        let steps_at =
            |site: usize| steps_through(sites.centre(site), mission.goal, step, mast).map(move |views| (site, views));
        let steps: Vec<_> = batch.flat_map(steps_at).filter(|(_, views)| scorer.check(views).is_ok()).collect();

        let views: Vec<View> = steps.iter().flat_map(|(_, views)| *views).collect();
        let pairs: Vec<_> = (0..steps.len()).map(|index| [2 * index, 2 * index + 1]).collect();
        if progress.update(first, sites.cells()).is_break() {
            return Err(PlanError::Cancelled);
        }
        for (&(site, _), estimate) in steps.iter().zip(scorer.estimate_steps(&views, &pairs, &mut ())?) {
            let weight = trace_weight(settings.attitude_error, distance(sites.centre(site), mission.goal).powi(2));
            // `min` ignores NaN.
            errors[site] = errors[site].min((estimate.variance_at(goal) / step / weight).clamp(1e-12, 1e6));
            works[site] |= !estimate.fails();
        }
    }

    // Where the rover cannot stand, the error is taken to be the worst that there is.
    let worst = errors.iter().copied().fold(1e-12, f64::max);
    let errors = Raster::new(sites, errors.into_iter().map(|error| error.min(worst)).collect())?;
    Ok(sites::belief(map, &errors, &works, doubt)?)
}

/// The two views of each step of `length` metres that could be taken through a site.
fn steps_through(
    site: [f64; 2],
    goal: [f64; 2],
    length: f64,
    mast: &MastSettings,
) -> impl Iterator<Item = [View; 2]> + use<> {
    let heading = bearing(site, goal);
    let (sin, cos) = heading.sin_cos();
    let [from, to] = [-0.5 * length, 0.5 * length]
        .map(|metres| views_from(mast, Pose { x: site[0] + metres * cos, y: site[1] + metres * sin, heading }));
    from.into_iter().zip(to).map(Into::into)
}

/// Views that cover what a robot can look at from a pose.
fn views_from(mast: &MastSettings, pose: Pose) -> Vec<View> {
    let Pose { x, y, heading } = pose;
    match &mast.steering {
        Steering::Mast => {
            let mut pans = [-MAST_PAN, 0.0, MAST_PAN].map(|pan| pan.clamp(mast.pan[0], mast.pan[1])).to_vec();
            pans.dedup();
            pans.into_iter().map(|pan| View::new(x, y, heading, pan, mast.sweep_tilt())).collect()
        }
        Steering::Yaw => {
            (0..4).map(|turn| View::new(x, y, heading + FRAC_PI_2 * f64::from(turn), 0.0, mast.start_tilt)).collect()
        }
        Steering::Cameras(cameras) => {
            cameras.iter().enumerate().map(|(index, fixed)| fixed.view(index, pose)).collect()
        }
    }
}
