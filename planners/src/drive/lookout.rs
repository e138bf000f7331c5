//! Where to look before planning: at ground that the plan could aim at and the map lacks, and away from bare ground.

use viewcast_core::{InvalidInput, Path, Pointing, Pose, View};
use viewcast_engine::{EngineError, ViewScorer};
use viewcast_perception::belief::Belief;

use super::DriveSettings;
use crate::mast::Schedule;

/// A look is worth its time if it would fill this share of the places.
const WORTH_A_LOOK: f64 = 0.06;
/// A cell is as good as unknown if it was seen only in pixels that cover this many cells.
const VAGUEST: f64 = 40.0;
const MAX_LOOKS: usize = 3;
/// A swing on the spot must multiply the corners by this, in hops of at most this share of the view's width.
const FAR_RICHER: u32 = 2;
const HOP: f64 = 0.25;
/// Places along the horizon, and pans at each, that are checked.
const STATIONS: u32 = 8;
const PANS: u32 = 12;

/// With the view straight ahead, these make the three that start a map, and restart it.
pub(super) fn survey(settings: &DriveSettings) -> Vec<Pointing> {
    let mast = &settings.mast;
    let aside = 45f64.to_radians();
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
    let mast = &settings.mast;
    let schedule = Schedule::new(ahead, &settings.mast)?;
    let view = |at: Pose, pan: f64, tilt: f64| View::new(at.x, at.y, at.heading, pan, tilt);
    let stations = (1..=STATIONS).map(|i| schedule.pose_at(schedule.duration() * f64::from(i) / f64::from(STATIONS)));
    let views = stations.flat_map(|at| pans(settings).flat_map(move |pan| mast.tilt.map(|tilt| view(at, pan, tilt))));
    let mut missing: Vec<[f64; 2]> = views.filter_map(|view| view.target(settings.rig.camera_height)).collect();
    let worthwhile = (WORTH_A_LOOK * missing.len() as f64) as usize;
    let vaguest = (VAGUEST * belief.settings().pixel_noise).powi(2);
    missing.retain(|&place| belief.at(place).is_none_or(|[_, variance]| variance > vaguest));

    let sees = |pan: f64| belief.would_see(&settings.rig, &view(pose, pan, mast.tilt[0]));
    let next = || {
        let filled = |pan: f64| missing.iter().copied().map(sees(pan)).filter(|&is_seen| is_seen).count();
        let (pan, _) =
            pans(settings).map(|pan| (pan, filled(pan))).max_by_key(|it| it.1).filter(|it| it.1 > worthwhile)?;
        missing.retain(|&place| !sees(pan)(place));
        Some(Pointing { pan, tilt: mast.tilt[0] })
    };
    Ok(std::iter::from_fn(next).take(MAX_LOOKS).collect())
}

/// The pointings by which to swing, without driving, to a far richer view. There are none if there is no such view.
pub(super) fn escape(
    scorer: &mut ViewScorer,
    pose: Pose,
    from: Pointing,
    settings: &DriveSettings,
) -> Result<Vec<Pointing>, EngineError> {
    let others = pans(settings).flat_map(|pan| settings.mast.tilt.map(|tilt| Pointing { pan, tilt }));
    let pointings: Vec<_> = [from].into_iter().chain(others).collect();
    let views: Vec<_> = pointings.iter().map(|it| View::new(pose.x, pose.y, pose.heading, it.pan, it.tilt)).collect();
    let counts = scorer.count_corners(&views, &mut ())?;
    let Some((to, _)) = pointings.iter().zip(&counts).max_by_key(|it| it.1).filter(|it| *it.1 > FAR_RICHER * counts[0])
    else {
        return Ok(Vec::new());
    };
    let widest = HOP * settings.rig.camera.width() as f64 / settings.rig.camera.focal()[0];
    let hops = ((to.pan - from.pan).abs() / widest).ceil().max(1.0);
    let short_by = |hop: u32| Pointing {
        pan: to.pan + (from.pan - to.pan) * f64::from(hop) / hops,
        tilt: to.tilt + (from.tilt - to.tilt) * f64::from(hop) / hops,
    };
    Ok((0..hops as u32).rev().map(short_by).collect())
}

pub(super) fn pans(settings: &DriveSettings) -> impl Iterator<Item = f64> {
    let [least, greatest] = settings.mast.pan;
    (0..=PANS).map(move |i| (least + (greatest - least) * f64::from(i) / f64::from(PANS)).min(greatest))
}
