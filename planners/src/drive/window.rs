//! Keeps the engine supplied with the "window" of a drive's map that surrounds the path ahead. Of a flat map, only
//! changed tiles are uploaded, until the rover nears the window's edge. One with heights is uploaded whole.

use viewcast_core::{Map, Path, Pose};
use viewcast_engine::{Engine, EngineError, ViewScorer};
use viewcast_perception::belief::Belief;

use super::DriveSettings;
use crate::mast::{Schedule, check_drivable};

/// The margin around the path that views need, and the extra margin that a new window is given, in camera heights.
const NEEDED_MARGIN: f64 = 3.5;
const SPARE_MARGIN: f64 = 1.5;
/// Fixed cameras are checked at this many places along a path, and must clear the ground by this fraction of their height.
const CAMERA_CHECKS: u32 = 200;
const MIN_CAMERA_CLEARANCE: f64 = 0.25;

#[derive(Default)]
pub(super) struct MapWindow {
    pub scorer: Option<ViewScorer>,
    /// The revision of the map that the scorer holds.
    revision: u64,
}

impl MapWindow {
    /// Returns a scorer that holds the current map around `path`.
    pub fn scorer_for(
        &mut self,
        path: &Path,
        belief: &Belief,
        engine: &Engine,
        settings: &DriveSettings,
    ) -> Result<&mut ViewScorer, EngineError> {
        let height = settings.rig.camera_height;
        let needed = bounding_box(path, NEEDED_MARGIN * height);
        let [south_west, north_east] = bounding_box(path, (NEEDED_MARGIN + SPARE_MARGIN) * height);
        let new_scorer = |map: Map| ViewScorer::new(engine, &map, &settings.rig.camera, &settings.views);

        let are_heights_current = !belief.has_heights() || belief.revision() == self.revision;
        let can_patch =
            |scorer: &ViewScorer| are_heights_current && needed.iter().all(|&corner| contains(scorer, corner));
        // An old window is freed before a new one is made, so that two are never held at once.
        let mut scorer = match self.scorer.take().filter(can_patch) {
            Some(mut scorer) => {
                let mut changed = belief.changed_since(self.revision)?;
                changed.retain(|tile| contains(&scorer, centre(tile)));
                scorer.update(&changed)?;
                scorer
            }
            None => new_scorer(belief.map_to_render(south_west, north_east)?)?,
        };

        // A given path may run into a boulder. The rover stops short of it, but there is no view from on top of it.
        if scorer.heights().is_some() && !has_views_along(&scorer, path, settings) {
            drop(scorer);
            scorer = new_scorer(belief.map_to_render(south_west, north_east)?.without_heights())?;
        }
        self.revision = belief.revision();
        Ok(self.scorer.insert(scorer))
    }
}

/// Whether the body can rest on the scorer's heights all along a path, with every camera above them.
fn has_views_along(scorer: &ViewScorer, path: &Path, settings: &DriveSettings) -> bool {
    let Ok(schedule) = check_drivable(scorer, path, &settings.mast).and_then(|()| Schedule::new(path, &settings.mast))
    else {
        return false;
    };
    let clears_ground = |pose: Pose, position: [f64; 3]| {
        let [x, y, z] = scorer.body_pose(pose).ok()?.apply(position);
        Some(z - scorer.heights()?.at([x, y])? > MIN_CAMERA_CLEARANCE * position[2])
    };
    let times = (0..=CAMERA_CHECKS).map(|check| schedule.duration() * f64::from(check) / f64::from(CAMERA_CHECKS));
    times
        .map(|time| schedule.pose_at(time))
        .all(|pose| settings.views.cameras.iter().all(|fixed| clears_ground(pose, fixed.position) == Some(true)))
}

/// The south-west and north-east corners of a box that lies `margin` metres outside the path.
fn bounding_box(path: &Path, margin: f64) -> [[f64; 2]; 2] {
    let mut min = [f64::MAX; 2];
    let mut max = [f64::MIN; 2];
    for point in path.waypoints() {
        min = [min[0].min(point.x), min[1].min(point.y)];
        max = [max[0].max(point.x), max[1].max(point.y)];
    }
    [min.map(|metres| metres - margin), max.map(|metres| metres + margin)]
}

fn contains(scorer: &ViewScorer, point: [f64; 2]) -> bool {
    let [min, max] = scorer.bounds();
    (0..2).all(|axis| (min[axis]..max[axis]).contains(&point[axis]))
}

fn centre(tile: &Map) -> [f64; 2] {
    [0, 1].map(|axis| tile.origin()[axis] + tile.extent()[axis] / 2.0)
}
