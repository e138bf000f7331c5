//! Notices, before planning, what the map lacks of the ground that the plan could aim at, and where to look for it.

use viewcast_core::{InvalidInput, Path, Pointing, Pose, View};
use viewcast_perception::belief::Belief;

use super::DriveSettings;
use crate::mast::Schedule;

/// A look is worth its time if it would fill this share of the places.
const WORTH_A_LOOK: f64 = 0.06;
/// A cell is as good as unknown if it was seen only in pixels that cover this many cells.
const VAGUEST: f64 = 40.0;
const MOST_LOOKS: usize = 3;
/// Places along the horizon, and pans at each, that are checked.
const STATIONS: u32 = 8;
const PANS: u32 = 12;

/// With the view straight ahead, these make the three that start a map, and restart it.
pub(super) fn survey(settings: &DriveSettings) -> Vec<Pointing> {
    let (mast, aside) = (&settings.mast, 45f64.to_radians());
    [-aside, aside]
        .map(|by| Pointing { pan: (mast.start_pan + by).clamp(mast.pan[0], mast.pan[1]), tilt: mast.tilt[0] })
        .into()
}

/// Each is the look that fills the most of what is still missing.
pub(super) fn needed(
    belief: &Belief,
    pose: Pose,
    ahead: &Path,
    settings: &DriveSettings,
) -> Result<Vec<Pointing>, InvalidInput> {
    let (mast, schedule) = (&settings.mast, Schedule::new(ahead, &settings.mast)?);
    let pans = || {
        (0..=PANS)
            .map(|i| (mast.pan[0] + (mast.pan[1] - mast.pan[0]) * f64::from(i) / f64::from(PANS)).min(mast.pan[1]))
    };
    let view = |at: Pose, pan: f64, tilt: f64| View::new(at.x, at.y, at.heading, pan, tilt);
    let stations = (1..=STATIONS).map(|i| schedule.pose_at(schedule.duration() * f64::from(i) / f64::from(STATIONS)));
    let views = stations.flat_map(|at| pans().flat_map(move |pan| mast.tilt.map(|tilt| view(at, pan, tilt))));
    let mut missing: Vec<[f64; 2]> = views.filter_map(|view| view.target(settings.rig.camera_height)).collect();
    let worthwhile = (WORTH_A_LOOK * missing.len() as f64) as usize;
    let vaguest = (VAGUEST * belief.settings().pixel_noise).powi(2);
    missing.retain(|&place| belief.at(place).is_none_or(|[_, variance]| variance > vaguest));

    let sees = |pan: f64| belief.would_see(&settings.rig, &view(pose, pan, mast.tilt[0]));
    let next = || {
        let filled = |pan: f64| missing.iter().copied().map(sees(pan)).filter(|&is_seen| is_seen).count();
        let (pan, _) = pans().map(|pan| (pan, filled(pan))).max_by_key(|it| it.1).filter(|it| it.1 > worthwhile)?;
        missing.retain(|&place| !sees(pan)(place));
        Some(Pointing { pan, tilt: mast.tilt[0] })
    };
    Ok(std::iter::from_fn(next).take(MOST_LOOKS).collect())
}
