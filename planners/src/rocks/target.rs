//! Chooses the catalogued rock at which rock profiling aims the spectrometer next. It prefers confident detections that
//! fill the spectrometer's field of view (its "cone"), and rocks with few failed attempts.

use viewcast_core::{Pointing, Transform};
use viewcast_hal::MastLimits;

use super::{ProfileSettings, catalogue::Catalogue, measurement::CENTRE_HEIGHT, servo};

/// A rock is worth an attempt if it is at least this many times as wide as the spectrometer's cone.
const MIN_SIZE_IN_CONES: f64 = 1.2;
/// Each failed attempt multiplies a rock's priority by this.
const FAILURE_DISCOUNT: f64 = 0.6;
/// A failed rock's priority is also multiplied by this, until the rover sees the rock from somewhere else.
const SAME_VIEW_DISCOUNT: f64 = 0.2;
/// A target must lie this many metres inside the visible ground, so that it stays there once its position is refined.
const VISIBILITY_MARGIN: f64 = 0.15;

/// Returns the unmeasured rock in range that is likeliest to fill the cone, and the pointing for it. The rocks in
/// `tried` have already been tried from here.
pub(super) fn choose(
    catalogue: &Catalogue,
    tried: &[usize],
    mast: &MastLimits,
    settings: &ProfileSettings,
) -> Option<(usize, Pointing)> {
    let body_from_world = Transform::from(catalogue.filter.pose()).inverse();
    let mut best = None;
    let mut best_priority = f64::NEG_INFINITY;
    for &index in &catalogue.filter.rocks {
        let rock = &catalogue.rocks[index];
        let point = body_from_world.apply([rock.position[0], rock.position[1], CENTRE_HEIGHT * rock.size]);
        let range = point[0].hypot(point[1]);
        let size_in_cones = rock.size / (range.hypot(settings.rig.camera_height) * settings.foreoptic.field_of_view);

        let is_wanted = !rock.is_measured && rock.attempts < settings.tries && size_in_cones >= MIN_SIZE_IN_CONES;
        let is_in_view = (settings.sight[0] + VISIBILITY_MARGIN..=settings.foreoptic.range).contains(&range)
            && !settings.rig.hides([0.0, 0.0, settings.rig.camera_height], point, VISIBILITY_MARGIN);
        if !is_wanted || !is_in_view {
            continue;
        }
        let Some(pointing) = servo::aim_at(point, settings, mast) else { continue };

        let mut discount = FAILURE_DISCOUNT.powi(rock.attempts as i32);
        if tried.contains(&index) {
            discount *= SAME_VIEW_DISCOUNT;
        }
        let priority = size_in_cones * rock.score * discount;
        if priority >= best_priority {
            best = Some((index, pointing));
            best_priority = priority;
        }
    }
    best
}
