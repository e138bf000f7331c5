//! The part of the belief that the engine holds. Only changed tiles are sent to it, until the rover nears its edge.

use viewcast_core::{Map, Path};
use viewcast_engine::{Engine, EngineError, ViewScorer};
use viewcast_perception::belief::Belief;

use super::DriveSettings;

/// Camera heights round the path that views need, and how many more a new window is given.
const NEEDED: f64 = 3.5;
const SPARE: f64 = 1.5;

#[derive(Default)]
pub(super) struct Window {
    pub scorer: Option<ViewScorer>,
    revision: u64,
}

impl Window {
    pub fn over(
        &mut self,
        path: &Path,
        belief: &Belief,
        engine: &Engine,
        settings: &DriveSettings,
    ) -> Result<&mut ViewScorer, EngineError> {
        let around = |heights: f64| {
            let margin = heights * settings.rig.camera_height;
            let places = || path.waypoints().iter().map(|at| [at.x, at.y]);
            let least = [0, 1].map(|axis| places().map(|at| at[axis]).fold(f64::MAX, f64::min) - margin);
            [least, [0, 1].map(|axis| places().map(|at| at[axis]).fold(f64::MIN, f64::max) + margin)]
        };
        let holds = |scorer: &ViewScorer, place: [f64; 2]| {
            (0..2).all(|axis| (scorer.bounds()[0][axis]..scorer.bounds()[1][axis]).contains(&place[axis]))
        };
        let scorer = match self
            .scorer
            .take()
            .filter(|scorer| around(NEEDED).iter().all(|&corner| holds(scorer, corner)))
        {
            Some(mut scorer) => {
                let middle = |tile: &Map| [0, 1].map(|axis| tile.origin()[axis] + tile.extent()[axis] / 2.0);
                let mut changed = belief.changed_since(self.revision)?;
                changed.retain(|tile| holds(&scorer, middle(tile)));
                scorer.update(&changed)?;
                scorer
            }
            None => {
                let [south_west, north_east] = around(NEEDED + SPARE);
                ViewScorer::new(engine, &belief.map(south_west, north_east)?, &settings.rig.camera, &settings.views)?
            }
        };
        self.revision = belief.revision();
        Ok(self.scorer.insert(scorer))
    }
}
