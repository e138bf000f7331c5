//! Chooses the rock to try for next.

use viewcast_core::{Pointing, Transform};
use viewcast_hal::MastLimits;

use super::{ProfileSettings, aim, catalogue::Catalogue, sighting::LIFT};

/// Widths of the spectrometer's cone across the smallest rock that is worth an attempt.
const MIN_CONES: f64 = 1.2;
/// What each failure leaves of a rock's promise, and what is left of that until the rover sees it from elsewhere.
const DISCOUNTS: [f64; 2] = [0.6, 0.2];
/// Metres beyond the nearest that is seen, so that a target is still in sight once its place is refined.
const CLEARANCE: f64 = 0.15;

/// The unmeasured rock in range that is likeliest to fill the cone, and how to point at it. The rocks in `tried`
/// have been tried from here.
pub(super) fn choose(
    catalogue: &Catalogue,
    tried: &[usize],
    mast: &MastLimits,
    settings: &ProfileSettings,
) -> Option<(usize, Pointing)> {
    let chart = &catalogue.chart;
    let body_from_world = Transform::from(chart.pose()).inverse();
    let promise = |&index: &usize| {
        let rock = &catalogue.rocks[index];
        let point = body_from_world.apply([rock.position[0], rock.position[1], LIFT * rock.size]);
        let range = point[0].hypot(point[1]);
        let cones = rock.size / (range.hypot(settings.rig.camera_height) * settings.foreoptic.field_of_view);
        let is_open = !rock.is_measured && rock.attempts < settings.tries && cones >= MIN_CONES;
        let is_in_view = (settings.sight[0] + CLEARANCE..=settings.foreoptic.range).contains(&range)
            && !settings.rig.hides([0.0, 0.0, settings.rig.camera_height], point, CLEARANCE);
        let pointing = aim::towards(point, settings, mast).filter(|_| is_open && is_in_view)?;
        let discount = DISCOUNTS[0].powi(rock.attempts as i32) * DISCOUNTS[1].powi(tried.contains(&index).into());
        Some((cones * rock.score * discount, index, pointing))
    };
    chart
        .rocks
        .iter()
        .filter_map(promise)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, rock, pointing)| (rock, pointing))
}
