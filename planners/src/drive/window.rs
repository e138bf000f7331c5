//! Keeps the engine supplied with the "window" of a drive's map that surrounds the path ahead. Only changed tiles are
//! uploaded, until the rover nears the window's edge and a new window is made.

use viewcast_core::{Map, Path};
use viewcast_engine::{Engine, EngineError, ViewScorer};
use viewcast_perception::belief::Belief;

use super::DriveSettings;

/// The margin around the path that views need, and the extra margin that a new window is given, in camera heights.
const NEEDED_MARGIN: f64 = 3.5;
const SPARE_MARGIN: f64 = 1.5;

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
        let scorer = match self.scorer.take() {
            Some(mut scorer) if needed.iter().all(|&corner| contains(&scorer, corner)) => {
                let mut changed = belief.changed_since(self.revision)?;
                changed.retain(|tile| contains(&scorer, centre(tile)));
                scorer.update(&changed)?;
                scorer
            }
            stale => {
                // The old window is freed first, so that two are never held at once.
                drop(stale);
                let [south_west, north_east] = bounding_box(path, (NEEDED_MARGIN + SPARE_MARGIN) * height);
                ViewScorer::new(engine, &belief.map(south_west, north_east)?, &settings.rig.camera, &settings.views)?
            }
        };
        self.revision = belief.revision();
        Ok(self.scorer.insert(scorer))
    }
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
