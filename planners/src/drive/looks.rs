//! Chooses the "looks" of a drive: extra frames that the stationary rover takes before it plans. They either fill gaps
//! in the map, or swing the mast in small overlapping "hops" to a view with more texture for odometry.

use viewcast_core::{InvalidInput, Path, Pointing, Pose};
use viewcast_engine::{EngineError, ViewScorer};
use viewcast_perception::belief::Belief;

use super::{DriveSettings, aim::Aim};
use crate::mast::{MastSettings, Schedule, Steering};

/// A look is worth its time if it would map more than this fraction of the points that a plan could aim at.
const MIN_NEW_FRACTION: f64 = 0.06;
/// A cell counts as unmapped if it was seen only in pixels that cover more than this many cells.
const MAX_PIXEL_FOOTPRINT: f64 = 40.0;
const MAX_MAP_LOOKS: usize = 3;
/// Swing the mast only if the new view has more than this many times the current number of corners.
const MIN_CORNER_GAIN: u32 = 2;
/// Each hop of a swing pans by at most this fraction of the field of view.
const MAX_HOP_FRACTION: f64 = 0.25;
/// The number of poses along the horizon that are checked.
const POSE_SAMPLES: u32 = 8;
/// The pans that are checked divide the mast's range into this many intervals.
const PAN_INTERVALS: u32 = 12;

/// The aims 45° to either side of the start pan, or the fixed cameras, which are used to start or restart the map.
pub(super) fn to_both_sides(settings: &DriveSettings) -> Vec<Aim> {
    let mast = &settings.mast;
    let pans =
        [-45.0, 45.0].map(|degrees: f64| (mast.start_pan + degrees.to_radians()).max(mast.pan[0]).min(mast.pan[1]));
    settings.aims(pans, &mast.tilt[..1])
}

/// Chooses aims that cover the unmapped ground which a plan along `ahead` could aim at. The choice is greedy: each aim
/// covers the most of what is left.
pub(super) fn for_map(
    belief: &Belief,
    pose: Pose,
    ahead: &Path,
    settings: &DriveSettings,
) -> Result<Vec<Aim>, InvalidInput> {
    // Whatever the steering, aims are panned from the path's own headings.
    let schedule = Schedule::new(ahead, &MastSettings { steering: Steering::Mast, ..settings.mast.clone() })?;
    let mut unmapped = Vec::new();
    for sample in 1..=POSE_SAMPLES {
        let future = schedule.pose_at(schedule.duration() * f64::from(sample) / f64::from(POSE_SAMPLES));
        let target = |aim: Aim| settings.view(future, aim).target(settings.rig_of(aim.camera).camera_height);
        unmapped.extend(settings.aims(pan_samples(settings), &settings.mast.tilt).into_iter().filter_map(target));
    }
    let min_count = (MIN_NEW_FRACTION * unmapped.len() as f64) as usize;
    let max_variance = (MAX_PIXEL_FOOTPRINT * belief.settings().pixel_noise).powi(2);
    unmapped.retain(|&point| {
        !belief.is_hidden(point) && belief.at(point).is_none_or(|[_, variance]| variance > max_variance)
    });

    let left_by = |aim: Aim, points: &[[f64; 2]]| -> Vec<[f64; 2]> {
        let rig = settings.rig_of(aim.camera);
        let sees = belief.would_see(&rig, &settings.view(pose, aim));
        points.iter().copied().filter(|&point| !sees(point)).collect()
    };
    let mut chosen = Vec::new();
    while chosen.len() < MAX_MAP_LOOKS {
        let aims = settings.aims(pan_samples(settings), &settings.mast.tilt[..1]);
        let candidates = aims.into_iter().map(|aim| (aim, unmapped.len() - left_by(aim, &unmapped).len()));
        let Some((best, _)) = candidates.max_by_key(|&(_, count)| count).filter(|&(_, count)| count > min_count) else {
            break;
        };
        unmapped = left_by(best, &unmapped);
        chosen.push(best);
    }
    Ok(chosen)
}

/// The overlapping pointings by which the mast swings to a view with far more corners, if there is such a view.
pub(super) fn hops_to_texture(
    scorer: &mut ViewScorer,
    pose: Pose,
    from: Pointing,
    settings: &DriveSettings,
) -> Result<Vec<Pointing>, EngineError> {
    let samples = settings.aims(pan_samples(settings), &settings.mast.tilt);
    let pointings: Vec<_> = [from].into_iter().chain(samples.iter().map(|aim| aim.pointing)).collect();
    let views: Vec<_> = pointings.iter().map(|&pointing| settings.view(pose, Aim::of_mast(pointing))).collect();
    let counts = scorer.count_corners(&views, &mut ())?;
    let richest = pointings.iter().zip(&counts).max_by_key(|&(_, count)| count);
    let Some((to, _)) = richest.filter(|&(_, &count)| count > MIN_CORNER_GAIN * counts[0]) else {
        return Ok(Vec::new());
    };

    let max_hop = MAX_HOP_FRACTION * settings.rig.camera.width() as f64 / settings.rig.camera.focal()[0];
    let hops = ((to.pan - from.pan).abs() / max_hop).ceil().max(1.0);
    let pointing = |hops_left: u32| Pointing {
        pan: to.pan + (from.pan - to.pan) * f64::from(hops_left) / hops,
        tilt: to.tilt + (from.tilt - to.tilt) * f64::from(hops_left) / hops,
    };
    Ok((0..hops as u32).rev().map(pointing).collect())
}

/// Evenly spaced pans over the mast's range.
pub(super) fn pan_samples(settings: &DriveSettings) -> impl Iterator<Item = f64> {
    let [min, max] = settings.mast.pan;
    (0..=PAN_INTERVALS).map(move |index| (min + (max - min) * f64::from(index) / f64::from(PAN_INTERVALS)).min(max))
}
